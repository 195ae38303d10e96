lanezip_folder(codecs
  SOURCES store.cc table.cc bwt/bwt.cc bwt/run_decoder.cc bwt/run_encoder.cc
          bwt_cm/bwt_cm.cc bwt_cm/parts.cc bwt_cm/repeats.cc
          lz/decoder.cc lz/lz.cc lz/probe.cc
          bz2/decode_block.cc bz2/encode_block.cc bz2/randomised.cc bz2/short_runs.cc bz2/tables.cc
          fiala_greene/a_methods.cc fiala_greene/b_methods.cc fiala_greene/c2_method.cc
          ppmc/ppmc.cc dmc/dmc.cc
          bpe/bpe.cc bpe/expander.cc bpe/packer.cc bpe/pair_table.cc
  USES lanezip_kernels)
lanezip_precompile(lanezip_codecs)
