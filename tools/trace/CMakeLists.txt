find_package(Iconv REQUIRED)
find_package(LibArchive QUIET)
if(NOT LibArchive_FOUND)
  message(FATAL_ERROR
    "The tools need libarchive. Install libarchive-dev on Debian or Ubuntu, libarchive-devel on "
    "Fedora or libarchive with Homebrew, or set LFU_BUILD_TOOLS=OFF.")
endif()
find_package(ZLIB REQUIRED)

add_library(lfu_trace STATIC
  decode.cc decompress.cc fields.cc header.cc layout.cc line_reader.cc stream.cc text.cc trace.cc)
target_compile_features(lfu_trace PUBLIC cxx_std_20)
target_include_directories(lfu_trace PUBLIC "${PROJECT_SOURCE_DIR}")
target_link_libraries(lfu_trace
  PUBLIC absl::status absl::statusor absl::strings
  PRIVATE absl::flat_hash_map Iconv::Iconv LibArchive::LibArchive ZLIB::ZLIB)
