lfu_add_test(redis_test
  api_test.cc cluster_test.cc freshness_test.cc loading_test.cc race.cc support.cc)
target_link_libraries(redis_test PRIVATE lfu_redis_servers)
