// What a cache knows of an entry besides its key and value, in terms that mean the same to a cache
// with another policy, size or clock. Snapshots carry these.

#ifndef LFU_INTERNAL_STORE_STANDING_H_
#define LFU_INTERNAL_STORE_STANDING_H_

#include <cstdint>

namespace lfu::internal {

// Stands for a fact that is not known, or a time that never comes.
inline constexpr std::uint64_t kUnstated = ~std::uint64_t{0};

// How an entry has been used. Each policy states what it knows, and uses what it can.
struct Standing {
  // A turnover is the time that a cache takes to insert as many entries as it holds.
  static constexpr std::uint64_t kTurnover = 1024;

  std::uint64_t frequency = 1;
  std::uint64_t seniority = kUnstated;  // How many entries were inserted after it.
  std::uint64_t idle = kUnstated;       // Since its last use, in units of 1 / kTurnover turnovers.
};

// An entry's times, in nanoseconds from some moment.
struct Times {
  std::uint64_t write_left = kUnstated;   // Until the deadline that its last write set.
  std::uint64_t access_left = kUnstated;  // Until the one that its last use set.
  std::uint64_t age = kUnstated;          // Since its last write, as refresh counts it.
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_STORE_STANDING_H_
