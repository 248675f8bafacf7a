// Reads a trace from a string, and spells out the result for comparison.

#ifndef LFU_TEST_SIM_READING_H_
#define LFU_TEST_SIM_READING_H_

#include <gmock/gmock.h>

#include <cstdint>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "test/sim/scratch_dir.h"
#include "tools/trace/trace.h"

namespace lfu::trace {

inline absl::StatusOr<Trace> Read(const std::string& bytes, const ReadOptions& options = {},
                                  const std::string& name = "trace") {
  const test::ScratchDir dir;
  return ReadTrace(dir.Write(name, bytes), options);
}

// The keys as letters in order of first appearance, then any sizes, or else the error. A write has
// "+" before its key, and a delete "-".
inline std::string Spell(const absl::StatusOr<Trace>& trace) {
  if (!trace.ok()) return absl::StrCat(trace.status().message());
  std::string text;
  for (std::size_t step = 0; step < trace->keys.size(); ++step) {
    if (trace->OpAt(step) != Op::kRead) text += trace->OpAt(step) == Op::kWrite ? '+' : '-';
    text += static_cast<char>('a' + trace->keys[step] % 26);
  }
  for (const std::uint64_t size : trace->sizes) text += " " + std::to_string(size);
  return text;
}

inline std::vector<std::string> Notes(const absl::StatusOr<Trace>& trace) {
  return trace.ok() ? trace->notes : std::vector{Spell(trace)};
}

struct Refusal {
  std::string bytes;
  ReadOptions options;
  const char* cause;
  const char* advice;
};

inline void ExpectRefusals(const std::vector<Refusal>& refusals) {
  using testing::HasSubstr;
  for (const Refusal& refusal : refusals) {
    EXPECT_THAT(Spell(Read(refusal.bytes, refusal.options)),
                testing::AllOf(HasSubstr("/trace: "), HasSubstr(refusal.cause),
                               HasSubstr(refusal.advice), testing::Not(HasSubstr("\n"))));
  }
}

}  // namespace lfu::trace

#endif  // LFU_TEST_SIM_READING_H_
