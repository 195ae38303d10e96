lanezip_tests(dispatch
  SOURCES device_faults_test.cc device_scheduling_test.cc device_test.cc dispatch_test.cc
  USES lanezip_formats)
