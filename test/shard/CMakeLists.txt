lfu_add_test(shard_test budget_test.cc flights_test.cc hit_log_test.cc shard_lock_test.cc)
