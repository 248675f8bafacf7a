find_package(Iconv REQUIRED)
find_package(LibArchive QUIET)
if(NOT LibArchive_FOUND)
  message(FATAL_ERROR
    "The tools need libarchive. Install libarchive-dev on Debian or Ubuntu, libarchive-devel on "
    "Fedora or libarchive with Homebrew, or set LFU_BUILD_TOOLS=OFF.")
endif()
find_package(nlohmann_json CONFIG QUIET)
if(NOT nlohmann_json_FOUND)
  message(FATAL_ERROR
    "The tools need nlohmann-json. Install nlohmann-json3-dev on Debian or Ubuntu, json-devel on "
    "Fedora or nlohmann-json with Homebrew, or set LFU_BUILD_TOOLS=OFF.")
endif()
find_package(ZLIB REQUIRED)
# Not every system ships zstd's CMake package.
find_path(LFU_ZSTD_INCLUDE_DIR zstd.h)
find_library(LFU_ZSTD_LIBRARY zstd)
if(NOT LFU_ZSTD_INCLUDE_DIR OR NOT LFU_ZSTD_LIBRARY)
  message(FATAL_ERROR
    "The tools need zstd. Install libzstd-dev on Debian or Ubuntu, libzstd-devel on Fedora or "
    "zstd with Homebrew, or set LFU_BUILD_TOOLS=OFF.")
endif()

add_library(lfu_trace STATIC
  decode.cc decompress.cc fields.cc header.cc layout.cc line_reader.cc log.cc records.cc rows.cc
  stream.cc text.cc trace.cc trace_builder.cc
  formats/arc.cc formats/catalog.cc formats/http.cc formats/json.cc formats/json_fields.cc
  formats/meta.cc formats/pattern.cc formats/prefix.cc formats/redis.cc formats/twitter.cc
  formats/w3c.cc)
target_include_directories(lfu_trace SYSTEM PRIVATE "${LFU_ZSTD_INCLUDE_DIR}")
target_compile_features(lfu_trace PUBLIC cxx_std_20)
target_include_directories(lfu_trace PUBLIC "${PROJECT_SOURCE_DIR}")
target_link_libraries(lfu_trace
  PUBLIC absl::status absl::statusor absl::strings
  PRIVATE absl::flat_hash_map absl::function_ref Iconv::Iconv LibArchive::LibArchive ZLIB::ZLIB
    nlohmann_json::nlohmann_json "${LFU_ZSTD_LIBRARY}")
