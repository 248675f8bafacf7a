lfu_add_test(store_test
  cursor_test.cc deadline_tree_test.cc index_test.cc store_test.cc text_key_test.cc)
