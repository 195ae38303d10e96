find_package(rapidcheck REQUIRED)

lanezip_tests(formats SOURCES api_test.cc container_test.cc pieces_test.cc USES lanezip_formats rapidcheck)
find_package(BZip2 REQUIRED)
target_sources(test_formats PRIVATE bz2_test.cc)
target_link_libraries(test_formats PRIVATE BZip2::BZip2)
