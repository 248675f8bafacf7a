find_package(benchmark CONFIG REQUIRED)
find_library(LFU_ROCKSDB_LIBRARY rocksdb REQUIRED)
find_library(LFU_LEVELDB_LIBRARY leveldb REQUIRED)
find_path(LFU_VALGRIND_INCLUDE_DIR valgrind/callgrind.h)

# The command line, the races and the printing. None of it includes the library.
add_library(lfu_bench_harness STATIC chart.cc grid.cc medians.cc plan.cc race.cc series.cc)
target_link_libraries(lfu_bench_harness PUBLIC
  lfu_common benchmark::benchmark absl::flags absl::flags_parse absl::str_format absl::time)

add_library(lfu_bench_serving STATIC
  serving/origin.cc serving/ours.cc serving/peers.cc serving/tables.cc)
target_link_libraries(lfu_bench_serving PUBLIC lfu_bench_harness ${LFU_ROCKSDB_LIBRARY})

add_library(lfu_bench_ours STATIC ours.cc)
target_link_libraries(lfu_bench_ours PUBLIC lfu_bench_harness)

add_executable(lfu-bench async.cc footprint.cc get_and_put.cc heap.cc main.cc pauses.cc peers.cc)
target_link_libraries(lfu-bench PRIVATE
  absl::cleanup absl::function_ref lfu_bench_ours lfu_bench_serving ${LFU_LEVELDB_LIBRARY})

# This and lfu-serving-instructions recompile one small file when a header of the library changes.
add_executable(lfu-serving EXCLUDE_FROM_ALL serving/main.cc)
target_link_libraries(lfu-serving PRIVATE lfu_bench_serving)

add_executable(lfu-bench-snapshot EXCLUDE_FROM_ALL snapshot/main.cc)
target_link_libraries(lfu-bench-snapshot PRIVATE lfu_bench_harness)

if(LFU_VALGRIND_INCLUDE_DIR)
  add_executable(lfu-instructions instructions.cc)
  target_link_libraries(lfu-instructions PRIVATE lfu_bench_ours)
  add_executable(lfu-serving-instructions EXCLUDE_FROM_ALL instructions.cc)
  target_compile_definitions(lfu-serving-instructions PRIVATE LFU_BENCH_SERVING_ONLY)
  foreach(target lfu-instructions lfu-serving-instructions)
    target_include_directories(${target} SYSTEM PRIVATE ${LFU_VALGRIND_INCLUDE_DIR})
    target_link_libraries(${target} PRIVATE lfu_bench_serving)
  endforeach()
endif()

if(LFU_BUILD_REDIS)
  add_subdirectory(redis)
endif()
