# The HDF5 filter plugin. HDF5 loads every lib*.so in its plugin folders, so it has its own.
add_library(lanezip_hdf5 MODULE hint.cc host.cc plugin.cc)
target_include_directories(lanezip_hdf5 PRIVATE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(lanezip_hdf5 PRIVATE lanezip_shared ${CMAKE_DL_LIBS})
lanezip_configure(lanezip_hdf5)
set_target_properties(lanezip_hdf5 PROPERTIES OUTPUT_NAME h5lanezip
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/hdf5/plugin INSTALL_RPATH $ORIGIN/../..)
install(TARGETS lanezip_hdf5 LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/hdf5/plugin)
