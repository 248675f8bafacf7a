lfu_add_test(order_test order_test.cc ways_test.cc $<TARGET_OBJECTS:lfu_counted_heap>)

if(LFU_BUILD_TOOLS AND NOT LFU_SKIP_SIMULATOR)
  lfu_add_test(sized_traces_test sized_traces_test.cc)
  target_link_libraries(sized_traces_test PRIVATE lfu_trace)
endif()
