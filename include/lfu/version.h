#ifndef LFU_VERSION_H_
#define LFU_VERSION_H_

// The version of these headers. The build reads it from here.
#define LFU_VERSION_MAJOR 0
#define LFU_VERSION_MINOR 1
#define LFU_VERSION_PATCH 0
#define LFU_VERSION_STRING "0.1.0"

#endif  // LFU_VERSION_H_
