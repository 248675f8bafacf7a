# Installs the library, its headers, the CMake package and lfu.pc. All of it can be moved.

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(lfu_package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/lfu")

install(TARGETS lfu EXPORT lfuTargets INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(DIRECTORY "${PROJECT_SOURCE_DIR}/include/lfu" TYPE INCLUDE)
install(FILES "${PROJECT_SOURCE_DIR}/LICENSE" DESTINATION "${CMAKE_INSTALL_DATAROOTDIR}/doc/lfu")
install(EXPORT lfuTargets NAMESPACE lfu:: DESTINATION "${lfu_package_dir}")

configure_file("${PROJECT_SOURCE_DIR}/cmake/lfuConfig.cmake.in" lfuConfig.cmake @ONLY)
write_basic_package_version_file(lfuConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES
  "${PROJECT_BINARY_DIR}/lfuConfig.cmake" "${PROJECT_BINARY_DIR}/lfuConfigVersion.cmake"
  DESTINATION "${lfu_package_dir}")

file(RELATIVE_PATH lfu_pc_to_includedir
  "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
list(TRANSFORM lfu_absl_parts PREPEND absl_ OUTPUT_VARIABLE lfu_pc_requires)
list(JOIN lfu_pc_requires " " lfu_pc_requires)
configure_file("${PROJECT_SOURCE_DIR}/cmake/lfu.pc.in" lfu.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/lfu.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

if(LFU_BUILD_REDIS)
  install(TARGETS lfu_redis EXPORT lfuRedisTargets)
  install(EXPORT lfuRedisTargets NAMESPACE lfu:: DESTINATION "${lfu_package_dir}")
  install(FILES "${PROJECT_SOURCE_DIR}/cmake/LfuHiredis.cmake" DESTINATION "${lfu_package_dir}")
  if(NOT BUILD_SHARED_LIBS)
    set(lfu_pc_hiredis ", hiredis")
  endif()
  configure_file("${PROJECT_SOURCE_DIR}/cmake/lfu-redis.pc.in" lfu-redis.pc @ONLY)
  install(FILES "${PROJECT_BINARY_DIR}/lfu-redis.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
endif()
