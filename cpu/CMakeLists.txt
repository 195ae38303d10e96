lanezip_folder(cpu
  SOURCES cpu.cc mtf.cc pairs.cc runs.cc inverse/inverse_bwt.cc inverse/inverse_rotations.cc
    match/find_copies.cc match/longest_matches.cc match/skipping.cc mix/mix.cc sort/bwt.cc
  USES lanezip_kernels)
# These files are slow to optimise, so they share units only if CMAKE_UNITY_BUILD asks for it.
# Highway compiles a file once for each instruction set by including it again. Then that is the unit.
set(name_unit "#undef HWY_TARGET_INCLUDE\n#define HWY_TARGET_INCLUDE __BASE_FILE__")
set_target_properties(lanezip_cpu PROPERTIES UNITY_BUILD "${CMAKE_UNITY_BUILD}"
  UNITY_BUILD_CODE_BEFORE_INCLUDE "${name_unit}\n#include <hwy/foreach_target.h>"
  UNITY_BUILD_CODE_AFTER_INCLUDE "${name_unit}")
target_compile_options(lanezip_cpu PRIVATE ${LANEZIP_SIMD_OPTIONS})
# GCC interleaves independent chains of instructions only if asked, which gains these two about 4%.
check_cxx_compiler_flag("-fschedule-insns -fsched-pressure" LANEZIP_CAN_SCHEDULE)
set_source_files_properties(sort/bwt.cc mix/mix.cc PROPERTIES COMPILE_OPTIONS
  "$<$<AND:$<BOOL:${LANEZIP_CAN_SCHEDULE}>,$<CONFIG:Release>>:-fschedule-insns;-fsched-pressure>")
