find_package(rapidcheck CONFIG REQUIRED)

lfu_add_test(model_test model.cc model_test.cc)
target_link_libraries(model_test PRIVATE rapidcheck)
