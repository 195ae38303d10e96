cmake_minimum_required(VERSION 3.25)
project(lanezip VERSION 1.2.0 LANGUAGES CXX
  DESCRIPTION "Fast lossless compression of large data")

include(CMakeDependentOption)
option(LANEZIP_TOOL "Build the command-line tool" ${PROJECT_IS_TOP_LEVEL})
# A wheel holds only what python/ installs.
cmake_dependent_option(LANEZIP_INSTALL "Build the shared library, and install lanezip"
  ${PROJECT_IS_TOP_LEVEL} "NOT SKBUILD" OFF)
option(LANEZIP_TESTS "Build the tests" OFF)
option(LANEZIP_FUZZ "Build the libFuzzer program, with the flags of the preset fuzz" OFF)
option(LANEZIP_BENCHMARKS "Build the benchmarks" OFF)
option(LANEZIP_PYTHON "Build the Python module" OFF)
option(LANEZIP_WERROR "Treat warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  if(PROJECT_IS_TOP_LEVEL)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  else()
    # The build type is the parent's to choose, but unoptimised SIMD code is uselessly slow. These
    # flags hold for our folders only, and an -O in the parent's CMAKE_CXX_FLAGS comes after them.
    string(PREPEND CMAKE_CXX_FLAGS "${CMAKE_CXX_FLAGS_RELEASE} ")
    add_compile_options("$<$<COMPILE_LANGUAGE:CUDA>:-O3;-DNDEBUG>")
  endif()
endif()

include(cmake/Targets.cmake)

add_subdirectory(base)
add_subdirectory(entropy)
add_subdirectory(kernels)
add_subdirectory(cpu)
add_subdirectory(gpu)
add_subdirectory(codecs)
add_subdirectory(dispatch)
add_subdirectory(formats)
add_subdirectory(recover)
add_subdirectory(api)

if(LANEZIP_TOOL)
  add_subdirectory(cli)
endif()

if(LANEZIP_INSTALL)
  include(cmake/SharedLibrary.cmake)
  include(cmake/Install.cmake)
  add_subdirectory(hdf5)
  if(PROJECT_IS_TOP_LEVEL)
    include(cmake/Debian.cmake)
  endif()
endif()

if(LANEZIP_PYTHON)
  add_subdirectory(python)
endif()

if(LANEZIP_TESTS)
  enable_testing()
  add_subdirectory(tests)
elseif(LANEZIP_FUZZ)
  add_subdirectory(tests/fuzz)
endif()

if(LANEZIP_BENCHMARKS)
  add_subdirectory(bench)
endif()
