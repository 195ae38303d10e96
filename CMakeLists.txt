cmake_minimum_required(VERSION 3.25)
project(lanezip VERSION 0.1.0 LANGUAGES CXX)

option(LANEZIP_TESTS "Build the tests" OFF)
option(LANEZIP_BENCHMARKS "Build the benchmarks" OFF)
option(LANEZIP_WERROR "Treat warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(cmake/Targets.cmake)

add_subdirectory(kernels)
add_subdirectory(cpu)
add_subdirectory(gpu)
add_subdirectory(codecs)
add_subdirectory(dispatch)
add_subdirectory(formats)
add_subdirectory(cli)

if(LANEZIP_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

if(LANEZIP_BENCHMARKS)
  add_subdirectory(bench)
endif()
