# An outside project that fetches Hunch from the repository at HUNCH_GIT, and builds the example hosts and the tests of
# concurrency against it.
cmake_minimum_required(VERSION 3.22)
project(Outside LANGUAGES CXX)

include(FetchContent)
FetchContent_Declare(Hunch GIT_REPOSITORY ${HUNCH_GIT} GIT_TAG ${HUNCH_COMMIT})
FetchContent_MakeAvailable(Hunch)
if(TARGET hunch_tests OR TARGET hunch_program)
  message(FATAL_ERROR "a project that fetches Hunch must get the library alone")
endif()

add_subdirectory(${hunch_SOURCE_DIR}/examples hosts)

find_package(Catch2 REQUIRED CONFIG)
add_executable(concurrency)
foreach(source runtime/concurrency support/checks support/main)
  target_sources(concurrency PRIVATE ${hunch_SOURCE_DIR}/tests/${source}.cpp)
endforeach()
target_include_directories(concurrency PRIVATE ${hunch_SOURCE_DIR})
target_compile_options(concurrency PRIVATE -O0)
target_link_libraries(concurrency PRIVATE Hunch::hunch Catch2::Catch2)
