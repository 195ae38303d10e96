lanezip_folder(entropy
  SOURCES huffman.cc ans/array.cc ans/frequencies.cc
  USES lanezip_base)
lanezip_unit(lanezip_entropy all "\\.cc$")
lanezip_simd_sources(lanezip_entropy vectors SOURCES ans/rows.cc)
