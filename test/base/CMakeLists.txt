lfu_add_test(base_test column_test.cc hash_test.cc port_test.cc time_test.cc)
