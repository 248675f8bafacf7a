add_executable(lfu-demo main.cc)
target_link_libraries(lfu-demo PRIVATE lfu_common lfu_trace absl::str_format Threads::Threads)
