# Finds what the library needs. A parent project's Abseil is used if there is one.

find_package(Threads REQUIRED)

string(CONCAT lfu_absl_advice
  "lfu needs Abseil (20220623 or later). Install libabsl-dev on Debian or Ubuntu, "
  "abseil-cpp-devel on Fedora or abseil with Homebrew, or add its prefix to CMAKE_PREFIX_PATH.")

if(NOT TARGET absl::statusor)
  find_package(absl CONFIG QUIET)
  if(NOT absl_FOUND)
    message(FATAL_ERROR "${lfu_absl_advice}")
  endif()
endif()

# The parts of Abseil that the library uses, as named by both CMake and pkg-config.
set(lfu_absl_parts
  cord core_headers flat_hash_map hash inlined_vector status statusor strings)
