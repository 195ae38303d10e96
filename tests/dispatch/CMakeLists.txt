lanezip_tests(dispatch SOURCES dispatch_test.cc USES lanezip_dispatch)
