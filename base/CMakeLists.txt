find_path(XXHASH_INCLUDE_DIR xxhash.h)
find_library(XXHASH_LIBRARY xxhash)
lanezip_require(XXHASH_INCLUDE_DIR "the headers of xxHash 0.8 or later" libxxhash-dev)
lanezip_require(XXHASH_LIBRARY "xxHash 0.8 or later" libxxhash-dev)
find_path(ISAL_INCLUDE_DIR isa-l/crc.h)
find_library(ISAL_LIBRARY isal)
lanezip_require(ISAL_INCLUDE_DIR "the headers of ISA-L" libisal-dev)
lanezip_require(ISAL_LIBRARY "ISA-L" libisal-dev)

# Only some builds of xxHash choose their instruction set at run time.
include(CheckCXXSymbolExists)
block()
  set(CMAKE_REQUIRED_INCLUDES ${XXHASH_INCLUDE_DIR})
  set(CMAKE_REQUIRED_LIBRARIES ${XXHASH_LIBRARY})
  check_cxx_symbol_exists(XXH3_64bits_dispatch xxh_x86dispatch.h LANEZIP_XXHASH_DISPATCH)
endblock()

find_package(hwy 1.0.3 CONFIG QUIET)
if(NOT hwy_FOUND)
  message(FATAL_ERROR "lanezip needs Highway 1.0.3 or later (Debian: libhwy-dev)")
endif()

lanezip_folder(base SOURCES checksum.cc instruction_set.cc memory.cc per_process.cc)
lanezip_simd_sources(lanezip_base vectors SOURCES scan.cc)
target_include_directories(lanezip_base SYSTEM PUBLIC ${XXHASH_INCLUDE_DIR} ${ISAL_INCLUDE_DIR})
find_package(Threads REQUIRED)
target_link_libraries(lanezip_base PUBLIC ${XXHASH_LIBRARY} ${ISAL_LIBRARY} Threads::Threads)
target_compile_definitions(lanezip_base PRIVATE
  $<$<BOOL:${LANEZIP_XXHASH_DISPATCH}>:LANEZIP_XXHASH_DISPATCH>)

target_link_libraries(lanezip_base PUBLIC hwy::hwy)
target_link_options(lanezip_base INTERFACE LINKER:--as-needed)  # libhwy serves assertions only

# The kernels need vectors of a fixed size, and of 16 bytes at least. Highway distrusts its portable
# 16-byte target under GCC 12.2 for a fault in MulHigh when it is vectorised, which ours is not.
set(LANEZIP_SIMD_TARGETS "HWY_AVX3|HWY_AVX2|HWY_SSE4|HWY_NEON" CACHE STRING
  "The Highway targets to build beside the portable one")
target_compile_definitions(lanezip_base PUBLIC
  HWY_BROKEN_EMU128=0 "HWY_DISABLED_TARGETS=(~(${LANEZIP_SIMD_TARGETS}|HWY_EMU128))")
if(CMAKE_SYSTEM_PROCESSOR STREQUAL aarch64)  # where NEON is a given, Highway would build no other
  target_compile_definitions(lanezip_base PUBLIC HWY_COMPILE_ALL_ATTAINABLE)
endif()
