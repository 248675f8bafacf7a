#include "test/support/recorder.h"

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>

namespace lfu::test {
namespace {

std::string Join(const std::vector<Notice>& notices) {
  std::string text;
  for (const Notice& notice : notices) text += (text.empty() ? "" : ", ") + ToString(notice);
  return text;
}

}  // namespace

std::string ToString(const Notice& notice) {
  constexpr std::array kCauses = {"evicted", "expired", "removed", "replaced", "cleared"};
  return std::to_string(notice.key) + "=" + std::to_string(notice.value) + " " +
         kCauses.at(static_cast<std::size_t>(notice.cause));
}

std::function<void(const int&, const int&, RemovalCause)> Recorder::Listener() {
  return [this](int key, int value, RemovalCause cause) {
    const std::lock_guard lock(mutex_);
    notices_.push_back({key, value, cause});
  };
}

std::vector<Notice> Recorder::TakeNotices() {
  const std::lock_guard lock(mutex_);
  return std::exchange(notices_, {});
}

std::string Recorder::Take() { return Join(TakeNotices()); }

std::string Recorder::TakeSorted() {
  std::vector<Notice> notices = TakeNotices();
  std::sort(notices.begin(), notices.end());
  return Join(notices);
}

}  // namespace lfu::test
