# Copy this file and a host to start a project of your own.
cmake_minimum_required(VERSION 3.22)
project(HunchHosts LANGUAGES CXX)

if(NOT TARGET Hunch::hunch)
  find_package(Hunch REQUIRED)
endif()
find_package(Threads REQUIRED)

foreach(host first_program diagnosis_service own_distribution)
  add_executable(${host} ${host}.cpp)
  target_link_libraries(${host} PRIVATE Hunch::hunch Threads::Threads)
endforeach()
