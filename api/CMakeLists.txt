lanezip_folder(api SOURCES api.cc batch.cc bench.cc c_api.cc c_arguments.cc reader.cc
  cuda/c_calls.cc cuda/compress.cc cuda/context.cc cuda/decompress.cc cuda/frames.cc cuda/planner.cc
  cuda/self_test.cc cuda/timing.cc
  USES lanezip_recover)
target_compile_definitions(lanezip_api PRIVATE LANEZIP_VERSION="${PROJECT_VERSION}")
lanezip_glue(lanezip_api)

# What front ends and parent projects link: the static engine, with only the public headers in sight.
add_library(lanezip_public INTERFACE)
target_include_directories(lanezip_public INTERFACE ${PROJECT_SOURCE_DIR}/include)
target_compile_features(lanezip_public INTERFACE cxx_std_20)
target_link_libraries(lanezip_public INTERFACE $<LINK_ONLY:lanezip_api>)
add_library(lanezip::lanezip ALIAS lanezip_public)
