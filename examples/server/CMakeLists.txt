find_package(CLI11 CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(httplib REQUIRED IMPORTED_TARGET cpp-httplib)

add_executable(lfu-server main.cc)
target_link_libraries(lfu-server
  PRIVATE lfu::lfu CLI11::CLI11 nlohmann_json::nlohmann_json PkgConfig::httplib)
