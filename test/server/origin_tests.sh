# shellcheck shell=bash disable=SC2154
# One server in front of another. SIGSTOP makes the origin as slow as a test needs.

# Starts the origin, then a server with the given flags in front of it.
start_both() {
  start --origin-delay-ms 0
  origin_pid=$pid
  origin_port=$port
  [[ $* == *--origin-timeout-ms* ]] || set -- --origin-timeout-ms 300000 "$@"
  start --origin-port "$origin_port" "$@"
}

at_origin() { port=$origin_port "$@"; }

test_a_thousand_requests_at_once_for_ten_keys_on_one_thread_make_ten_loads() {
  (($(ulimit -S -n) >= 1100)) || ulimit -S -n 1100
  start_both --threads 1
  kill -STOP "$origin_pid"
  local i clients=()
  for ((i = 0; i < 1000; ++i)); do
    connect
    clients+=("$fd")
    printf 'GET /items/%d HTTP/1.0\r\n\r\n' $((i % 10)) >&"$fd"
  done
  eventually 1000 metric misses_total  # They all wait, and the one thread still answers.
  kill -CONT "$origin_pid"
  local lines
  for i in "${!clients[@]}"; do
    mapfile -t -u "${clients[i]}" lines
    [[ ${lines[-1]} == "item $((i % 10))" ]] || fail "request $i got '${lines[*]}'"
  done
  expect 10 metric loads_total
  expect 10 at_origin metric misses_total
  expect 0 at_origin metric hits_total
}

test_any_key_and_item_reach_the_origin_as_they_are() {
  start_both
  local path='/items/a%20b%0D%0A%3F%25%00%FF/c'
  head -c $((1 << 20)) /dev/urandom >item
  expect 204 status "$path" --upload-file item
  at_origin request "$path" | cmp item
  request "$path" | cmp item
  expect 0 metric loads_total
  expect 204 status "$path" -X DELETE
  expect 404 at_origin status "$path"
  expect 404 status "$path"
}

test_an_origin_that_hangs_gets_504_and_one_that_is_down_502() {
  start_both --origin-timeout-ms 1000
  kill -STOP "$origin_pid"
  expect 504 status /items/a
  kill -CONT "$origin_pid"
  stop "$origin_pid"
  expect 502 status /items/a
  expect 502 status /items/a -X PUT --data lost
  expect 0 metric entries
}

test_a_refresh_makes_no_request_wait() {
  start_both --refresh-ms 1
  expect 'item a' request /items/a
  expect 204 at_origin status /items/a -X PUT --data new
  kill -STOP "$origin_pid"
  sleep 0.05
  expect 'item a' request /items/a
  kill -CONT "$origin_pid"
  eventually new request /items/a
  expect 1 metric misses_total
}

test_a_refresh_drops_an_item_that_the_origin_has_deleted() {
  start_both --refresh-ms 1
  expect 'item a' request /items/a
  expect 204 at_origin status /items/a -X DELETE
  eventually 404 status /items/a
}

test_a_refresh_keeps_an_item_while_the_origin_is_down() {
  start_both --refresh-ms 1
  expect 'item a' request /items/a
  stop "$origin_pid"
  sleep 0.05
  expect 'item a' request /items/a
  eventually 1 metric load_failures_total
  expect 'item a' request /items/a
}

origin_connections() {
  grep -c " 0100007F:$(printf %04X "$origin_port") 01 " /proc/net/tcp || true
}

test_after_overlapping_writes_the_origin_decides() {
  start_both
  expect 'item a' request /items/a
  kill -STOP "$origin_pid"
  local value writers=()
  for value in first second; do
    expect 204 status /items/a -X PUT --data "$value" &
    writers+=($!)
  done
  eventually 2 origin_connections
  kill -CONT "$origin_pid"
  for value in "${writers[@]}"; do wait "$value"; done
  expect 0 metric entries
  expect "$(at_origin request /items/a)" request /items/a
}
