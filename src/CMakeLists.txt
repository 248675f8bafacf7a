add_library(lfu
  base/backoff.cc
  base/port.cc
  base/port_windows.cc
  load/loading.cc
  options.cc
  policy/adaptive_order.cc
  policy/fifo_order.cc
  policy/frequency_list.cc
  policy/history.cc
  policy/order.cc
  prometheus.cc
  shard/defaults.cc
  shard/waiting_room.cc
  snapshot/crc32c.cc
  snapshot/files.cc
  snapshot/reader.cc
  snapshot/streams.cc
  snapshot/system_posix.cc
  snapshot/system_windows.cc
  snapshot/writer.cc
  store/deadline_tree.cc
  store/expiry.cc
  store/index.cc
  store/tour.cc)
add_library(lfu::lfu ALIAS lfu)

target_compile_features(lfu PUBLIC cxx_std_20)
target_include_directories(lfu
  PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
  PRIVATE "${PROJECT_SOURCE_DIR}")
list(TRANSFORM lfu_absl_parts PREPEND absl:: OUTPUT_VARIABLE lfu_absl_targets)
target_link_libraries(lfu PUBLIC ${lfu_absl_targets} Threads::Threads)

# The headers' templates reach into the compiled code, so each minor version has its own ABI.
function(lfu_set_abi target)
  set_target_properties(${target} PROPERTIES
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
    DEFINE_SYMBOL LFU_BUILDING_SHARED
    POSITION_INDEPENDENT_CODE ON
    CXX_VISIBILITY_PRESET hidden
    VISIBILITY_INLINES_HIDDEN ON)
  if(NOT BUILD_SHARED_LIBS)
    target_compile_definitions(${target} PRIVATE LFU_BUILDING_STATIC)
  elseif(CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
    set(lfu_version_script "${PROJECT_SOURCE_DIR}/cmake/exports.map")
    target_link_options(${target} PRIVATE "LINKER:--version-script=${lfu_version_script}")
    set_target_properties(${target} PROPERTIES LINK_DEPENDS "${lfu_version_script}")
  endif()
endfunction()
lfu_set_abi(lfu)

if(LFU_BUILD_REDIS)
  add_subdirectory(redis)
endif()
