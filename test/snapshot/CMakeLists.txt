add_compile_definitions(LFU_V1_DIR="${CMAKE_CURRENT_SOURCE_DIR}/v1")

# These need no cache. A shared library hides the parts that they reach into.
lfu_add_test(snapshot_format_test codec_test.cc files_test.cc format_test.cc tour_test.cc v1_test.cc
  $<TARGET_OBJECTS:lfu_counted_heap>)
if(BUILD_SHARED_LIBS)
  foreach(part crc32c files system_posix system_windows)
    target_sources(snapshot_format_test PRIVATE "${lfu_SOURCE_DIR}/src/snapshot/${part}.cc")
  endforeach()
endif()

lfu_add_test(snapshot_test snapshot_test.cc $<TARGET_OBJECTS:lfu_counted_heap>)

# Only the fuzz preset can link it. Every preset declares it, so that lint has its flags.
add_executable(restore_fuzzer EXCLUDE_FROM_ALL restore_fuzzer.cc)
target_link_libraries(restore_fuzzer PRIVATE lfu_common)
target_link_options(restore_fuzzer PRIVATE -fsanitize=fuzzer)
