add_executable(lfu-redis-bench main.cc)
target_link_libraries(lfu-redis-bench PRIVATE lfu_redis_servers absl::str_format)
