lanezip_folder(kernels SOURCES huffman.cc memory.cc scalar.cc scalar_matches.cc)
