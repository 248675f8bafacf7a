set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")

add_subdirectory(trace)
add_subdirectory(demo)
add_subdirectory(sim)
add_subdirectory(stress)
