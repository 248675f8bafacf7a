cmake_minimum_required(VERSION 3.21)
project(redis_consumer LANGUAGES CXX)

find_package(lfu REQUIRED COMPONENTS redis)
add_executable(redis_consumer redis_consumer.cc)
target_link_libraries(redis_consumer PRIVATE lfu::redis)
