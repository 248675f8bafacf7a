# The library's tests, as a project that a cross-compiler can build: run.sh configures it for each
# platform. It takes lfu as a user would, and each folder's own list of test programs.
cmake_minimum_required(VERSION 3.25)
project(lfu_portable LANGUAGES CXX)
enable_testing()

option(WHOLE_SUITE "Build every test that can run here, and not only the chosen ones" OFF)
option(DLL "Build lfu, and nothing else, as a DLL" OFF)
set(ABSEIL_SOURCE "" CACHE PATH "Abseil's source, in place of an installed one")
set(GTEST_SOURCE "" CACHE PATH "GoogleTest's source, in place of an installed one")

# With the consumer, these reach all the code that differs by platform.
set(chosen
  column_test hash_test port_test time_test ways_test  # Widths, vectors, threads and clocks.
  files_test format_test v1_test  # System calls, checksums, and the bytes of each type.
  race_test)  # Waiting and waking.

cmake_path(SET root NORMALIZE "${PROJECT_SOURCE_DIR}/../..")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lfu/bin")

if(ABSEIL_SOURCE)
  set(ABSL_PROPAGATE_CXX_STD ON CACHE BOOL "")
  add_subdirectory("${ABSEIL_SOURCE}" abseil EXCLUDE_FROM_ALL SYSTEM)
endif()
if(GTEST_SOURCE)
  add_subdirectory("${GTEST_SOURCE}" googletest EXCLUDE_FROM_ALL SYSTEM)
else()
  find_package(GTest CONFIG REQUIRED)
endif()
find_package(ZLIB REQUIRED)

set(LFU_WERROR ON)
set(LFU_FETCH_ABSEIL OFF)
set(BUILD_SHARED_LIBS ${DLL})
add_subdirectory("${root}" lfu)
if(WIN32)  # One file's <windows.h> must not reach the others.
  target_precompile_headers(lfu PRIVATE <absl/status/statusor.h> <algorithm> <chrono> <functional>)
else()
  set_target_properties(lfu PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endif()

add_compile_options(-Wall -Wextra -Werror)
if(MINGW)
  add_compile_options(-Wa,-mbig-obj)
  if(NOT DLL)
    add_link_options(-static)  # A program's operator new does not reach the C++ runtime's DLL.
  endif()
endif()

add_executable(consumer ../packaging/consumer/consumer.cc)
target_link_libraries(consumer PRIVATE lfu::lfu)
if(WIN32)
  target_compile_options(consumer PRIVATE "SHELL:-include windows.h")
endif()
add_test(NAME consumer COMMAND consumer)

add_library(lfu_test_support STATIC ../support/harness.cc ../support/recorder.cc)
if(WHOLE_SUITE)
  target_sources(lfu_test_support PRIVATE ../support/traces.cc)
  set_source_files_properties(../support/traces.cc PROPERTIES SKIP_PRECOMPILE_HEADERS ON
    COMPILE_DEFINITIONS LFU_DEFAULT_TRACE_DIR="${root}../shared/traces")
  target_link_libraries(lfu_test_support PRIVATE ZLIB::ZLIB)
endif()
target_include_directories(lfu_test_support PUBLIC "${root}")
target_link_libraries(lfu_test_support PUBLIC lfu::lfu GTest::gmock_main)
if(CMAKE_CXX_FLAGS MATCHES "libc\\+\\+")  # The tests use std::jthread, and the library does not.
  target_compile_options(lfu_test_support PUBLIC -fexperimental-library)
endif()
target_precompile_headers(lfu_test_support PRIVATE <gmock/gmock.h> <lfu/cache.h>)

add_library(lfu_counted_heap OBJECT ../support/heap.cc)
target_link_libraries(lfu_counted_heap PRIVATE lfu_test_support)

# As in ../CMakeLists.txt, but a program has only the tests that are wanted, and may have none.
function(lfu_add_test name)
  set(sources)
  set(wanted OFF)
  foreach(source IN LISTS ARGN)
    cmake_path(GET source STEM stem)
    if(NOT stem MATCHES "_test$")
      list(APPEND sources "${source}")
    elseif((WHOLE_SUITE OR stem IN_LIST chosen) AND NOT (WIN32 AND stem STREQUAL cancellation_test))
      list(APPEND sources "${source}")
      set(wanted ON)
    endif()
  endforeach()
  # The others replace operator new, or call what the DLL does not export.
  if(DLL AND NOT name MATCHES "^(api|load)_test$")
    set(wanted OFF)
  endif()
  if(NOT wanted)
    add_executable(${name} EXCLUDE_FROM_ALL ${ARGN})
    return()
  endif()
  add_executable(${name} ${sources})
  target_link_libraries(${name} PRIVATE lfu_test_support)
  target_precompile_headers(${name} REUSE_FROM lfu_test_support)
  add_test(NAME ${name} COMMAND ${name} --gtest_brief=1)
endfunction()

foreach(folder api base load policy shard snapshot store trust)
  add_subdirectory(../${folder} ${folder})
endforeach()
lfu_add_test(coro_test ../async/coro_test.cc $<TARGET_OBJECTS:lfu_counted_heap>)
