// What one cache should hold, and the checks of what it does hold.
//
// Every value written has a ticket, which records when its write finished and when it was reported.
// A read is checked against those times at once. Workers run in short rounds, and between rounds an
// audit accounts for every ticket and every count, then frees the tickets of values that have left.
//
// Within a round the ledger takes no lock and its atomics are relaxed. Anything stronger would
// order the threads, and so hide the cache's own races from ThreadSanitizer.

#ifndef LFU_TOOLS_STRESS_LEDGER_H_
#define LFU_TOOLS_STRESS_LEDGER_H_

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "lfu/internal/base/port.h"
#include "lfu/internal/base/relaxed.h"
#include "lfu/options.h"
#include "tools/stress/flags.h"
#include "tools/stress/target.h"

namespace lfu::stress {

using internal::Relaxed;

// Nanoseconds on the steady clock.
using Stamp = std::int64_t;

// Comes after the caller's earlier reads and writes.
Stamp Now();

// Prints the problem and how to repeat the run, and exits.
[[noreturn]] void Fail(const Flags& flags, const std::string& problem);

// What the cache's metrics should add up to.
struct Tally {
  Tally& operator+=(const Tally& other);

  std::uint64_t hits = 0;
  std::uint64_t misses = 0;
  std::uint64_t hits_or_misses = 0;  // GetOrLoad does not say which.
  std::uint64_t loads = 0;
  std::uint64_t load_failures = 0;
  std::uint64_t evictions = 0;
  std::uint64_t expirations = 0;
  std::uint64_t departures = 0;  // Calls of on_removal, other than for kReplaced.
  std::uint64_t on_evict_calls = 0;
};

class Ledger {
 public:
  // Whether a finished write stored its value.
  enum class Stored { kYes, kNo, kUnlessOvertaken };

  // What was known when a call began.
  struct Start {
    Stamp floor;  // Values whose writes had finished before this are gone.
    Stamp time;
  };

  // Each worker may write `quota` values in a round.
  Ledger(const Flags& flags, std::size_t quota);

  std::size_t WeightOf(Word word) const;

  // The most that a value lives if it is stored with no ttl.
  Duration LifetimeOf(Word word) const;

  // The cache's clock. It stands still during an audit, so that nothing expires halfway through.
  TimePoint Clock() const;

  Start Begin() const { return {cleared_.Load(), Now()}; }
  Start Begin(Key key) const;

  // Returns a new value for `key`. Settle must follow, once the write has finished.
  Word Issue(std::size_t worker, Key key, std::optional<Duration> ttl = std::nullopt);
  void Settle(Word word, Stored stored);

  // Records a finished call that replaced or removed the key's value, or every key's.
  void Overwrote(Key key, Start start) { keys_[key].overwritten.Store(start.time); }
  void Cleared(Start start) { cleared_.Store(start.time); }

  // Checks a value that a call has returned. Values() gives no key.
  void CheckRead(std::optional<Key> key, Word word, Start start);
  void CheckKey(Key key) const;
  bool WasReported(Word word) { return TicketOf(std::nullopt, word).reports.Load() != 0; }

  void CountHit(Key key, Word word);
  void CountPossibleHit(Key key) { keys_[key].possible_uses.FetchAdd(1); }
  void CountReload(Key key) { keys_[key].reloads.FetchAdd(1); }
  void Report(Key key, Word word, RemovalCause cause);

  // Checks that `read_weight()` is within `read_capacity()`, unless a Resize is under way.
  void CheckCapacity(absl::FunctionRef<std::size_t()> read_weight,
                     absl::FunctionRef<std::size_t()> read_capacity) const;
  void Resizing(absl::FunctionRef<void()> resize);

  // Makes a call that may put off the deadline of the key's value.
  void Retiming(Key key, absl::FunctionRef<void()> retime);

  // Ends a round. `tally` gives the totals of all rounds, and is asked after the last callback.
  void Audit(Target& target, absl::FunctionRef<Tally()> tally);

 private:
  static constexpr Stamp kNever = std::numeric_limits<Stamp>::max();

  struct Ticket {
    // Plain, since the cache must order the write of a value before its reads.
    Word word = kTorn;
    Key key = 0;
    Duration lifetime{};
    std::uint32_t retimings = 0;  // Of its key, that had ended before it was written.

    Relaxed<Stamp> settled{kNever};
    Relaxed<Stamp> reported{kNever};
    Relaxed<std::uint32_t> reports{};
    Relaxed<std::uint32_t> hits{};
    Relaxed<Stored> stored{Stored::kUnlessOvertaken};
    bool resident = false;  // Only during an audit.
  };

  struct KeyRecord {
    Relaxed<Stamp> overwritten;
    Relaxed<std::uint32_t> retimings_begun{};
    Relaxed<std::uint32_t> retimings_ended{};

    // In this round.
    Relaxed<std::uint32_t> uses{};
    Relaxed<std::uint32_t> possible_uses{};
    Relaxed<std::uint32_t> reloads{};  // Each may replace the value without being a use.
    Relaxed<bool> left{};

    std::uint64_t frequency = 0;  // At the last audit.
  };

  // One worker's free tickets, and those that it has issued in this round.
  struct alignas(internal::kCacheLine) Book {
    std::vector<std::uint32_t> free;
    std::vector<std::uint32_t> issued;
    std::uint64_t serial = 0;
  };

  Ticket& TicketOf(std::optional<Key> key, Word word);
  [[noreturn]] void Reject(const Ticket& ticket, const char* problem) const;
  void Expect(const char* what, std::uint64_t actual, std::uint64_t least,
              std::uint64_t most) const;
  void AuditFrequency(const Ticket& ticket, std::uint64_t frequency) const;
  void AuditTickets();
  void AuditMetrics(const CacheMetrics& metrics, const Tally& tally) const;
  void FillBooks();

  const Flags& flags_;
  const std::size_t quota_;
  std::vector<Ticket> tickets_;
  std::vector<KeyRecord> keys_;
  std::vector<Book> books_;
  std::vector<std::uint32_t> spare_;      // Free, and in no book.
  std::vector<std::uint32_t> residents_;  // At the last audit.
  Relaxed<Stamp> cleared_;
  Relaxed<Stamp> stopped_clock_;  // 0 while it runs.
  Relaxed<std::uint64_t> resizes_begun_;
  Relaxed<std::uint64_t> resizes_ended_;
};

}  // namespace lfu::stress

#endif  // LFU_TOOLS_STRESS_LEDGER_H_
