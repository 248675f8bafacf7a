# Defines lfu::hiredis if hiredis is found, here and in a project that uses the installed lfu::redis.
# The CMake package of hiredis has a different name and different targets in different versions.

string(CONCAT lfu_hiredis_advice
  "lfu::redis needs hiredis (0.14 or later). Install libhiredis-dev on Debian or Ubuntu, "
  "hiredis-devel on Fedora or hiredis with Homebrew, or add its prefix to CMAKE_PREFIX_PATH.")

find_path(LFU_HIREDIS_INCLUDE_DIR hiredis/hiredis.h)
find_library(LFU_HIREDIS_LIBRARY hiredis)
if(LFU_HIREDIS_INCLUDE_DIR AND LFU_HIREDIS_LIBRARY AND NOT TARGET lfu::hiredis)
  add_library(lfu::hiredis UNKNOWN IMPORTED GLOBAL)
  set_target_properties(lfu::hiredis PROPERTIES
    IMPORTED_LOCATION "${LFU_HIREDIS_LIBRARY}"
    INTERFACE_INCLUDE_DIRECTORIES "${LFU_HIREDIS_INCLUDE_DIR}")
endif()
