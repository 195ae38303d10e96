lanezip_folder(formats
  SOURCES detect.cc stream.cc
    bz2/block_cutter.cc bz2/decoder.cc bz2/encoder.cc bz2/lone_blocks.cc bz2/scan.cc
    bz2/speculative_block.cc bz2/stream_writer.cc bz2/window.cc
    container/magic.cc container/parser.cc container/records.cc
    lnz/blocks.cc lnz/cached_file.cc lnz/decoder.cc lnz/dtype.cc lnz/encoder.cc lnz/index.cc
    lnz/index_front.cc lnz/index_slice.cc lnz/join.cc lnz/writer.cc
    parity/code.cc parity/decoder.cc parity/group.cc parity/guide.cc parity/layout.cc
    parity/view.cc parity/workers.cc parity/writer.cc
  USES lanezip_codecs lanezip_dispatch)
lanezip_glue(lanezip_formats)
