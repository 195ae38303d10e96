lanezip_folder(codecs
  SOURCES store.cc table.cc bwt/bwt.cc bwt/run_decoder.cc bwt/run_encoder.cc
          lz/decoder.cc lz/lz.cc
          fiala_greene/a_methods.cc fiala_greene/b_methods.cc fiala_greene/c2_method.cc
  USES lanezip_kernels)
