find_package(GTest REQUIRED)
include(GoogleTest)

add_library(lanezip_test_support STATIC support/samples.cc)
target_link_libraries(lanezip_test_support PUBLIC lanezip_kernels GTest::gtest)
lanezip_configure(lanezip_test_support)

