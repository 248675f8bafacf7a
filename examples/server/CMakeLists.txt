find_package(CLI11 CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(brotli REQUIRED IMPORTED_TARGET libbrotlidec)

# Debian 12 ships llhttp as C sources, which check the ends of chunks only in strict mode. From
# version 9, which other systems have as a library, that is the only mode.
pkg_check_modules(llhttp QUIET IMPORTED_TARGET libllhttp>=9)
if(llhttp_FOUND)
  add_library(llhttp ALIAS PkgConfig::llhttp)
else()
  find_path(LLHTTP_SOURCE_DIR llhttp.c PATHS /usr/share/llhttp)
  find_path(LLHTTP_INCLUDE_DIR llhttp.h PATHS /usr/share/include/llhttp)
  if(NOT LLHTTP_SOURCE_DIR OR NOT LLHTTP_INCLUDE_DIR)
    message(FATAL_ERROR "The example server needs llhttp. Install node-llhttp on Debian 12, and "
      "llhttp 9 or later elsewhere. docs/server.md says how to use its sources instead.")
  endif()
  enable_language(C)
  add_library(llhttp STATIC
    "${LLHTTP_SOURCE_DIR}/api.c" "${LLHTTP_SOURCE_DIR}/http.c" "${LLHTTP_SOURCE_DIR}/llhttp.c")
  target_include_directories(llhttp SYSTEM PUBLIC "${LLHTTP_INCLUDE_DIR}")
  target_compile_definitions(llhttp PUBLIC LLHTTP_STRICT_MODE=1)
  # Our warnings and our way of building are for our code.
  set_target_properties(llhttp PROPERTIES COMPILE_OPTIONS "" UNITY_BUILD OFF)
endif()

add_executable(lfu-server
  flags.cc
  http/coding.cc
  http/parser.cc
  http/response.cc
  http/server.cc
  main.cc
  routes.cc)
target_include_directories(lfu-server PRIVATE .)
target_link_libraries(lfu-server
  PRIVATE lfu_asio llhttp CLI11::CLI11 nlohmann_json::nlohmann_json PkgConfig::brotli ZLIB::ZLIB)
if(LFU_BUILD_REDIS)
  target_sources(lfu-server PRIVATE redis_store.cc)
  target_compile_definitions(lfu-server PRIVATE LFU_SERVER_HAS_REDIS)
  target_link_libraries(lfu-server PRIVATE lfu::redis)
endif()
# In a unity build, GCC takes each file for a header, and warns of each lambda in a coroutine.
target_compile_options(lfu-server PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
# It runs once, and unoptimised it compiles in a third of the time.
set_source_files_properties(flags.cc PROPERTIES COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
