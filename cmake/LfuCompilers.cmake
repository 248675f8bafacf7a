# Refuses a compiler that is older than any that lfu is tested with.

set(lfu_oldest_GNU 11)
set(lfu_oldest_Clang 14)

set(lfu_oldest "${lfu_oldest_${CMAKE_CXX_COMPILER_ID}}")
if(lfu_oldest AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS lfu_oldest)
  message(FATAL_ERROR "lfu needs GCC ${lfu_oldest_GNU} or Clang ${lfu_oldest_Clang} or later, but "
    "${CMAKE_CXX_COMPILER} is version ${CMAKE_CXX_COMPILER_VERSION}.")
endif()
