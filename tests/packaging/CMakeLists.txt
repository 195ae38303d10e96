# pytest builds these programs against installed copies. The target only tells clang-tidy their flags.
enable_language(C)
add_library(consumers OBJECT EXCLUDE_FROM_ALL consumer/round_trip.c consumer/round_trip.cc)
target_link_libraries(consumers PRIVATE lanezip::lanezip)
lanezip_configure(consumers)
