find_package(Threads REQUIRED)

lanezip_folder(dispatch
  SOURCES backends.cc budget.cc machine.cc pipeline.cc
  USES lanezip_kernels lanezip_cpu Threads::Threads)
