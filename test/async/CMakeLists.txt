include(LfuAsio)

lfu_add_test(coro_test coro_test.cc $<TARGET_OBJECTS:lfu_counted_heap>)
lfu_add_test(asio_test asio_test.cc)
target_link_libraries(asio_test PRIVATE lfu_asio)
