// Keeps what on_removal hears.

#ifndef LFU_TEST_SUPPORT_RECORDER_H_
#define LFU_TEST_SUPPORT_RECORDER_H_

#include <compare>
#include <functional>
#include <mutex>
#include <string>
#include <vector>

#include "lfu/options.h"

namespace lfu::test {

struct Notice {
  auto operator<=>(const Notice&) const = default;  // NOLINT(modernize-use-nullptr)

  int key;
  int value;
  RemovalCause cause;
};

// As in "1=10 evicted".
std::string ToString(const Notice& notice);

class Recorder {
 public:
  // For Options::on_removal. Any thread may call it.
  std::function<void(const int&, const int&, RemovalCause)> Listener();

  // Each of these returns the notices since the last, the text as in "1=10 replaced, 2=20 evicted".
  std::vector<Notice> TakeNotices();
  std::string Take();
  std::string TakeSorted();  // For calls that promise no order.

 private:
  std::mutex mutex_;
  std::vector<Notice> notices_;
};

}  // namespace lfu::test

#endif  // LFU_TEST_SUPPORT_RECORDER_H_
