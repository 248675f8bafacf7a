# Small headers shared by the tools, the tests and the benchmarks.
add_library(lfu_common INTERFACE)
target_include_directories(lfu_common INTERFACE "${PROJECT_SOURCE_DIR}")
target_link_libraries(lfu_common INTERFACE lfu::lfu)
