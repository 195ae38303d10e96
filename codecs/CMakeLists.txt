lanezip_folder(codecs SOURCES store.cc table.cc USES lanezip_kernels)
