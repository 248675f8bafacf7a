find_package(benchmark CONFIG REQUIRED)
find_library(LFU_ROCKSDB_LIBRARY rocksdb REQUIRED)
find_library(LFU_LEVELDB_LIBRARY leveldb REQUIRED)
find_path(LFU_VALGRIND_INCLUDE_DIR valgrind/callgrind.h)

add_library(lfu_bench_ours OBJECT ours.cc)
target_link_libraries(lfu_bench_ours PUBLIC lfu_common benchmark::benchmark)

add_executable(lfu-bench footprint.cc main.cc peers.cc race.cc)
target_link_libraries(lfu-bench PRIVATE
  lfu_bench_ours absl::str_format ${LFU_ROCKSDB_LIBRARY} ${LFU_LEVELDB_LIBRARY})

if(LFU_VALGRIND_INCLUDE_DIR)
  add_executable(lfu-instructions instructions.cc)
  target_include_directories(lfu-instructions SYSTEM PRIVATE ${LFU_VALGRIND_INCLUDE_DIR})
  target_link_libraries(lfu-instructions PRIVATE lfu_bench_ours)
endif()
