// Other caches as benchmark subjects, each set up to do its best: 64 shards where it offers them,
// no charge for metadata, and a word kept in the pointer field instead of on the heap.

#ifndef LFU_BENCH_PEERS_H_
#define LFU_BENCH_PEERS_H_

#include "bench/payloads.h"
#include "bench/subject.h"

namespace lfu::bench {

Contender HyperClock(Payload payload);
Contender RocksLru(Payload payload);
Contender LevelDb(Payload payload);
Contender Textbook(Payload payload);
Contender UnlockedMap();  // No lock and no policy, so only for reading.

}  // namespace lfu::bench

#endif  // LFU_BENCH_PEERS_H_
