# Each test_ function of these files is a test.
file(GLOB scripts CONFIGURE_DEPENDS *_tests.sh)
foreach(script IN LISTS scripts)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${script}")
  file(STRINGS "${script}" definitions REGEX "^test_[a-z0-9_]+\\(\\)")
  foreach(definition IN LISTS definitions)
    string(REGEX REPLACE "^test_([a-z0-9_]+).*" "\\1" promise "${definition}")
    add_test(NAME server.${promise} COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/run.sh"
      $<TARGET_FILE:lfu-server> "${script}" test_${promise})
    set_tests_properties(server.${promise} PROPERTIES TIMEOUT 300 SKIP_RETURN_CODE 77)
  endforeach()
endforeach()
