# What each release promised, as tests that never change; see README.md. They reach Hunch only through the targets
# hunch and hunch_program. A new warning breaks no promise, so it is no error here.
add_compile_options(-O0 -Wno-error)

file(GLOB sources CONFIGURE_DEPENDS */*.cpp)
add_executable(hunch_release_tests ${sources})
hunch_compile_by_folder(hunch_release_tests)
target_link_libraries(hunch_release_tests PRIVATE hunch Threads::Threads)
target_compile_definitions(hunch_release_tests PRIVATE HUNCH_RELEASES="${CMAKE_CURRENT_SOURCE_DIR}"
  HUNCH_PROGRAM="$<TARGET_FILE:hunch_program>" HUNCH_HOSTS="${CMAKE_CURRENT_BINARY_DIR}/hosts")
add_dependencies(hunch_release_tests hunch_program)

# The linter has nothing to find in copies of the examples, or in sources of one line.
set(CMAKE_EXPORT_COMPILE_COMMANDS OFF)

foreach(host first_program diagnosis_service own_distribution)
  add_executable(hunch_release_${host} 0.1.0/examples/${host}.cpp)
  set_target_properties(hunch_release_${host} PROPERTIES OUTPUT_NAME ${host}
    RUNTIME_OUTPUT_DIRECTORY $<1:${CMAKE_CURRENT_BINARY_DIR}/hosts>)
  target_link_libraries(hunch_release_${host} PRIVATE hunch Threads::Threads)
  add_dependencies(hunch_release_tests hunch_release_${host})
endforeach()

# Each public header must compile alone.
add_library(hunch_release_headers OBJECT)
file(STRINGS 0.1.0/host.cpp includes REGEX "^#include <hunch/")
foreach(include ${includes})
  string(REGEX REPLACE ".*/(.*)\\.hpp>" "alone/\\1.cpp" source "${include}")
  file(CONFIGURE OUTPUT ${source} CONTENT "${include}\n")
  target_sources(hunch_release_headers PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/${source})
endforeach()
target_link_libraries(hunch_release_headers PRIVATE hunch)
add_dependencies(hunch_release_tests hunch_release_headers)

add_test(NAME release COMMAND hunch_release_tests)
add_test(NAME release_frozen COMMAND ${CMAKE_COMMAND} -P ${CMAKE_CURRENT_SOURCE_DIR}/frozen.cmake)
