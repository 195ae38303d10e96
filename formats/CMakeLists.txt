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

lanezip_folder(formats
  SOURCES bz2_decoder.cc bz2_encoder.cc bz2_guess.cc bz2_scan.cc
          api.cc checksum.cc detect.cc lnz_blocks.cc lnz_decoder.cc lnz_encoder.cc lnz_index.cc
          lnz_join.cc lnz_parser.cc lnz_records.cc lnz_writer.cc reader.cc stream.cc
          batch.cc bz2_lone_blocks.cc c_api.cc c_arguments.cc
          parity_code.cc parity_decoder.cc parity_group.cc parity_guide.cc parity_layout.cc
          parity_scout.cc parity_stripper.cc parity_view.cc parity_writer.cc
          bench.cc
          bz2_recover.cc lnz_recover.cc lnz_recover_marks.cc lnz_recover_trail.cc recover.cc
          recover_io.cc
  USES lanezip_codecs lanezip_dispatch)
target_include_directories(lanezip_formats SYSTEM PRIVATE ${XXHASH_INCLUDE_DIR} ${ISAL_INCLUDE_DIR})
target_link_libraries(lanezip_formats PRIVATE ${XXHASH_LIBRARY} ${ISAL_LIBRARY})
target_compile_definitions(lanezip_formats PRIVATE
  LANEZIP_VERSION="${PROJECT_VERSION}"
  $<$<BOOL:${LANEZIP_XXHASH_DISPATCH}>:LANEZIP_XXHASH_DISPATCH>)

# What front ends and parent projects link: the static engine, with only the public headers in sight.
add_library(lanezip_api INTERFACE)
target_include_directories(lanezip_api INTERFACE ${PROJECT_SOURCE_DIR}/include)
target_compile_features(lanezip_api INTERFACE cxx_std_20)
target_link_libraries(lanezip_api INTERFACE $<LINK_ONLY:lanezip_formats>)
add_library(lanezip::lanezip ALIAS lanezip_api)
lanezip_glue(lanezip_formats)
