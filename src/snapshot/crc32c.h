// CRC-32C, the Castagnoli checksum of RFC 3720. Abseil has one only from its 2023 releases on.

#ifndef LFU_SRC_SNAPSHOT_CRC32C_H_
#define LFU_SRC_SNAPSHOT_CRC32C_H_

#include <cstdint>
#include <string_view>

namespace lfu::internal {

// Given the checksum of some bytes, returns that of those and then `bytes`. That of none is 0.
std::uint32_t ExtendCrc32c(std::uint32_t crc, std::string_view bytes);

// The same, as it is done on a CPU that has no instruction for it.
std::uint32_t ExtendCrc32cByTable(std::uint32_t crc, std::string_view bytes);

}  // namespace lfu::internal

#endif  // LFU_SRC_SNAPSHOT_CRC32C_H_
