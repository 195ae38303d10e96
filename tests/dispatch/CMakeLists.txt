lanezip_tests(dispatch SOURCES device_test.cc dispatch_test.cc USES lanezip_formats)
