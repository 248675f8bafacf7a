#ifndef LFU_INTERNAL_BASE_COLUMN_H_
#define LFU_INTERNAL_BASE_COLUMN_H_

#include <algorithm>
#include <bit>
#include <cstddef>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>
#include <vector>

#include "lfu/internal/base/port.h"

namespace lfu::internal {

// The most slots by which a shard's columns grow or shrink in one step.
inline constexpr std::size_t kPageSlots = std::size_t{1} << 14;

// An array with no spare memory, that changes size without a long pause or a second copy of itself.
// It is kept in pages, all full but the last, so a change moves at most one page's elements.
template <class T>
class Column {
 public:
  Column() = default;
  Column(Column&& other) noexcept { swap(other); }
  Column& operator=(Column other) noexcept {
    swap(other);
    return *this;
  }

  std::size_t size() const { return size_; }

  LFU_INLINE T& operator[](std::size_t i) const {
    if (only_page_ != nullptr) [[likely]] {
      return only_page_[i];
    }
    return pages_[i / kPerPage].get()[i % kPerPage];
  }

  // All the elements, if they are in one page, or else null.
  T* flat() const { return only_page_; }

  // Sets the size. New elements are value-initialised. Changes nothing if it throws.
  void Refit(std::size_t size) requires std::is_trivially_destructible_v<T> {
    const std::size_t kept = (std::min)(size_, size);
    Refit(size, kept);
    for (std::size_t i = kept; i < size; ++i) std::construct_at(&(*this)[i]);
  }

  // For an owner that constructs and destroys the elements, of which the first `live` exist.
  void Refit(std::size_t size, std::size_t live) {
    if (size == size_) return;
    const std::size_t kept = (std::min)(size, size_) / kPerPage;  // Full before and after.
    std::vector<Page> added;
    for (std::size_t at = kept * kPerPage; at < size; at += kPerPage) {
      added.push_back(NewPage((std::min)(size - at, kPerPage)));
    }
    const std::size_t pages = kept + added.size();
    if (pages > pages_.capacity()) pages_.reserve(pages + pages / 2);
    for (std::size_t i = kept * kPerPage; i < live; ++i) {
      T* const from = std::addressof((*this)[i]);
      std::construct_at(added.front().get() + i % kPerPage, std::move(*from));
      std::destroy_at(from);
    }
    pages_.resize(kept);
    for (Page& page : added) pages_.push_back(std::move(page));
    only_page_ = pages == 1 ? pages_.front().get() : nullptr;
    size_ = size;
  }

  void swap(Column& other) noexcept {
    std::swap(only_page_, other.only_page_);
    pages_.swap(other.pages_);
    std::swap(size_, other.size_);
  }

 private:
  static constexpr std::size_t kPageBytes = std::size_t{1} << 20;
  static constexpr std::size_t kPerPage =
      std::clamp<std::size_t>(std::bit_floor(kPageBytes / sizeof(T)), 1, kPageSlots);

  // An element that is a whole number of cache lines should not straddle one more.
  static constexpr std::align_val_t kAlignment{
      sizeof(T) % kCacheLine == 0 ? (std::max)(alignof(T), kCacheLine) : alignof(T)};
  static constexpr bool kOverAligned =
      static_cast<std::size_t>(kAlignment) > __STDCPP_DEFAULT_NEW_ALIGNMENT__;

  struct FreePage {
    void operator()(T* page) const {
      kOverAligned ? ::operator delete(page, kAlignment) : ::operator delete(page);
    }
  };
  using Page = std::unique_ptr<T, FreePage>;

  static Page NewPage(std::size_t count) {
    const std::size_t bytes = count * sizeof(T);
    return Page(
        static_cast<T*>(kOverAligned ? ::operator new(bytes, kAlignment) : ::operator new(bytes)));
  }

  T* only_page_ = nullptr;
  std::vector<Page> pages_;
  std::size_t size_ = 0;
};

}  // namespace lfu::internal

#endif  // LFU_INTERNAL_BASE_COLUMN_H_
