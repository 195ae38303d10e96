find_package(CLI11 2.1 QUIET)
lanezip_require(CLI11_FOUND "CLI11 2.1 or later" libcli11-dev)

# The objects are linked twice: into the tool, and with the simulated card of the tests.
add_library(lanezip_cli_objects OBJECT
  arguments.cc console.cc damage.cc help.cc list.cc live.cc main.cc pass_through.cc removal.cc
  run.cc signals.cc text.cc transfer.cc units.cc
  batch/batch.cc batch/pool.cc batch/schedule.cc
  bench/bench.cc bench/chart.cc bench/file.cc bench/input.cc bench/report.cc
  bzip2/arguments.cc bzip2/bzip2.cc
  files/claims.cc files/descriptor.cc files/descriptor_link.cc files/holes.cc files/input.cc
  files/name_list.cc files/output.cc files/output_dir.cc files/paths.cc files/positioned.cc)
target_link_libraries(lanezip_cli_objects PRIVATE lanezip::lanezip CLI11::CLI11)
target_include_directories(lanezip_cli_objects PRIVATE ${PROJECT_SOURCE_DIR})
lanezip_configure(lanezip_cli_objects)
lanezip_cold(lanezip_cli_objects)

add_executable(lanezip_cli)
target_link_libraries(lanezip_cli PRIVATE lanezip_cli_objects)
set_target_properties(lanezip_cli PROPERTIES
  OUTPUT_NAME lanezip RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# Links named bzip2, bunzip2 and bzcat would hide the system's, so those are left to the user.
add_custom_command(TARGET lanezip_cli POST_BUILD
  COMMAND ${CMAKE_COMMAND} -E create_symlink lanezip ${PROJECT_BINARY_DIR}/lanebzip2)

# Loading the C++ runtime takes longer than compressing a small file.
target_link_options(lanezip_cli PRIVATE "$<$<CONFIG:Release>:-static-libstdc++;-static-libgcc>")

# CLI11 runs once over a few words, and checking it takes longer to compile than the rest of the tool.
if(CMAKE_BUILD_TYPE STREQUAL Sanitize)
  set_source_files_properties(arguments.cc PROPERTIES COMPILE_OPTIONS -fno-sanitize=undefined)
endif()

# `./dev simulate` needs the simulated card, but none of the tests' packages.
set(simulator ${PROJECT_SOURCE_DIR}/tests/simulator)
if(LANEZIP_CUDA_SIMULATABLE AND NOT LANEZIP_TESTS AND EXISTS ${simulator})
  add_subdirectory(${simulator} ${PROJECT_BINARY_DIR}/tests/simulator EXCLUDE_FROM_ALL)
endif()
