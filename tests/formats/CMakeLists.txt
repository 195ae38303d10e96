find_package(rapidcheck REQUIRED)

lanezip_tests(formats SOURCES api_test.cc container_test.cc USES lanezip_formats rapidcheck)
