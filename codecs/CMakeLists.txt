lanezip_folder(codecs
  SOURCES store.cc table.cc
          bwt/bwt.cc bwt/run_decoder.cc bwt/run_encoder.cc bwt/sorted.cc
          bwt_cm/bwt_cm.cc bwt_cm/parts.cc
          bz2/decode_block.cc bz2/encode_block.cc bz2/randomised.cc bz2/symbols.cc
          bz2/tables.cc
          choice/arrays.cc choice/choice.cc choice/far_repeats.cc choice/tables.cc choice/texts.cc
          choice/trial.cc
          counters/counters.cc counters/plan.cc counters/put_back.cc
          counters/scan_scalar.cc counters/take_out.cc
          long/long.cc
          lz/expand_scalar.cc lz/levels.cc lz/lz.cc lz/match_tree.cc
          lz/optimal_parse.cc lz/section_writer.cc lz/split_scalar.cc
          numbers/adaptive.cc numbers/columns.cc numbers/contexts.cc numbers/estimate.cc
          numbers/filter.cc numbers/header.cc numbers/hinted_plan.cc numbers/layout.cc
          numbers/maps.cc numbers/numbers.cc numbers/plan.cc numbers/prediction.cc
          numbers/regions.cc numbers/residuals_scalar.cc numbers/rows.cc
          numbers/series.cc numbers/thorough_plan.cc
          on_device/decoder.cc on_device/encoder.cc on_device/host_blocks.cc
          on_device/self_test.cc
          papers/bpe/bpe.cc papers/bpe/expander.cc papers/bpe/packer.cc papers/bpe/pair_table.cc
          papers/dmc/dmc.cc papers/fiala_greene/a_methods.cc papers/fiala_greene/b_methods.cc
          papers/fiala_greene/c2_method.cc papers/ppmc/ppmc.cc papers/wavelet/coefficients.cc
          papers/wavelet/pgm.cc papers/wavelet/quantiser.cc papers/wavelet/transform.cc
          papers/wavelet/wavelet.cc
          recoded/gaps.cc recoded/recoded.cc recoded/utf16.cc
          records/bases.cc records/column_reader.cc records/column_writer.cc records/decimal.cc
          records/delimiter.cc records/joins.cc records/pattern.cc records/records.cc
          records/counts.cc records/float_column.cc records/float_digits.cc records/float_text.cc
          records/matrix.cc records/recurrence.cc
          records/rows.cc records/splitter.cc records/streams.cc records/syntax.cc records/table.cc
          records/text_scalar.cc
          retired/old_lz.cc
          stages/calls.cc stages/nested.cc stages/probe.cc stages/repeats/find.cc
          stages/repeats/list.cc stages/repeats/rest.cc stages/words/choose.cc
          stages/words/scan_scalar.cc stages/words/words.cc
  USES lanezip_kernels)
lanezip_unit(lanezip_codecs papers "^(papers|retired)/")
lanezip_unit(lanezip_codecs stages "^(stages|long|recoded)/|^[^/]*$")
lanezip_unit(lanezip_codecs sorted "^(bwt|bwt_cm|bz2|lz)/")
lanezip_unit(lanezip_codecs choice "^(choice|on_device)/")
# No vector crosses a call between instruction sets, so the way that one is passed does not matter.
target_compile_options(lanezip_codecs PRIVATE -Wno-psabi)
# A fused multiply-add rounds once where the format rounds twice.
target_compile_options(lanezip_codecs PRIVATE -ffp-contract=off)
lanezip_simd_sources(lanezip_codecs vectors
  SOURCES bz2/short_runs.cc counters/scan.cc lz/expand.cc lz/split.cc numbers/residuals.cc
          records/text.cc stages/words/scan.cc)
