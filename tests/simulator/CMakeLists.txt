# The simulated card. It is an object library so that its definitions of the CUDA runtime's functions
# come first, and the linker takes nothing from libcudart_static.a. See docs/internals/simulator.md.
find_package(CUDAToolkit REQUIRED)

set(hot_sources memory.cc ptx/access.cc ptx/addresses.cc ptx/arithmetic.cc ptx/bits.cc
  ptx/collective.cc ptx/moves.cc ptx/scheduler.cc races/check.cc races/order.cc races/shadow.cc)
add_library(lanezip_simulator OBJECT ${hot_sources}
  cuda/cards.cc cuda/copies.cc cuda/driver.cc cuda/launches.cc cuda/machine.cc cuda/report.cc
  cuda/streams.cc ptx/decoder.cc ptx/floats.cc ptx/flow.cc ptx/module.cc ptx/syntax.cc)
target_include_directories(lanezip_simulator PUBLIC ${PROJECT_SOURCE_DIR})
target_include_directories(lanezip_simulator SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS})
lanezip_configure(lanezip_simulator)
# Registers and memory are read as whatever type an instruction names.
target_compile_options(lanezip_simulator PRIVATE -O1 -fno-strict-aliasing -ffp-contract=off)

# ptx/vectors.h picks the width of the vectors at run time.
set_source_files_properties(${hot_sources} PROPERTIES COMPILE_OPTIONS "-O3;-fno-trapping-math")

if(TARGET lanezip_cli_objects)
  add_executable(lanezip_simulated)
  target_link_libraries(lanezip_simulated PRIVATE lanezip_simulator lanezip_cli_objects)
  set_target_properties(lanezip_simulated PROPERTIES
    OUTPUT_NAME lanezip-simulated RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endif()

if(LANEZIP_TESTS)
  lanezip_tests(simulator SOURCES faults_test.cc instructions_test.cc races_test.cc runtime_test.cc
    USES lanezip_simulator)
  foreach(bits 128 256)
    add_test(NAME simulator.vectors_${bits} COMMAND test_simulator)
    set_tests_properties(simulator.vectors_${bits} PROPERTIES LABELS simulator TIMEOUT 300
      ENVIRONMENT LANEZIP_SIMULATED_VECTOR_BITS=${bits})
  endforeach()
endif()
