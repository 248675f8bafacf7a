include(CMakeFindDependencyMacro)
find_dependency(Threads)
if(NOT TARGET absl::statusor)
  find_dependency(absl CONFIG)
endif()

include("${CMAKE_CURRENT_LIST_DIR}/lfuTargets.cmake")
