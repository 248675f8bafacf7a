include(LfuAsio)
add_subdirectory(server)

# Builds each ```cpp block of a Markdown page as a program, and as a test that it exits with 0.
function(lfu_add_snippets page)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${page}")
  cmake_path(GET page STEM stem)
  string(TOLOWER "${stem}" stem)
  file(READ "${page}" rest)
  set(line 1)
  set(count 0)

  # Moves the text before `fence` from `rest` to `taken`, which is unset if there is no fence. C++
  # is full of semicolons, so none of it may pass through a CMake list.
  macro(lfu_take_until fence)
    unset(taken)
    string(FIND "${rest}" "${fence}" at)
    if(at GREATER_EQUAL 0)
      string(SUBSTRING "${rest}" 0 ${at} taken)
      string(SUBSTRING "${rest}" ${at} -1 rest)
      string(REGEX MATCHALL "\n" newlines "${taken}")
      list(LENGTH newlines lines)
      math(EXPR line "${line} + ${lines}")
    endif()
  endmacro()

  lfu_take_until("```cpp")
  while(DEFINED taken)
    math(EXPR count "${count} + 1")
    math(EXPR first_line "${line} + 1")
    lfu_take_until("\n")
    lfu_take_until("```")
    if(NOT DEFINED taken)
      message(FATAL_ERROR "${page}:${first_line}: this cpp block is never closed")
    endif()

    set(name snippet_${stem}_${count})
    set(source "${CMAKE_CURRENT_BINARY_DIR}/${name}.cc")
    # Copied, so that editing the prose below a snippet does not rebuild it.
    file(WRITE "${source}.new" "#line ${first_line} \"${page}\"${taken}")
    file(COPY_FILE "${source}.new" "${source}" ONLY_IF_DIFFERENT)
    add_executable(${name} "${source}")
    target_link_libraries(${name} PRIVATE lfu::lfu)
    if(taken MATCHES "<lfu/asio.h>")
      target_link_libraries(${name} PRIVATE lfu_asio)
    endif()
    # Their asserts must run, and unoptimised they compile in half the time.
    target_compile_options(${name} PRIVATE -UNDEBUG $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
    # After #line, GCC takes the file for a header, and warns of each lambda in a coroutine.
    target_compile_options(${name} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
    if(stem STREQUAL "redis")  # It is only built, since it takes the URL of a Redis.
      target_link_libraries(${name} PRIVATE lfu::redis)
    elseif(LFU_BUILD_TESTS)
      add_test(NAME ${name} COMMAND ${name})
      set_tests_properties(${name} PROPERTIES TIMEOUT 120)
    endif()
    lfu_take_until("```cpp")
  endwhile()
endfunction()

file(GLOB pages CONFIGURE_DEPENDS
  "${PROJECT_SOURCE_DIR}/README.md" "${PROJECT_SOURCE_DIR}/docs/*.md")
if(NOT LFU_BUILD_REDIS)
  list(FILTER pages EXCLUDE REGEX "/redis\\.md$")
endif()
foreach(page IN LISTS pages)
  lfu_add_snippets("${page}")
endforeach()
