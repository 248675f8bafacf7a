// Lets one set of options, written for plain numbers, configure a cache of any key and value.

#ifndef LFU_TOOLS_COMMON_TRANSLATE_OPTIONS_H_
#define LFU_TOOLS_COMMON_TRANSLATE_OPTIONS_H_

#include "lfu/options.h"

namespace lfu::tools {

// A copy of `from` whose functions are given decode_key(const K&) and decode_value(const V&).
template <class K, class V, class FromKey, class FromValue>
Options<K, V> TranslateOptions(const Options<FromKey, FromValue>& from, auto decode_key,
                               auto decode_value) {
  const auto relay = [&](const auto& function, auto& to) {
    if (!function) return;
    to = [=](const K& key, const V& value, auto... rest) {
      return function(decode_key(key), decode_value(value), rest...);
    };
  };
  Options<K, V> to{.capacity = from.capacity,
                   .shards = from.shards,
                   .policy = from.policy,
                   .max_frequency = from.max_frequency,
                   .expire_after_write = from.expire_after_write,
                   .expire_after_access = from.expire_after_access,
                   .refresh_after_write = from.refresh_after_write,
                   .clock = from.clock,
                   .hash_seed = from.hash_seed,
                   .expiry_jitter = from.expiry_jitter,
                   .miss_cost = from.miss_cost};
  relay(from.weigher, to.weigher);
  relay(from.on_evict, to.on_evict);
  relay(from.on_removal, to.on_removal);
  relay(from.expire_after, to.expire_after);
  if (from.on_refresh_failure) {
    to.on_refresh_failure = [decode_key, function = from.on_refresh_failure](
                                const K& key, const absl::Status& error) {
      return function(decode_key(key), error);
    };
  }
  return to;
}

}  // namespace lfu::tools

#endif  // LFU_TOOLS_COMMON_TRANSLATE_OPTIONS_H_
