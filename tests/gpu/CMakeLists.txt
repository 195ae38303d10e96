lanezip_tests(gpu SOURCES kernels_test.cc matches_test.cc
  USES lanezip_api lanezip_gpu)

# On a real card these are part of ./dev gpu-report.
if(TARGET lanezip_cuda)
  lanezip_tests(cards SOURCES cards_test.cc USES lanezip_api lanezip_gpu
    SIMULATED Cards.CodeWholeBlocks Cards.CodeDeviceMemory)
endif()

if(TARGET lanezip_simulator)
  lanezip_tests(first_use SOURCES first_use_test.cc USES lanezip_simulator lanezip_api)
  lanezip_tests(simulated SOURCES batches_test.cc device_memory_test.cc simulated_test.cc
    USES lanezip_simulator lanezip_api)

  # The library and the Python module once more, on simulated cards, for test_device_memory.py.
  add_library(lanezip_rig SHARED rig.cc $<TARGET_OBJECTS:lanezip_api> $<TARGET_OBJECTS:lanezip_recover>
    $<TARGET_OBJECTS:lanezip_formats> $<TARGET_OBJECTS:lanezip_dispatch>)
  target_link_libraries(lanezip_rig PRIVATE lanezip_simulator lanezip_api)
  lanezip_configure(lanezip_rig)
  # That test builds it. This tells the linter how.
  enable_language(C)
  add_library(lanezip_round_trip OBJECT EXCLUDE_FROM_ALL round_trip.c)
  target_link_libraries(lanezip_round_trip PRIVATE lanezip::lanezip)
  if(TARGET lanezip_python AND NOT LANEZIP_MANYLINUX)
    add_library(lanezip_rig_python MODULE $<TARGET_OBJECTS:lanezip_python>)
    target_link_libraries(lanezip_rig_python PRIVATE lanezip_rig nanobind-static)
    set_target_properties(lanezip_rig_python PROPERTIES PREFIX "" OUTPUT_NAME _core LINKER_LANGUAGE CXX)
  endif()
endif()
