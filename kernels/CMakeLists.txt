lanezip_folder(kernels SOURCES scalar.cc scalar_matches.cc scalar_mix.cc scalar_skipping.cc
  USES lanezip_entropy)
