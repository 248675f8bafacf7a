# `./dev package` builds these outside the tree. This target only gives clang-tidy and editors
# their compile commands.
add_library(lfu_consumers OBJECT EXCLUDE_FROM_ALL
  consumer/consumer.cc consumer/host.cc consumer/misuse.cc consumer/narrowing.cc
  consumer/plugin.cc
  redis_consumer/redis_consumer.cc)
set_target_properties(lfu_consumers PROPERTIES UNITY_BUILD OFF)
target_link_libraries(lfu_consumers PRIVATE lfu::lfu)
