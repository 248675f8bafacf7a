#!/usr/bin/env bash
# usage: server_test.sh LFU_SERVER TEST
#
# Runs one test against a server of its own on loopback. A slow machine can make a test miss the
# overlap that it aims for, but never makes it fail.
set -euo pipefail

server=$(realpath "$1")
pid=
scratch=$(mktemp -d)
trap '[[ -z $pid ]] || kill -KILL "$pid"; rm -rf "$scratch"' EXIT
cd "$scratch"

fail() { echo "FAILED: $*" >&2; exit 1; }

# expect WANTED COMMAND...: the command prints WANTED.
expect() {
  local got
  got=$("${@:2}")
  [[ $got == "$1" ]] || fail "'${*:2}' printed '$got', not '$1'"
}

# Starts the server with the given flags, and sets pid and port. Items age only if a test asks.
start() {
  local line flags=("$@")
  [[ $* == *--expire-ms* ]] || flags+=(--expire-ms 0)
  [[ $* == *--refresh-ms* ]] || flags+=(--refresh-ms 0)
  mkfifo announcement
  "$server" --port 0 "${flags[@]}" >announcement &
  pid=$!
  read -r line <announcement
  [[ $line =~ ^listening\ on\ http://127\.0\.0\.1:([0-9]+)$ ]] || fail "the server said '$line'"
  port=${BASH_REMATCH[1]}
}

stop() {
  local stopping=$pid
  pid=
  kill -TERM "$stopping"
  wait "$stopping" || fail "the server exited with $?"
}

# These take a path, then options for curl.
request() { curl -q --silent --show-error --noproxy '*' "http://127.0.0.1:$port$1" "${@:2}"; }
status() { request "$@" --output /dev/null --write-out '%{http_code}'; }

metric() { request /metrics | awk -v name="lfu_$1{cache=\"items\"}" '$1 == name { print $2 }'; }
await_miss() { until (($(metric misses_total) > 0)); do sleep 0.01; done; }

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
  await_miss
  expect 204 status /items/a -X PUT --data new
  wait "$reader"
  expect new request /items/a
}

test_a_refresh_reloads_what_was_put() {
  start --refresh-ms 1
  expect 204 status /items/a -X PUT --data mine
  sleep 0.05
  expect mine request /items/a
  expect 1 metric loads_total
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

test_an_oversized_key_is_refused() {
  start
  local longest size
  longest=$(printf '%0256d' 0)
  expect 200 status "/items/$longest"
  expect 414 status "/items/${longest}0" -X PUT --data x
  expect 414 status "/items/${longest}0" -X DELETE
  # The last two are either side of httplib's own limit on a request line.
  for size in 257 8000 9000; do expect 414 status "/items/$(printf "%0${size}d" 0)"; done
  expect 1 metric entries
}

test_an_oversized_body_is_refused_however_it_is_sent() {
  start
  head -c $((1 << 20)) /dev/zero >largest
  head -c $(((1 << 20) + 1)) /dev/zero >oversized
  gzip --keep oversized
  expect 204 status /items/a --upload-file - <largest
  expect 413 status /items/a --upload-file oversized
  expect 413 status /items/a --upload-file oversized --header 'Transfer-Encoding: chunked'
  expect 413 status /items/a --upload-file oversized.gz --header 'Content-Encoding: gzip'
  expect 413 status /items/a --upload-file oversized -X DELETE
  expect 413 status /items/a --upload-file oversized -X POST
  request /items/a | cmp largest
}

test_other_bad_requests_get_a_4xx() {
  start
  expect 404 status /items/
  expect 404 status /elsewhere
  expect 415 status /items/a -X PUT --form name=value
  expect 400 status /items/a -X PUT --data 'not gzip' --header 'Content-Encoding: gzip'
  expect 0 metric entries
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

test_sigterm_lets_a_request_under_way_finish() {
  start --origin-delay-ms 1000
  request /items/a >reply &
  local reader=$!
  await_miss
  stop
  wait "$reader"
  expect 'item a' cat reply
}

test_sigterm_straight_after_the_start_stops_it() {
  start
  stop
}

test_a_port_in_use_is_a_clear_error() {
  start
  if LC_ALL=C timeout 60 "$server" --port "$port" 2>error; then fail "a second server started"; fi
  expect "lfu-server: cannot listen on 127.0.0.1:$port: Address already in use" cat error
}

test_a_bad_flag_is_named() {
  local flag
  for flag in --port=65536 --threads=0 --capacity-bytes=0 --capacity-bytes=-1 --expire-ms=-1; do
    if timeout 60 "$server" "$flag" 2>error; then fail "$flag was accepted"; fi
    grep -q -e "^${flag%=*}: " error || fail "$flag got '$(cat error)'"
  done
}

"$2"
[[ -z $pid ]] || stop
