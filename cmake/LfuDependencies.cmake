# Finds what the library needs. Abseil is the parent project's, or else an installed one, or else
# it is downloaded.

find_package(Threads REQUIRED)

string(CONCAT lfu_absl_advice
  "lfu needs Abseil (20220623 or later). Install libabsl-dev on Debian or Ubuntu, "
  "abseil-cpp-devel on Fedora or abseil with Homebrew, or add its prefix to CMAKE_PREFIX_PATH.")

# The parts of Abseil that the library uses, as named by both CMake and pkg-config.
set(lfu_absl_parts
  cord core_headers flat_hash_map function_ref hash inlined_vector int128 status statusor strings)

# A function, so that these settings reach Abseil alone.
function(lfu_fetch_abseil)
  set(release 20260526.0)
  set(commit 5650e9cf76d3be4318d5fa3af38ee483ddfd5e4a)
  if(NOT FETCHCONTENT_SOURCE_DIR_ABSL)
    message(STATUS "lfu found no Abseil, so it fetches ${release}. LFU_FETCH_ABSEIL=OFF forbids this.")
  endif()

  # Abseil's ABI depends on the standard, so it must not be built as an older one than its users.
  if(NOT CMAKE_CXX_STANDARD MATCHES "^2")
    set(CMAKE_CXX_STANDARD 20)
  endif()
  set(CMAKE_POSITION_INDEPENDENT_CODE ON)
  set(CMAKE_POLICY_DEFAULT_CMP0077 NEW)
  set(ABSL_PROPAGATE_CXX_STD ON)
  if(LFU_INSTALL)
    set(ABSL_ENABLE_INSTALL ON)
  endif()

  include(FetchContent)
  FetchContent_Declare(absl GIT_REPOSITORY https://github.com/abseil/abseil-cpp.git GIT_TAG ${commit})
  FetchContent_MakeAvailable(absl)

  FetchContent_GetProperties(absl SOURCE_DIR source)
  if(NOT ABSL_ENABLE_INSTALL)
    set_property(DIRECTORY "${source}" PROPERTY EXCLUDE_FROM_ALL ON)
  endif()
  # Like an installed Abseil, it gives no warnings in the code that includes it.
  get_target_property(config absl::config ALIASED_TARGET)
  set_property(TARGET ${config} APPEND PROPERTY
    INTERFACE_SYSTEM_INCLUDE_DIRECTORIES "$<BUILD_INTERFACE:${source}>")
endfunction()

if(NOT TARGET absl::statusor AND NOT FETCHCONTENT_SOURCE_DIR_ABSL)
  find_package(absl CONFIG QUIET)
endif()
if(NOT TARGET absl::statusor)
  if(DEFINED LFU_FETCH_ABSEIL AND NOT LFU_FETCH_ABSEIL AND NOT FETCHCONTENT_SOURCE_DIR_ABSL)
    message(FATAL_ERROR "${lfu_absl_advice} Or set LFU_FETCH_ABSEIL=ON to download it.")
  endif()
  lfu_fetch_abseil()
endif()
