find_package(rapidcheck QUIET)
lanezip_require(rapidcheck_FOUND "RapidCheck for its tests" librapidcheck-dev)

lanezip_tests(formats
  SOURCES api_test.cc batch_test.cc container_test.cc parity_recover_test.cc parity_test.cc pieces_test.cc recover_test.cc
  USES lanezip_formats rapidcheck)
find_package(BZip2 QUIET)
lanezip_require(BZip2_FOUND "libbz2 for its tests" libbz2-dev)
target_sources(test_formats PRIVATE bz2_test.cc)
target_link_libraries(test_formats PRIVATE BZip2::BZip2)
