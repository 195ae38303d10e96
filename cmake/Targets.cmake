# What every target of ours has in common.

# Stops unless the variable FOUND is true, and says what to install.
function(lanezip_require found what package)
  if(NOT ${found})
    message(FATAL_ERROR "lanezip needs ${what} (Debian: ${package})")
  endif()
endfunction()

# Most of the time for a small file goes to headers, for the compiler and for clang-tidy alike. So
# the files of each subfolder compile as one unit, unless CMAKE_UNITY_BUILD is set to off. Their
# private names must differ.
function(lanezip_unity target)
  if(DEFINED CMAKE_UNITY_BUILD AND NOT CMAKE_UNITY_BUILD)
    return()
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  list(FILTER sources INCLUDE REGEX "\\.cc$")
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH subfolder)
    string(MAKE_C_IDENTIFIER "in_${subfolder}" group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
  # GCC takes the sources for headers, which should not use types of an unnamed namespace.
  target_compile_options(${target} PRIVATE $<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-subobject-linkage>)
endfunction()

# Joins the sources of TARGET that match PATTERN into one unit, whichever subfolders they are in.
function(lanezip_unit target name pattern)
  get_target_property(sources ${target} SOURCES)
  list(FILTER sources INCLUDE REGEX "${pattern}")
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${name})
endfunction()

function(lanezip_configure target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON
    CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
  target_compile_options(${target} PRIVATE
    "$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra;-Wshadow;-fno-semantic-interposition>"
    "$<$<AND:$<COMPILE_LANGUAGE:CXX>,$<BOOL:${LANEZIP_WERROR}>>:-Werror>")
  lanezip_unity(${target})
endfunction()

# For code with no hot loop. It needs little optimising, and most of that goes to the same templates
# of the standard library in every file, so it is all one unit.
function(lanezip_glue target)
  lanezip_unit(${target} all "\\.cc$")
  target_compile_options(${target} PRIVATE
    $<$<OR:$<CONFIG:Release>,$<CONFIG:>>:-O2> $<$<CONFIG:Sanitize>:-O0>)
endfunction()

# For code whose time does not show beside the work that it starts.
function(lanezip_cold target)
  lanezip_glue(${target})
  target_compile_options(${target} PRIVATE $<$<OR:$<CONFIG:Release>,$<CONFIG:>>:-O1>)
endfunction()

# For the files that Highway compiles once for each instruction set.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag("-mmove-max=256 -mstore-max=256" LANEZIP_HAS_MOVE_MAX)
set(LANEZIP_SIMD_OPTIONS
  # Left to itself the compiler would use 512-bit vectors, which base/vectors-inl.h avoids.
  -fno-tree-vectorize
  $<$<BOOL:${LANEZIP_HAS_MOVE_MAX}>:-mmove-max=256> $<$<BOOL:${LANEZIP_HAS_MOVE_MAX}>:-mstore-max=256>
  # Without this GCC copies Highway's look-up tables to the stack on every call.
  -fmerge-all-constants
  # ASan still marks such a shared table dead when one thread leaves its scope, and faults the others.
  $<$<CONFIG:Sanitize>:-fno-sanitize-address-use-after-scope>)

# Adds such files to TARGET. Highway's headers take longer than most of them, so they share one
# unit. Highway compiles a file for each instruction set by including it again: here, the whole unit.
function(lanezip_simd_sources target name)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "" "SOURCES;OPTIONS")
  set(units ${arg_SOURCES})
  if(NOT DEFINED CMAKE_UNITY_BUILD OR CMAKE_UNITY_BUILD)
    set(units ${CMAKE_CURRENT_BINARY_DIR}/unity_${name}.cxx)
    set(again "#undef HWY_TARGET_INCLUDE\n#define HWY_TARGET_INCLUDE \"${units}\"\n")
    set(text "${again}#include <hwy/foreach_target.h>\n")
    foreach(source IN LISTS arg_SOURCES)
      string(APPEND text "#include \"${CMAKE_CURRENT_SOURCE_DIR}/${source}\"\n${again}")
    endforeach()
    file(CONFIGURE OUTPUT ${units} CONTENT "${text}" @ONLY)
  endif()
  target_sources(${target} PRIVATE ${units})
  set_source_files_properties(${units} PROPERTIES
    COMPILE_OPTIONS "${LANEZIP_SIMD_OPTIONS};${arg_OPTIONS}")
endfunction()

# One folder of the engine, as the library lanezip_<name>.
function(lanezip_folder name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;USES")
  add_library(lanezip_${name} STATIC ${arg_SOURCES})
  target_include_directories(lanezip_${name} PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
  target_link_libraries(lanezip_${name} PUBLIC ${arg_USES})
  lanezip_configure(lanezip_${name})
endfunction()

# The tests of one folder, as the program test_<name>, with <name> as their CTest label. Where there
# is a simulated card, each filter in SIMULATED is one more test: of the same objects, linked to it.
function(lanezip_tests name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;USES;SIMULATED")
  set(objects test_${name}_objects)
  add_library(${objects} OBJECT ${arg_SOURCES})
  target_link_libraries(${objects} PUBLIC lanezip_test_support GTest::gtest_main ${arg_USES})
  lanezip_configure(${objects})

  add_executable(test_${name})
  target_link_libraries(test_${name} PRIVATE ${arg_USES} ${objects})
  gtest_discover_tests(test_${name} DISCOVERY_MODE PRE_TEST PROPERTIES LABELS ${name} TIMEOUT 300)

  if(arg_SIMULATED AND TARGET lanezip_simulator)
    add_executable(test_${name}_simulated)
    target_link_libraries(test_${name}_simulated PRIVATE lanezip_simulator ${objects})
    foreach(filter IN LISTS arg_SIMULATED)
      add_test(NAME simulated.${filter} COMMAND test_${name}_simulated --gtest_filter=${filter})
      set_tests_properties(simulated.${filter} PROPERTIES LABELS simulated TIMEOUT 900
        FAIL_REGULAR_EXPRESSION "SKIPPED|Running 0 tests")
    endforeach()
  endif()
endfunction()
