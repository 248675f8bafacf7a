#ifndef LFU_TOOLS_TRACE_LINE_READER_H_
#define LFU_TOOLS_TRACE_LINE_READER_H_

#include <algorithm>
#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "tools/trace/stream.h"

namespace lfu::trace {

inline constexpr std::size_t kMaxLineBytes = std::size_t{1} << 20;

struct Line {
  std::size_t number = 0;  // From 1, as an editor counts.
  std::string text;
  bool terminated = true;  // False for a last line with no line end, which may be cut short.
};

// Appends `next` to a row that goes on over several lines, of which `last_number` is the last.
inline void ContinueRow(const Line& next, std::string& row, std::size_t& last_number) {
  row.append(std::min(next.number - last_number, kMaxLineBytes), '\n').append(next.text);
  last_number = next.number;
}

// Says that `line` was left out as incomplete.
std::string CutShortNote(const Line& line);

// Splits text at LF, CRLF or CR, dropping blank lines and byte-order marks. It stops at binary
// data or an overlong line without reading further.
class LineReader {
 public:
  // Reads ahead to fill sample().
  explicit LineReader(std::unique_ptr<Stream> stream);

  // The first few hundred lines, from which to work out the layout. Next returns them too.
  const std::vector<Line>& sample() const { return sample_; }

  // Returns false at the end or on an error, which status() tells apart.
  bool Next(Line& line);

  const absl::Status& status() const { return status_; }

 private:
  bool ReadNonBlank(Line& line);
  bool Read(Line& line);

  std::unique_ptr<Stream> stream_;
  std::vector<Line> sample_;
  std::size_t replayed_ = 0;
  std::size_t lines_read_ = 0;
  absl::Status status_;
};

}  // namespace lfu::trace

#endif  // LFU_TOOLS_TRACE_LINE_READER_H_
