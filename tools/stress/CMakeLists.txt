find_package(CLI11 CONFIG REQUIRED)

# Apart, so that the tests can show that its checks fail.
add_library(lfu_stress_ledger STATIC ledger.cc)
target_link_libraries(lfu_stress_ledger PUBLIC lfu_common absl::str_format)

add_executable(lfu-stress flags.cc main.cc target.cc worker.cc worker_loads.cc)
target_link_libraries(lfu-stress PRIVATE lfu_stress_ledger absl::time CLI11::CLI11)

if(LFU_INSTALL)
  # It lies beside lfu-sim, and finds the library in the same way.
  get_property(rpath TARGET lfu-sim PROPERTY INSTALL_RPATH)
  set_property(TARGET lfu-stress PROPERTY INSTALL_RPATH "${rpath}")
  install(TARGETS lfu-stress)
endif()
