find_package(CLI11 CONFIG QUIET)
if(NOT CLI11_FOUND)
  message(FATAL_ERROR
    "The tools need CLI11. Install libcli11-dev on Debian or Ubuntu, cli11-devel on Fedora or "
    "cli11 with Homebrew, or set LFU_BUILD_TOOLS=OFF.")
endif()

add_executable(lfu-sim flags.cc main.cc plot.cc replay.cc report.cc)
target_link_libraries(lfu-sim PRIVATE lfu_common lfu_trace absl::str_format CLI11::CLI11)

if(LFU_INSTALL)
  if(BUILD_SHARED_LIBS)
    # Relative to the program, so that the prefix can be moved.
    file(RELATIVE_PATH bin_to_lib "${CMAKE_INSTALL_FULL_BINDIR}" "${CMAKE_INSTALL_FULL_LIBDIR}")
    set_property(TARGET lfu-sim APPEND PROPERTY
      INSTALL_RPATH "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>/${bin_to_lib}")
  endif()
  install(TARGETS lfu-sim)
endif()
