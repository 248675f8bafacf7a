find_package(GTest CONFIG REQUIRED)
find_package(ZLIB REQUIRED)

# Tests take longer to build than to run. lfu-stress and the packages test fully optimised code.
add_compile_definitions(LFU_NO_FORCED_INLINING)
add_compile_options($<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU,Clang>>:-Og>)

add_library(lfu_test_support STATIC support/harness.cc support/recorder.cc support/traces.cc)
target_link_libraries(lfu_test_support PUBLIC lfu_common GTest::gmock_main PRIVATE ZLIB::ZLIB)
target_compile_definitions(lfu_test_support
  PRIVATE LFU_DEFAULT_TRACE_DIR="${PROJECT_SOURCE_DIR}/../shared/traces")

# It replaces operator new, which hides some misuse from the sanitizers, so few programs link it.
add_library(lfu_counted_heap OBJECT support/heap.cc)
target_link_libraries(lfu_counted_heap PRIVATE lfu_common)

# One program from the given sources, and one CTest test that runs it.
function(lfu_add_test name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE lfu_test_support)
  add_test(NAME ${name} COMMAND ${name} --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES TIMEOUT 300)
endfunction()

add_test(NAME includes_go_one_way COMMAND "${CMAKE_COMMAND}" "-DROOT=${PROJECT_SOURCE_DIR}"
  -P "${CMAKE_CURRENT_SOURCE_DIR}/check_layers.cmake")

add_subdirectory(api)
add_subdirectory(load)
add_subdirectory(base)
add_subdirectory(async)
add_subdirectory(packaging)
add_subdirectory(shard)
add_subdirectory(snapshot)
add_subdirectory(trust)

if(NOT LFU_SKIP_ONE_THREAD_TESTS)  # The tsan preset sets this: they can show it no race.
  add_subdirectory(model)
  add_subdirectory(policy)
  add_subdirectory(store)
endif()

if(LFU_BUILD_EXAMPLES)
  add_subdirectory(server)
endif()
if(LFU_BUILD_REDIS)
  add_subdirectory(redis)
endif()
if(LFU_BUILD_TOOLS)
  add_subdirectory(sim)
endif()
