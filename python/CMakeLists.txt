find_package(Python 3.11 COMPONENTS Interpreter Development.Module)
lanezip_require(Python_FOUND "Python 3.11 or later with its headers" python3-dev)

execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(nanobind CONFIG QUIET)
if(NOT nanobind_FOUND)
  message(FATAL_ERROR "The Python module needs nanobind (${Python_EXECUTABLE} -m pip install nanobind)")
endif()

option(LANEZIP_MANYLINUX "Lay the wheel out as ./dev wheel needs it" OFF)
add_subdirectory(manylinux)

set(binding binding/module.cc)
if(LANEZIP_MANYLINUX)
  nanobind_add_module(lanezip_python NB_SUPPRESS_WARNINGS ${binding}
    BACKEND_MODULE lanezip._nanobind BACKEND_PYPI nanobind-backend)
  target_link_libraries(lanezip_python PRIVATE lanezip_wheel)
  set_target_properties(lanezip_python PROPERTIES INSTALL_RPATH $ORIGIN)
else()
  nanobind_add_module(lanezip_python NB_SUPPRESS_WARNINGS ${binding})
  target_link_libraries(lanezip_python PRIVATE lanezip::lanezip)
endif()
# The module is also the HDF5 plugin that lanezip.hdf5 registers, so a wheel holds the engine once.
target_sources(lanezip_python PRIVATE ../hdf5/hint.cc ../hdf5/host.cc ../hdf5/plugin.cc)
target_include_directories(lanezip_python PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(lanezip_python PRIVATE ${CMAKE_DL_LIBS})
lanezip_configure(lanezip_python)
# Another lanezip in the process must not stand in for the engine that is linked in here.
target_link_options(lanezip_python PRIVATE LINKER:--exclude-libs,ALL)

# With links to the sources beside the module, this build folder is an importable package.
set(package ${CMAKE_CURRENT_BINARY_DIR}/lanezip)
set_target_properties(lanezip_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package})
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/lanezip lanezip/*)
list(REMOVE_ITEM sources __pycache__)
file(MAKE_DIRECTORY ${package})
foreach(source IN LISTS sources)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/lanezip/${source} ${package}/${source} SYMBOLIC)
endforeach()

# With the entry points of pyproject.toml beside it, fsspec and Zarr find it as if it were installed.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/pyproject.toml)
execute_process(COMMAND ${Python_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/write_dist_info.py
  ${PROJECT_SOURCE_DIR}/pyproject.toml ${PROJECT_VERSION} ${package}.dist-info
  COMMAND_ERROR_IS_FATAL ANY)

if(SKBUILD)
  install(TARGETS lanezip_python LIBRARY DESTINATION lanezip COMPONENT wheel)
endif()
if(SKBUILD AND NOT LANEZIP_MANYLINUX)
  install(PROGRAMS $<TARGET_FILE:lanezip_cli> DESTINATION ${SKBUILD_SCRIPTS_DIR} COMPONENT wheel)
endif()
