// Joins the door in ops/transfer.h to the format, through the codecs. A `place` is a path or a
// stream. The user's code is called only from these templates, so an exception never has to pass
// through the compiled library, which may be built without them.

#ifndef LFU_INTERNAL_SNAPSHOT_SAVE_AND_RESTORE_H_
#define LFU_INTERNAL_SNAPSHOT_SAVE_AND_RESTORE_H_

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>
#include <type_traits>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "lfu/codec.h"
#include "lfu/internal/ops/transfer.h"
#include "lfu/internal/snapshot/format.h"
#include "lfu/internal/snapshot/io.h"
#include "lfu/internal/store/standing.h"

namespace lfu::internal {

template <class Core, class Options>
Layout LayoutOf(const Options& options) {
  return {options.schema, TypeName<typename Core::Key>(), TypeName<typename Core::Value>()};
}

// In nanoseconds since 1970.
template <class Options>
std::int64_t WallTime(const Options& options) {
  const auto now = options.wall_clock ? options.wall_clock() : std::chrono::system_clock::now();
  return std::chrono::duration_cast<std::chrono::nanoseconds>(now.time_since_epoch()).count();
}

template <class Core, class Options, class Report>
absl::Status WriteEntries(Core& core, Sink& sink, const Options& options, Report& report) {
  using K = typename Core::Key;
  using V = typename Core::Value;
  // The wall clock is read first here and last in ReadEntries, so a delay lengthens no life.
  const std::int64_t saved_at = WallTime(options);
  Export entries(core);
  SnapshotWriter writer(sink);
  absl::Status status = writer.Begin(LayoutOf<Core>(options), saved_at);
  while (status.ok() && !entries.done()) {
    entries.Advance(
        [&](const K& key, const V& value, const Standing& standing, const Times& times) {
          writer.Add(
              standing, times, [&](std::string& out) { CodecOf<K>::Encode(key, out); },
              [&](std::string& out) { CodecOf<V>::Encode(value, out); });
          ++report.entries;
          return !writer.full();
        });
    if (writer.full()) status = writer.Flush();
  }
  report.expired = entries.expired();
  return status.ok() ? writer.Finish() : status;
}

template <class Core>
bool AddRecord(Import<Core>& entries, const Record& record) {
  if (entries.IsFull()) return false;
  Decoded<typename Core::Key> key = CodecOf<typename Core::Key>::Decode(record.key);
  if (!key.ok()) return false;
  Decoded<typename Core::Value> value = CodecOf<typename Core::Value>::Decode(record.value);
  return value.ok() && entries.Add(*key, *value, record.standing, record.times);
}

// Reads to the end even if the cache is full, so that damage anywhere is reported.
template <class Core, class Options, class Report>
absl::Status ReadEntries(Core& core, Source& source, const Options& options, Report& report) {
  SnapshotReader reader(source);
  const absl::StatusOr<std::int64_t> saved_at = reader.Begin(LayoutOf<Core>(options));
  if (!saved_at.ok()) return saved_at.status();
  Import entries(core);
  const std::int64_t now = WallTime(options);
  const std::uint64_t downtime =
      now > *saved_at ? static_cast<std::uint64_t>(now) - static_cast<std::uint64_t>(*saved_at) : 0;
  for (;;) {
    const auto records = reader.Next();
    if (!records.ok() || records->empty()) return records.status();
    entries.CatchUp(downtime);
    for (const Record& record : *records) {
      if (entries.HasExpired(record.times)) {
        ++report.expired;
      } else {
        ++(AddRecord(entries, record) ? report.entries : report.skipped);
      }
    }
  }
}

template <class Place>
absl::Status Explained(const absl::Status& cause, const char* attempt,
                       [[maybe_unused]] const Place& place, std::size_t restored) {
  std::string message = attempt;
  if constexpr (std::is_same_v<Place, std::filesystem::path>) {
    message.append(" \"").append(PathText(place)).append("\": ");
  } else {
    message.append(" the stream: ");
  }
  message.append(cause.message().data(), cause.message().size());
  if (restored != 0) {
    message.append("; ").append(std::to_string(restored));
    message.append(restored == 1 ? " entry was" : " entries were").append(" restored before that");
  }
  return {cause.code(), message};
}

template <class Report, class Cache, class Place, class Options>
absl::StatusOr<Report> SaveTo(const Cache& cache, Place& place, const Options& options) {
  auto& core = TransferAccess::CoreOf(cache);
  Report report;
  const auto sink = OpenSink(place);
  const absl::Status status =
      sink.ok() ? WriteEntries(core, **sink, options, report) : sink.status();
  if (status.ok()) return report;
  return Explained(status, "cannot save to", place, 0);
}

template <class Report, class Cache, class Place, class Options>
absl::StatusOr<Report> RestoreFrom(Cache& cache, Place& place, const Options& options) {
  auto& core = TransferAccess::CoreOf(cache);
  Report report;
  const auto source = OpenSource(place);
  const absl::Status status =
      source.ok() ? ReadEntries(core, **source, options, report) : source.status();
  if (status.ok()) return report;
  return Explained(status, "cannot restore from", place, report.entries);
}

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_SNAPSHOT_SAVE_AND_RESTORE_H_
