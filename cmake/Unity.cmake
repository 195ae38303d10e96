# Most of the time for a small file goes to headers, for the compiler and for clang-tidy alike. Where
# CMAKE_UNITY_BUILD is on, the files of a target therefore share as few units as their names allow.

# Sets `outer` to the names that SOURCE declares outside functions and classes, which clang-format
# starts in the first column, and `inner` to its other constants, which must not shadow a neighbour's.
# Each name carries its innermost namespace.
function(lanezip_declared_names source)
  file(READ ${source} text)
  string(REGEX REPLACE "\\[\\[[a-z_:, ]+\\]\\] |[][;]" "" text "${text}")
  string(REGEX MATCHALL "\n([A-Za-z]| +constexpr | +static constexpr )[^\n(={]*[(={]" heads "${text}")
  set(outer "")
  set(inner "")
  set(namespace "")
  foreach(head IN LISTS heads)
    if(head MATCHES "^\nnamespace (.*::)?([A-Za-z0-9_]+) {")
      set(namespace ${CMAKE_MATCH_2})
    elseif(head MATCHES "^\n .* ([A-Za-z0-9_]+) ?.$")
      list(APPEND inner ${namespace}::${CMAKE_MATCH_1})
    elseif(head MATCHES "^\n(class|struct|enum class|enum) ([A-Za-z0-9_]+)")
      list(APPEND outer ${namespace}::${CMAKE_MATCH_2})
    elseif(head MATCHES "[ *&]([A-Za-z0-9_]+) ?.$")
      list(APPEND outer ${namespace}::${CMAKE_MATCH_1})
    endif()
  endforeach()
  set(outer ${outer} PARENT_SCOPE)
  set(inner ${inner} PARENT_SCOPE)
endfunction()

# Puts each file into the first unit that has none of its names, so no overload gains a rival.
function(lanezip_group_sources target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  list(FILTER sources INCLUDE REGEX "\\.cc$")
  foreach(source IN LISTS sources)
    lanezip_declared_names(${source})
    string(JOIN "|" any_name ${outer} ${inner})
    set(unit 0)
    while("${taken_${unit}}" MATCHES "<(${any_name})>")
      math(EXPR unit "${unit} + 1")
    endwhile()
    foreach(name IN LISTS outer)
      string(APPEND taken_${unit} "<${name}>")
    endforeach()
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${unit})
  endforeach()
endfunction()

function(lanezip_unity target)
  if(CMAKE_UNITY_BUILD)
    # GCC takes the sources for headers, which should not use types of an unnamed namespace.
    target_compile_options(${target} PRIVATE $<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-subobject-linkage>)
    # Deferred, as the folder may yet add sources.
    cmake_language(EVAL CODE "cmake_language(DEFER CALL lanezip_group_sources ${target})")
  endif()
endfunction()

# Highway compiles a file once for each instruction set by including it again. Here that is the unit.
function(lanezip_unity_for_highway target)
  set(name_unit "#undef HWY_TARGET_INCLUDE\n#define HWY_TARGET_INCLUDE __BASE_FILE__")
  set_target_properties(${target} PROPERTIES
    UNITY_BUILD_CODE_BEFORE_INCLUDE "${name_unit}\n#include <hwy/foreach_target.h>"
    UNITY_BUILD_CODE_AFTER_INCLUDE "${name_unit}")
endfunction()
