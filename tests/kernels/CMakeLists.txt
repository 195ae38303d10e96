find_library(DIVSUFSORT_LIBRARY divsufsort REQUIRED)
lanezip_tests(kernels SOURCES bwt_test.cc coders_test.cc USES lanezip_formats ${DIVSUFSORT_LIBRARY})
target_sources(test_kernels PRIVATE longest_matches_test.cc ${PROJECT_SOURCE_DIR}/bench/suffix_tree.cc)
