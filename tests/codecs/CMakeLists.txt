lanezip_tests(codecs SOURCES common_test.cc USES lanezip_formats)
