find_package(benchmark CONFIG REQUIRED)
find_library(LFU_ROCKSDB_LIBRARY rocksdb REQUIRED)
find_library(LFU_LEVELDB_LIBRARY leveldb REQUIRED)

add_executable(lfu-bench footprint.cc main.cc ours.cc peers.cc race.cc)
target_link_libraries(lfu-bench PRIVATE
  lfu_common absl::str_format benchmark::benchmark ${LFU_ROCKSDB_LIBRARY} ${LFU_LEVELDB_LIBRARY})
