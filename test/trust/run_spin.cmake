# Checks MODEL with SPIN and COMPILER, in DIRECTORY. With a FAULT planted, Spin must reject it.
# Otherwise it must hold, with the macro VARIANT defined.

function(run)
  execute_process(COMMAND ${ARGN} WORKING_DIRECTORY "${DIRECTORY}"
    RESULT_VARIABLE status OUTPUT_VARIABLE output ERROR_VARIABLE output)
  if(NOT status EQUAL 0)
    message(FATAL_ERROR "${ARGN}: ${status}\n${output}")
  endif()
  set(output "${output}" PARENT_SCOPE)
endfunction()

if(FAULT)
  set(define -DFAULT_${FAULT})
  set(optimise -O0)  # The search ends early.
  set(expected "assertion violated.*errors: 1")
else()
  set(define -D${VARIANT})
  set(optimise -O1)
  set(expected "errors: 0")
endif()

file(COPY "${MODEL}" DESTINATION "${DIRECTORY}")
run("${SPIN}" ${define} -a protocol.pml)
run("${COMPILER}" -x c -w ${optimise} -DSAFETY -DNOFAIR -o pan pan.c)
run(./pan -n -m20000)
message("${output}")
if(NOT output MATCHES "${expected}")
  message(FATAL_ERROR "Spin did not report \"${expected}\"")
endif()
if(NOT FAULT AND output MATCHES "too small|not completed|out of memory")
  message(FATAL_ERROR "Spin's search was not exhaustive")
endif()
