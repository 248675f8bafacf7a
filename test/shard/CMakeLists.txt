lfu_add_test(shard_test hit_log_test.cc)
