cmake_minimum_required(VERSION 3.22)
project(Hunch VERSION 0.1.0 LANGUAGES CXX DESCRIPTION "A probabilistic programming language that embeds in C++")

option(HUNCH_BUILD_TESTS "Build the tests, the benchmarks and the example hosts" ${PROJECT_IS_TOP_LEVEL})
option(HUNCH_BUILD_PROGRAM "Build the program hunch" ${PROJECT_IS_TOP_LEVEL})
option(HUNCH_INSTALL "Add the rules that install and package Hunch" ${PROJECT_IS_TOP_LEVEL})
option(HUNCH_UNITY_BUILD "Compile the sources of a folder together" ON)
option(HUNCH_UNITY_LAYERS "Compile each layer as one unit: less work in all, but 2 GB for each compiler" OFF)
option(HUNCH_MPI "Let the program share a run among the ranks of an MPI job" OFF)
option(HUNCH_FUZZ "Build for libFuzzer, with Clang" OFF)
option(HUNCH_WERROR "Treat warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
endif()
include(GNUInstallDirs)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
add_compile_options(-Wall -Wextra -Wno-missing-field-initializers -fno-math-errno -fno-semantic-interposition
                    $<$<BOOL:${HUNCH_WERROR}>:-Werror>)

# A host that names no build type still gets a fast library.
add_compile_options($<$<CONFIG:>:-O2> $<$<CONFIG:>:-DNDEBUG>)

# GCC 12 sees overlaps in std::string that are not there (its bug 105329).
add_compile_options($<$<AND:$<CXX_COMPILER_ID:GNU>,$<VERSION_LESS:$<CXX_COMPILER_VERSION>,13>>:-Wno-restrict>)

find_package(Boost 1.74 REQUIRED CONFIG)
find_package(Eigen3 3.4 REQUIRED CONFIG)
find_package(fmt 8 REQUIRED CONFIG)
find_package(hwy 1.0 REQUIRED CONFIG)
find_package(pugixml 1.11 REQUIRED CONFIG)
find_package(Iconv REQUIRED)
find_package(Threads REQUIRED)
find_path(RAPIDJSON_INCLUDE_DIR rapidjson/reader.h REQUIRED)

# The sources of each folder compile as one unit, which takes a third of the time. With WHOLE, all folders do.
function(hunch_compile_by_folder target)
  cmake_parse_arguments(PARSE_ARGV 1 unity "" WHOLE "")
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${HUNCH_UNITY_BUILD} UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source ${sources})
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    if(group STREQUAL "simd")  # a kernel file includes itself once for each instruction set
      continue()
    elseif(unity_WHOLE)
      set(group ${target})
    endif()
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# For code that no sampler spends its time in.
function(hunch_optimise_lightly target)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O2>)
endfunction()

# One layer of the library: the sources below FOLDER (by default, the current one), and the libraries it USES.
function(hunch_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 layer "" FOLDER USES)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/${layer_FOLDER}/*.cpp)
  add_library(hunch_${name} OBJECT ${sources})
  hunch_compile_by_folder(hunch_${name} WHOLE ${HUNCH_UNITY_LAYERS})
  target_include_directories(hunch_${name} PRIVATE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/runtime/api)
  target_link_libraries(hunch_${name} PRIVATE fmt::fmt ${layer_USES})
  set_property(GLOBAL APPEND PROPERTY hunch_objects $<TARGET_OBJECTS:hunch_${name}>)
endfunction()

add_subdirectory(stdlib)
add_subdirectory(compiler)
add_subdirectory(runtime)
if(HUNCH_BUILD_TESTS)
  enable_testing()
  add_subdirectory(examples)
  add_subdirectory(tests)
endif()
