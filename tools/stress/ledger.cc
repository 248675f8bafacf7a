#include "tools/stress/ledger.h"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <numeric>
#include <utility>

#include "absl/base/config.h"
#include "absl/strings/str_format.h"

namespace lfu::stress {
namespace {

// A word's low half is the number of its ticket.
std::uint32_t NumberOf(Word word) { return static_cast<std::uint32_t>(word); }

// Orders the ledger's relaxed accesses with the cache's. ThreadSanitizer supports no fences.
void Fence() {
#if !defined(ABSL_HAVE_THREAD_SANITIZER)
  std::atomic_thread_fence(std::memory_order_seq_cst);
#endif
}

}  // namespace

Stamp Now() {
  Fence();
  const Duration time = std::chrono::steady_clock::now().time_since_epoch();
  return time.count();
}

void Fail(const Flags& flags, const std::string& problem) {
  static std::mutex first;
  first.lock();
  absl::FPrintF(stderr, "%sFAILED: %s\nseed: %d\nrepeat with: %s\n",
                isatty(STDERR_FILENO) != 0 ? "\r\033[K" : "", problem, flags.seed, flags.command);
  std::_Exit(1);  // Other threads are still in the cache, and may never come out.
}

Tally& Tally::operator+=(const Tally& other) {
  for (const auto count :
       {&Tally::hits, &Tally::misses, &Tally::hits_or_misses, &Tally::loads, &Tally::load_failures,
        &Tally::evictions, &Tally::expirations, &Tally::departures, &Tally::on_evict_calls}) {
    this->*count += other.*count;
  }
  return *this;
}

Ledger::Ledger(const Flags& flags, std::size_t quota)
    : flags_(flags),
      quota_(quota),
      tickets_(flags.keys + flags.threads * quota),
      keys_(flags.keys),
      books_(flags.threads),
      spare_(tickets_.size()) {
  std::iota(spare_.begin(), spare_.end(), 0);
  FillBooks();
}

std::size_t Ledger::WeightOf(Word word) const {
  return 1 + (word * 0x9e3779b97f4a7c15 >> 32 ^ word) % flags_.max_weight;
}

Duration Ledger::LifetimeOf(Word word) const {
  if (flags_.expire_after != Duration::zero()) {
    return flags_.expire_after / 15 * static_cast<int>(word * 0x9e3779b97f4a7c15 >> 60);
  }
  const bool forever = flags_.expire_after_write == Duration::zero();
  return forever ? Duration::max() : flags_.expire_after_write;
}

TimePoint Ledger::Clock() const {
  const Stamp stopped = stopped_clock_.Load();
  return stopped != 0 ? TimePoint(Duration(stopped)) : std::chrono::steady_clock::now();
}

Ledger::Start Ledger::Begin(Key key) const {
  return {std::max(cleared_.Load(), keys_[key].overwritten.Load()), Now()};
}

Word Ledger::Issue(std::size_t worker, Key key, std::optional<Duration> ttl) {
  Book& book = books_[worker];
  const std::uint32_t number = book.issued.emplace_back(book.free.back());
  book.free.pop_back();
  const std::uint64_t serial = ++book.serial * books_.size() + worker;
  const Word word = (serial << 1 | 1) << 32 | number;
  tickets_[number] = {.word = word,
                      .key = key,
                      .lifetime = ttl.value_or(LifetimeOf(word)),
                      .retimings = keys_[key].retimings_ended.Load()};
  return word;
}

void Ledger::Settle(Word word, Stored stored) {
  Ticket& ticket = tickets_[NumberOf(word)];
  ticket.stored.Store(stored);
  ticket.settled.Store(Now());
}

void Ledger::CheckRead(std::optional<Key> key, Word word, Start start) {
  const Ticket& ticket = TicketOf(key, word);
  const Stamp settled = ticket.settled.Load();
  if (ticket.stored.Load() == Stored::kNo) Reject(ticket, "was read, though its write was refused");
  if (settled < start.floor) Reject(ticket, "was read after a write had replaced or removed it");
  if (ticket.reported.Load() < start.time) Reject(ticket, "was read after it was reported gone");
  if (settled < start.time && Duration(start.time - settled) > ticket.lifetime &&
      keys_[ticket.key].retimings_begun.Load() == ticket.retimings) {
    Reject(ticket, "was read after its deadline");
  }
}

void Ledger::CheckKey(Key key) const { Expect("a listed key", key, 0, keys_.size() - 1); }

void Ledger::CountHit(Key key, Word word) {
  TicketOf(key, word).hits.FetchAdd(1);
  keys_[key].uses.FetchAdd(1);
}

void Ledger::Report(Key key, Word word, RemovalCause cause) {
  Ticket& ticket = TicketOf(key, word);
  for (std::uint32_t reports = 0; !ticket.reports.CompareExchange(reports, 1);) {
    if (reports != 0) Reject(ticket, "was reported twice");
  }
  ticket.reported.Store(Now());
  if (cause == RemovalCause::kReplaced) {
    keys_[key].uses.FetchAdd(1);
  } else {
    keys_[key].left.Store(true);
  }
}

void Ledger::CheckCapacity(absl::FunctionRef<std::size_t()> read_weight,
                           absl::FunctionRef<std::size_t()> read_capacity) const {
  const std::uint64_t ended = resizes_ended_.Load();
  Fence();
  const std::size_t weight = read_weight();
  const std::size_t capacity = read_capacity();
  Fence();
  const std::size_t limit = resizes_begun_.Load() == ended ? capacity : flags_.capacity;
  if (weight > limit) {
    Fail(flags_, absl::StrFormat("the cache holds %d, over its capacity of %d", weight, limit));
  }
}

void Ledger::Resizing(absl::FunctionRef<void()> resize) {
  resizes_begun_.FetchAdd(1);
  Fence();
  resize();
  Fence();
  resizes_ended_.FetchAdd(1);
}

void Ledger::Retiming(Key key, absl::FunctionRef<void()> retime) {
  keys_[key].retimings_begun.FetchAdd(1);
  Fence();
  retime();
  Fence();
  keys_[key].retimings_ended.FetchAdd(1);
}

void Ledger::Audit(Target& target, absl::FunctionRef<Tally()> tally) {
  const Start start = Begin();
  stopped_clock_.Store(start.time);
  target.CleanUp();
  if (!target.IsConsistent()) Fail(flags_, "the cache's index, order, timers and budget disagree");

  const std::vector<std::pair<Key, Word>> items = target.Items();
  std::vector<std::uint64_t> frequencies;
  std::size_t weight = 0;
  for (const auto& [key, word] : items) {
    CheckKey(key);
    CheckRead(key, word, {Begin(key).floor, start.time});
    Ticket& ticket = TicketOf(key, word);
    ticket.resident = true;
    weight += WeightOf(word);
    AuditFrequency(ticket, frequencies.emplace_back(target.GetFreq(key)));
  }
  AuditTickets();
  for (KeyRecord& record : keys_) {
    record = {.overwritten = record.overwritten,
              .retimings_begun = record.retimings_begun,
              .retimings_ended = record.retimings_ended};
  }
  for (std::size_t i = 0; i < items.size(); ++i) keys_[items[i].first].frequency = frequencies[i];

  const CacheMetrics metrics = target.Metrics();
  Expect("the weight of the contents", weight, 0, target.Cap());
  Expect("Metrics().weight", metrics.weight, weight, weight);
  Expect("Len()", target.Len(), items.size(), items.size());
  AuditMetrics(metrics, tally());
  stopped_clock_.Store(0);
}

Ledger::Ticket& Ledger::TicketOf(std::optional<Key> key, Word word) {
  if (word == kTorn) Fail(flags_, "a value is torn, or changed while it was being read");
  if (NumberOf(word) >= tickets_.size() || tickets_[NumberOf(word)].word != word) {
    Fail(flags_, absl::StrFormat("value %#x was never written, or left in an earlier round", word));
  }
  Ticket& ticket = tickets_[NumberOf(word)];
  if (key && *key != ticket.key) Reject(ticket, "turned up under another key");
  return ticket;
}

void Ledger::Reject(const Ticket& ticket, const char* problem) const {
  Fail(flags_, absl::StrFormat("value %#x of key %d %s", ticket.word, ticket.key, problem));
}

void Ledger::Expect(const char* what, std::uint64_t actual, std::uint64_t least,
                    std::uint64_t most) const {
  if (actual >= least && actual <= most) return;
  Fail(flags_, absl::StrFormat("%s is %d, but should be %d%s", what, actual, least,
                               least == most ? "" : absl::StrFormat(" to %d", most)));
}

void Ledger::AuditFrequency(const Ticket& ticket, std::uint64_t frequency) const {
  if (flags_.policy != Policy::kLfu && flags_.policy != Policy::kLfuFifo) return;
  const KeyRecord& record = keys_[ticket.key];
  // An entry that has been there all round has had every use of its key. Any other has had at
  // least the hits on its present value.
  const std::uint64_t sure = std::max<std::uint64_t>(record.frequency, 1) + record.uses.Load();
  const std::uint64_t least = record.left.Load()
                                  ? 1 + ticket.hits.Load()
                                  : sure - std::min<std::uint64_t>(sure, record.reloads.Load());
  const std::uint64_t most = sure + record.possible_uses.Load();
  if (frequency >= least && frequency <= most) return;
  Expect(absl::StrFormat("the frequency of key %d", ticket.key).c_str(), frequency, least, most);
}

void Ledger::AuditTickets() {
  std::vector<std::uint32_t> open = std::exchange(residents_, {});
  for (Book& book : books_) {
    open.insert(open.end(), book.issued.begin(), book.issued.end());
    book.issued.clear();
  }
  for (const std::uint32_t number : open) {
    Ticket& ticket = tickets_[number];
    const bool reported = ticket.reports.Load() != 0;
    if (std::exchange(ticket.resident, false)) {
      if (reported) Reject(ticket, "is resident, but was reported gone");
      ticket.stored.Store(Stored::kYes);
      residents_.push_back(number);
      continue;
    }
    const Stored stored = ticket.stored.Load();
    if (stored == Stored::kYes && !reported) Reject(ticket, "left without being reported");
    if (stored == Stored::kNo && reported) Reject(ticket, "was reported, but never stored");
    ticket.word = kTorn;
    spare_.push_back(number);
  }
  FillBooks();
}

void Ledger::AuditMetrics(const CacheMetrics& metrics, const Tally& tally) const {
  const auto equal = [this](const char* what, std::uint64_t actual, std::uint64_t expected) {
    Expect(what, actual, expected, expected);
  };
  Expect("Metrics().hits", metrics.hits, tally.hits, tally.hits + tally.hits_or_misses);
  equal("Metrics().hits + misses", metrics.hits + metrics.misses,
        tally.hits + tally.misses + tally.hits_or_misses);
  equal("Metrics().loads", metrics.loads, tally.loads);
  equal("Metrics().load_failures", metrics.load_failures, tally.load_failures);
  equal("Metrics().evictions", metrics.evictions, tally.evictions);
  equal("Metrics().expirations", metrics.expirations, tally.expirations);
  equal("the number of on_evict calls", tally.on_evict_calls, tally.departures);
}

void Ledger::FillBooks() {
  for (Book& book : books_) {
    for (; book.free.size() < quota_; spare_.pop_back()) book.free.push_back(spare_.back());
  }
}

}  // namespace lfu::stress
