lanezip_folder(cpu USES lanezip_kernels)
lanezip_simd_sources(lanezip_cpu kernels
  SOURCES cpu.cc mtf.cc pairs.cc runs.cc inverse/inverse_bwt.cc inverse/inverse_rotations.cc
    match/find_copies.cc match/longest_matches.cc match/skipping.cc)

# GCC interleaves independent chains of instructions only if asked, which gains these two about 4%.
check_cxx_compiler_flag("-fschedule-insns -fsched-pressure" LANEZIP_CAN_SCHEDULE)
set(schedules "$<AND:$<BOOL:${LANEZIP_CAN_SCHEDULE}>,$<CONFIG:Release>>")
lanezip_simd_sources(lanezip_cpu scheduled SOURCES sort/bwt.cc mix/mix.cc
  OPTIONS $<${schedules}:-fschedule-insns> $<${schedules}:-fsched-pressure>)
