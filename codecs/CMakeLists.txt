lanezip_folder(codecs
  SOURCES store.cc table.cc bwt/bwt.cc bwt/run_decoder.cc bwt/run_encoder.cc
          lz/decoder.cc lz/lz.cc
  USES lanezip_kernels)
