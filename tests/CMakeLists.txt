find_package(Catch2 REQUIRED CONFIG)

# Tests and benchmarks also reach behind the public headers.
function(hunch_test_program name)
  add_executable(${name} ${ARGN})
  hunch_compile_by_folder(${name})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(${name} PRIVATE hunch fmt::fmt Threads::Threads)
  target_compile_definitions(${name} PRIVATE HUNCH_SOURCE_DIR="${PROJECT_SOURCE_DIR}" HUNCH_PROGRAM="$<TARGET_FILE:hunch_program>")
  add_dependencies(${name} hunch_program)
endfunction()

file(GLOB sources CONFIGURE_DEPENDS support/*.cpp stdlib/*.cpp compiler/*.cpp runtime/*.cpp fuzz/targets.cpp)
hunch_test_program(hunch_tests ${sources})
set_source_files_properties(support/main.cpp PROPERTIES UNITY_GROUP main)
target_include_directories(hunch_tests SYSTEM PRIVATE ${RAPIDJSON_INCLUDE_DIR})
target_link_libraries(hunch_tests PRIVATE Catch2::Catch2 pugixml::pugixml)
add_dependencies(hunch_tests first_program diagnosis_service own_distribution)
target_compile_definitions(hunch_tests PRIVATE HUNCH_COMPILER="${CMAKE_CXX_COMPILER}"
  "HUNCH_HOST_FLAGS=\"${CMAKE_CXX_FLAGS} -I${PROJECT_SOURCE_DIR}/include -I$<JOIN:$<TARGET_PROPERTY:Eigen3::Eigen,INTERFACE_INCLUDE_DIRECTORIES>, -I> \
$<TARGET_FILE:hunch> $<TARGET_FILE:fmt::fmt> $<TARGET_FILE:hwy::hwy> -lpugixml -Wl,-rpath,$<TARGET_FILE_DIR:hunch> -pthread\"")
target_compile_options(hunch_tests PRIVATE $<$<CONFIG:Release>:-O0>)

foreach(part stdlib compiler programs kernels gradients loops ode methods starts quadrature trust runtime api cli files limits properties cluster repl docs)
  add_test(NAME ${part} COMMAND hunch_tests "[${part}]")
  if(NOT part STREQUAL limits)  # which caps time and memory
    set_tests_properties(${part} PROPERTIES ENVIRONMENT HUNCH_VERIFY=1)
  endif()
endforeach()
if(HUNCH_MPI)
  add_test(NAME mpi COMMAND hunch_tests "[mpi]")
endif()
add_test(NAME layers COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -P ${CMAKE_CURRENT_SOURCE_DIR}/layers.cmake)
add_test(NAME layers_planted COMMAND ${CMAKE_COMMAND} -DWORK=${CMAKE_CURRENT_BINARY_DIR}/planted
         -P ${CMAKE_CURRENT_SOURCE_DIR}/layers_planted.cmake)

file(GLOB sources CONFIGURE_DEPENDS benchmarks/*.cpp)
hunch_test_program(hunch_benchmarks ${sources} support/shell.cpp support/coverage.cpp)
target_include_directories(hunch_benchmarks SYSTEM PRIVATE ${RAPIDJSON_INCLUDE_DIR})
target_link_libraries(hunch_benchmarks PRIVATE Eigen3::Eigen)
hunch_optimise_lightly(hunch_benchmarks)

if(HUNCH_FUZZ)
  add_executable(hunch_fuzzer fuzz/entry.cpp fuzz/targets.cpp)
  target_link_options(hunch_fuzzer PRIVATE -fsanitize=fuzzer)
else()
  add_library(hunch_fuzzer OBJECT fuzz/entry.cpp)  # so that it is compiled and linted
endif()
target_include_directories(hunch_fuzzer PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(hunch_fuzzer PRIVATE hunch)

add_subdirectory(release)
add_dependencies(hunch_tests hunch_release_tests)
