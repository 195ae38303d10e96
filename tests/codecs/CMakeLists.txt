lanezip_tests(codecs
  SOURCES bpe_test.cc bwt_cm_test.cc common_test.cc counters_test.cc fiala_greene_test.cc
          filters_test.cc long_budget_test.cc lz_test.cc numbers_test.cc old_lz_test.cc
          recoded_test.cc records_floats_test.cc records_test.cc repeats_test.cc
          statistical_test.cc wavelet_test.cc words_test.cc
  USES lanezip_api)
