# A user's project. It gets lfu from GIT_URL or SUBDIRECTORY if one is set, and else by
# find_package. It sets no C++ standard, since the target must bring that.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)
include(FetchContent)

if(OWN_ABSEIL)
  find_package(absl CONFIG REQUIRED)
  # As with an Abseil built from source, there are now targets but no package to find.
  set(CMAKE_DISABLE_FIND_PACKAGE_absl ON)
endif()

get_directory_property(settings_before CACHE_VARIABLES)
if(GIT_URL)
  FetchContent_Declare(lfu GIT_REPOSITORY "${GIT_URL}" GIT_TAG main)
  FetchContent_MakeAvailable(lfu)
elseif(SUBDIRECTORY)
  add_subdirectory("${SUBDIRECTORY}" lfu)
elseif(LFU_BUILD_REDIS)
  find_package(lfu REQUIRED COMPONENTS redis)
else()
  find_package(lfu ${WANTED_VERSION} REQUIRED)
endif()

# CMake's own commands add the entries that are let through.
get_directory_property(settings CACHE_VARIABLES)
list(REMOVE_ITEM settings ${settings_before})
list(FILTER settings EXCLUDE REGEX "^(absl_DIR|lfu_DIR|GIT_EXECUTABLE|FETCHCONTENT_.*)$")
list(FILTER settings EXCLUDE REGEX "^LFU_HIREDIS_")
if(FETCHCONTENT_SOURCE_DIR_ABSL)
  list(FILTER settings INCLUDE REGEX "^LFU_")  # Abseil adds its own.
endif()
foreach(setting IN LISTS settings)
  get_property(type CACHE ${setting} PROPERTY TYPE)
  if(NOT type MATCHES "INTERNAL|STATIC")
    message(SEND_ERROR "lfu added ${setting} to its parent's cache")
  endif()
endforeach()
if(CMAKE_BUILD_TYPE)
  message(SEND_ERROR "lfu set its parent's build type")
endif()

add_executable(consumer consumer.cc)
target_link_libraries(consumer PRIVATE lfu::lfu)

if(LFU_BUILD_REDIS)
  add_executable(redis_consumer ../redis_consumer/redis_consumer.cc)
  target_link_libraries(redis_consumer PRIVATE lfu::redis)
endif()
