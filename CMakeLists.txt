cmake_minimum_required(VERSION 3.21)

file(STRINGS include/lfu/version.h lfu_version REGEX "define LFU_VERSION_STRING")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" lfu_version "${lfu_version}")
project(lfu
  VERSION ${lfu_version}
  DESCRIPTION "A concurrent cache with exact counts, strict capacity and no hidden threads"
  LANGUAGES CXX)

list(APPEND CMAKE_MODULE_PATH "${PROJECT_SOURCE_DIR}/cmake")

# A parent project gets the library alone, and none of these options in its cache.
if(PROJECT_IS_TOP_LEVEL)
  option(BUILD_SHARED_LIBS "Build a shared library instead of a static one" OFF)
  option(LFU_BUILD_TESTS "Build the tests" OFF)
  option(LFU_BUILD_BENCHMARKS "Build the benchmarks" OFF)
  option(LFU_BUILD_TOOLS "Build lfu-sim, lfu-stress and the demo" OFF)
  option(LFU_BUILD_EXAMPLES "Build the example server and the manual's snippets" OFF)
  option(LFU_WERROR "Treat compiler warnings as errors" OFF)
  option(LFU_INSTALL "Generate install rules" ON)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type" FORCE)
  endif()
endif()

# These are scoped to this directory, so neither a parent nor a consumer inherits them.
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  add_compile_options(-Wall -Wextra -Wpedantic -Wconversion -Wshadow)
  if(LFU_WERROR)
    add_compile_options(-Werror)
  endif()
endif()

include(GNUInstallDirs)
include(LfuDependencies)
add_subdirectory(src)

if(LFU_INSTALL)
  include(LfuInstall)
endif()
if(LFU_BUILD_TOOLS OR LFU_BUILD_TESTS OR LFU_BUILD_BENCHMARKS)
  add_subdirectory(tools/common)
endif()
if(LFU_BUILD_TOOLS)
  add_subdirectory(tools)
endif()
if(LFU_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(LFU_BUILD_BENCHMARKS)
  add_subdirectory(bench)
endif()
if(LFU_BUILD_TESTS)
  enable_testing()
  add_subdirectory(test)
endif()
