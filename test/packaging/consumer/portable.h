// Included ahead of every source file, this shows port.h an unknown compiler, system and CPU. The
// standard library and Abseil still see the real ones, for which they were compiled.

#ifndef LFU_TEST_PACKAGING_CONSUMER_PORTABLE_H_
#define LFU_TEST_PACKAGING_CONSUMER_PORTABLE_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <stdexcept>
#include <string>
#include <thread>
#include <version>

#undef __cpp_lib_atomic_ref

#pragma push_macro("__GNUC__")
#pragma push_macro("__linux__")
#pragma push_macro("__SSE2__")
#undef __GNUC__
#undef __linux__
#undef __SSE2__
#include "lfu/internal/base/port.h"
#pragma pop_macro("__GNUC__")
#pragma pop_macro("__linux__")
#pragma pop_macro("__SSE2__")

#endif  // LFU_TEST_PACKAGING_CONSUMER_PORTABLE_H_
