if(WIN32)
  message(FATAL_ERROR "lfu::redis needs POSIX sockets. On Windows, leave LFU_BUILD_REDIS off.")
endif()
include(LfuHiredis)
if(NOT TARGET lfu::hiredis)
  message(FATAL_ERROR "${lfu_hiredis_advice}")
endif()

add_library(lfu_redis
  client.cc
  connection.cc
  copies.cc
  directory.cc
  keys.cc
  keyspace.cc
  line.cc
  listener.cc
  loads.cc
  node.cc
  reply.cc
  router.cc
  subscription.cc
  system.cc
  topology.cc
  url.cc)
add_library(lfu::redis ALIAS lfu_redis)

target_include_directories(lfu_redis PRIVATE "${PROJECT_SOURCE_DIR}")
target_link_libraries(lfu_redis PUBLIC lfu::lfu PRIVATE lfu::hiredis)
set_target_properties(lfu_redis PROPERTIES EXPORT_NAME redis OUTPUT_NAME lfu-redis)
lfu_set_abi(lfu_redis)
# A program's own search path does not reach what its libraries load.
if(CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
  set_property(TARGET lfu_redis APPEND PROPERTY INSTALL_RPATH "$ORIGIN")
endif()
