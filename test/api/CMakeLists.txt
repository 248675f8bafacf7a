lfu_add_test(api_test go_api_test.cc)
