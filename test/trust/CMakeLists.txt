lfu_add_test(linearizability_test history.cc linearizability_test.cc)

lfu_add_test(fault_injection_test fault_injection_test.cc $<TARGET_OBJECTS:lfu_counted_heap>)
if(LFU_SKIP_ONE_THREAD_TESTS)
  set_tests_properties(fault_injection_test PROPERTIES ENVIRONMENT GTEST_FILTER=*WakesItsWaiter*)
elseif(TEST fault_injection_test)
  set_tests_properties(fault_injection_test PROPERTIES COST 100)  # The longest starts first.
endif()
lfu_add_test(memory_test memory_test.cc $<TARGET_OBJECTS:lfu_counted_heap>)

lfu_add_test(pitfalls_test
  callbacks_test.cc cancellation_test.cc lifetime_test.cc placement_test.cc progress_test.cc)

# The model does not depend on how the library is built, so one configuration checks it.
if(CMAKE_BUILD_TYPE STREQUAL "Release")
  find_program(LFU_SPIN spin)
  function(lfu_add_spin_test name setting)
    string(TOLOWER "protocol_${name}" name)
    add_test(NAME ${name} COMMAND "${CMAKE_COMMAND}" "-DSPIN=${LFU_SPIN}" "-D${setting}"
      "-DCOMPILER=${CMAKE_CXX_COMPILER}" "-DMODEL=${CMAKE_CURRENT_SOURCE_DIR}/protocol.pml"
      "-DDIRECTORY=${CMAKE_CURRENT_BINARY_DIR}/${name}"
      -P "${CMAKE_CURRENT_SOURCE_DIR}/run_spin.cmake")
    if(NOT LFU_SPIN)
      set_tests_properties(${name} PROPERTIES DISABLED ON)
    endif()
  endfunction()
  foreach(variant TWO_BITS ONE_BIT)
    lfu_add_spin_test(holds_with_${variant} VARIANT=${variant})
  endforeach()
  foreach(fault R2_BEFORE_R1 W2_BEFORE_W1 NO_ENROLMENT DROP_BUSY_LANES FORGET_VISITORS
      DRAIN_UNLOCKED PUBLISH_EARLY OVERTAKE_OWN_HITS FURNISH_LATE)
    lfu_add_spin_test(rejects_${fault} FAULT=${fault})
  endforeach()
endif()

# This too is built once, optimised, with its own copy of the library so that the meter sees all of it.
if(CMAKE_BUILD_TYPE STREQUAL "Release" AND CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  get_target_property(core_sources lfu SOURCES)
  list(TRANSFORM core_sources PREPEND "${PROJECT_SOURCE_DIR}/src/")
  add_library(lfu_metered OBJECT pause_test.cc ${core_sources})
  target_compile_options(lfu_metered PRIVATE -O2 -fsanitize-coverage=trace-pc)
  target_link_libraries(lfu_metered PRIVATE lfu_test_support)
  lfu_add_test(pause_test meter.cc $<TARGET_OBJECTS:lfu_metered>)
endif()

if(LFU_BUILD_TOOLS)
  lfu_add_test(stress_test ledger_test.cc stress_test.cc)
  target_link_libraries(stress_test PRIVATE lfu_stress_ledger)
  target_compile_definitions(stress_test PRIVATE LFU_STRESS_PATH="$<TARGET_FILE:lfu-stress>")
  add_dependencies(stress_test lfu-stress)

  # Caches small enough that threads meet in them, and often have to evict from another shard.
  set(plain --threads 64 --keys 400 --capacity 100)
  set(weights --threads 16 --keys 60 --capacity 60 --shards 7 --max-weight 40)
  set(expiry --threads 8 --keys 200 --capacity 50 --shards 1
    --expire-after-write 8ms --expire-after-access 4ms --refresh-after-write 500us)
  set(weights_expiry --threads 64 --keys 200 --capacity 200 --max-weight 8
    --expire-after-write 20ms --expire-after-access 10ms --refresh-after-write 1ms)
  # Writers drain the hit logs, so only here do readers often fill them.
  set(reads --threads 24 --keys 400 --capacity 300 --shards 1 --mix get=20000,visit=2000)
  # Few keys that are mostly absent or due, so that every way to wait meets the others.
  set(loads --threads 16 --keys 12 --capacity 4 --expire-after 2ms --expiry-jitter 0.5
    --refresh-after-write 20us
    --mix get-or-load=60,wait-at-most=30,get-or-load-many=20,get-or-load-async=90,refresh=20)
  foreach(policy lfu lfu-fifo lru adaptive)
    foreach(load plain weights expiry weights_expiry reads loads)
      add_test(NAME stress_${policy}_${load}
        COMMAND lfu-stress --duration 600ms --policy ${policy} ${${load}})
      set_tests_properties(stress_${policy}_${load} PROPERTIES TIMEOUT 600)
    endforeach()
  endforeach()
endif()
