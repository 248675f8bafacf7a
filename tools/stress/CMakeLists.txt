find_package(CLI11 CONFIG REQUIRED)

add_executable(lfu-stress flags.cc ledger.cc main.cc target.cc worker.cc)
target_link_libraries(lfu-stress PRIVATE lfu_common absl::str_format absl::time CLI11::CLI11)

if(LFU_INSTALL)
  # It lies beside lfu-sim, and finds the library in the same way.
  get_property(rpath TARGET lfu-sim PROPERTY INSTALL_RPATH)
  set_property(TARGET lfu-stress PROPERTY INSTALL_RPATH "${rpath}")
  install(TARGETS lfu-stress)
endif()
