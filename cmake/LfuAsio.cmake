# Finds standalone Asio, which has no CMake package, for the tests and the examples.

if(TARGET lfu_asio)
  return()
endif()

find_path(LFU_ASIO_INCLUDE_DIR asio/async_result.hpp)
if(NOT LFU_ASIO_INCLUDE_DIR)
  message(FATAL_ERROR "The tests and examples need standalone Asio. Install libasio-dev, or set "
    "LFU_ASIO_INCLUDE_DIR.")
endif()

add_library(lfu_asio INTERFACE)
target_include_directories(lfu_asio SYSTEM INTERFACE "${LFU_ASIO_INCLUDE_DIR}")
target_link_libraries(lfu_asio INTERFACE lfu::lfu)
# Asio 1.22 does not detect Clang's standard coroutines.
target_compile_definitions(lfu_asio INTERFACE ASIO_HAS_CO_AWAIT=1 ASIO_HAS_STD_COROUTINE=1)
# GCC inlines a coroutine frame's operator new but not its delete, and takes them for a mismatch.
target_compile_options(lfu_asio INTERFACE $<$<CXX_COMPILER_ID:GNU>:-Wno-mismatched-new-delete>)
# Asio's fences only repeat what its mutexes order, and ThreadSanitizer cannot follow a fence.
if(CMAKE_CXX_FLAGS MATCHES "-fsanitize=thread")
  target_compile_definitions(lfu_asio INTERFACE ASIO_DISABLE_FENCED_BLOCK)
endif()
