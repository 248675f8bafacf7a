# Real Redis servers for the tests and the benchmark.
add_library(lfu_redis_servers STATIC server.cc)
target_link_libraries(lfu_redis_servers PUBLIC lfu_common lfu::redis lfu::hiredis)
