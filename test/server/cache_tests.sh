# shellcheck shell=bash disable=SC2154
# What the routes show of the cache.

test_a_burst_for_one_key_causes_one_load() {
  start --origin-delay-ms 1000
  request '/items/hot?[1-40]' --parallel --parallel-immediate --no-progress-meter --output 'reply#1'
  expect 40 grep -cx 'item hot' <(cat reply*)
  expect 1 metric loads_total
  expect 40 echo $(($(metric hits_total) + $(metric misses_total)))
}

test_a_put_is_served_without_a_load() {
  start
  printf 'any\0bytes\xff' >item
  expect 204 status /items/a --upload-file item
  request /items/a | cmp item
  expect 0 metric loads_total
}

test_a_deleted_item_is_gone_until_it_is_put() {
  start
  expect 'item a' request /items/a
  expect 204 status /items/a -X DELETE
  expect 404 status /items/a
  expect 204 status /items/a -X PUT --data back
  expect back request /items/a
}

test_a_put_wins_over_a_load_under_way() {
  start --origin-delay-ms 1000
  request /items/a >/dev/null &
  local reader=$!
  eventually 1 metric misses_total
  expect 204 status /items/a -X PUT --data new
  wait "$reader"
  expect new request /items/a
}

test_a_refresh_reloads_what_was_put() {
  start --refresh-ms 1
  expect 204 status /items/a -X PUT --data mine
  sleep 0.05
  expect mine request /items/a
  eventually 1 metric loads_total
  expect 0 metric misses_total
}

test_an_expired_item_is_loaded_again() {
  start --expire-ms 1
  expect 'item a' request /items/a
  sleep 0.05
  expect 'item a' request /items/a
  expect 2 metric misses_total
}

test_the_byte_budget_evicts_and_the_origin_keeps() {
  start --capacity-bytes 25000
  head -c 10000 /dev/urandom >item
  local key
  for key in a b c d e; do expect 204 status "/items/$key" --upload-file item; done
  expect 2 metric entries
  expect 3 metric evictions_total
  for key in a b c d e; do request "/items/$key" | cmp item; done
}

test_no_cache_keeps_nothing() {
  start --no-cache
  expect 'item a' request /items/a
  expect 204 status /items/b -X PUT --data mine
  expect mine request /items/b
  expect 0 metric entries
}

test_hottest_lists_odd_keys_escaped_and_in_order() {
  start
  expect '[]' request /hottest
  request '/items/%22q%22%5C?[1-4]' >/dev/null
  request '/items/a%0Ab%00/%3Cc%3E?[1-3]' >/dev/null
  request '/items/caf%C3%A9?[1-2]' >/dev/null
  request '/items/%FF' >/dev/null
  request /hottest >hottest
  iconv -f UTF-8 -t UTF-8 hottest >/dev/null
  expect '[["\"q\"\\",4],["a\nb\u0000/<c>",3],["caf\u00e9",2],["\ufffd",1]]' \
    jq --ascii-output --compact-output 'map([.key, .frequency])' hottest
}

test_promtool_accepts_the_metrics() {
  if ! command -v promtool >/dev/null; then
    [[ -z ${CI:-} ]] || fail "promtool is not on the PATH"
    echo "skipped: promtool is not on the PATH; ./dev test fetches it"
    exit 77
  fi
  start
  request '/items/a?[1-3]' >/dev/null
  expect 2 metric hits_total
  request /metrics | promtool check metrics
}
