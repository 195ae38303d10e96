find_package(BZip2 QUIET)
lanezip_require(BZip2_FOUND "libbz2 for its tests" libbz2-dev)

lanezip_tests(formats SOURCES bz2_test.cc container_test.cc dtype_test.cc parallel_test.cc
  parity_test.cc
  USES lanezip_api rapidcheck BZip2::BZip2)
