lanezip_folder(kernels SOURCES memory.cc scalar.cc)
