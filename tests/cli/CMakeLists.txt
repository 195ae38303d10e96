# The tool's tests run under pytest. These are the two helpers that they need.

add_executable(compress_with_library compress_with_library.cc)
target_link_libraries(compress_with_library PRIVATE lanezip::lanezip)
lanezip_configure(compress_with_library)

add_library(faulty_disk MODULE faulty_disk.cc)
target_compile_options(faulty_disk PRIVATE -fno-sanitize=all)
target_link_options(faulty_disk PRIVATE -fno-sanitize=all)
lanezip_configure(faulty_disk)
