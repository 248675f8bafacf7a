if(LFU_SKIP_SIMULATOR)
  return()
endif()

find_package(LibArchive REQUIRED)

lfu_add_test(trace_test log_test.cc trace_test.cc)
target_link_libraries(trace_test PRIVATE lfu_trace LibArchive::LibArchive)

lfu_add_test(sim_test sim_test.cc)
target_compile_definitions(sim_test PRIVATE
  LFU_SIM_PATH="$<TARGET_FILE:lfu-sim>" LFU_DEMO_PATH="$<TARGET_FILE:lfu-demo>")
add_dependencies(sim_test lfu-sim lfu-demo)
