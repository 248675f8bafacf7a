if(LFU_BUILD_TOOLS)
  lfu_add_test(stress_test stress_test.cc)
  target_compile_definitions(stress_test PRIVATE LFU_STRESS_PATH="$<TARGET_FILE:lfu-stress>")
  add_dependencies(stress_test lfu-stress)

  # Caches small enough that threads meet in them, and often have to evict from another shard.
  set(plain --threads 64 --keys 400 --capacity 100)
  set(weights --threads 16 --keys 60 --capacity 60 --shards 7 --max-weight 40)
  set(expiry --threads 8 --keys 200 --capacity 50 --shards 1
    --expire-after-write 8ms --expire-after-access 4ms --refresh-after-write 500us)
  set(weights_expiry --threads 64 --keys 200 --capacity 200 --max-weight 8
    --expire-after-write 20ms --expire-after-access 10ms --refresh-after-write 1ms)
  foreach(policy lfu lfu-fifo lru adaptive)
    foreach(load plain weights expiry weights_expiry)
      add_test(NAME stress_${policy}_${load}
        COMMAND lfu-stress --duration 700ms --policy ${policy} ${${load}})
      set_tests_properties(stress_${policy}_${load} PROPERTIES TIMEOUT 600)
    endforeach()
  endforeach()
endif()
