# Lets `cpack` make a Debian package of all that is installed.

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The lfu authors")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_PACKAGE_NAME liblfu-dev)
set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)

# Each release of Abseil has its own ABI, so only the one that built the library will do. One built
# from Abseil's head has no version.
set(CPACK_DEBIAN_PACKAGE_DEPENDS libabsl-dev)
if(absl_VERSION_MAJOR)
  math(EXPR lfu_next_absl "${absl_VERSION_MAJOR} + 1")
  set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "libabsl-dev (>= ${absl_VERSION_MAJOR}), libabsl-dev (<< ${lfu_next_absl})")
endif()
if(LFU_BUILD_REDIS)
  string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libhiredis-dev")
endif()

if(BUILD_SHARED_LIBS)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
endif()

include(CPack)
