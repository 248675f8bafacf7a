# shellcheck shell=bash disable=SC2154
# Starting, stopping, and running short of connections.

test_sigterm_lets_a_request_under_way_finish() {
  start --origin-delay-ms 1000
  request /items/a >reply &
  local reader=$!
  eventually 1 metric misses_total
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
  refused "lfu-server: cannot listen on 127.0.0.1:$port: Address already in use" --port "$port"
}

test_a_bad_flag_is_named() {
  local flag
  for flag in --port=65536 --threads=0 --capacity-bytes=0 --capacity-bytes=-1 --expire-ms=-1 \
    --max-connections=0 --origin-port=0 --origin-port=8080; do
    refused "${flag%=*}: " "$flag"
  done
}

test_sigterm_closes_an_idle_connection_and_finishes_an_upload() {
  start
  local idle line
  connect
  idle=$fd
  connect
  printf 'PUT /items/a HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\n' >&"$fd"
  read -r line <&"$fd"
  expect $'HTTP/1.1 100 Continue\r' echo "$line"
  kill -TERM "$pid"
  expect '' cat <&"$idle"
  printf ab >&"$fd"
  expect 1 grep -c '^HTTP/1.1 204' <&"$fd"
  exec {fd}>&-
  reap "$pid"
}

test_a_silent_client_loses_its_place_to_one_that_waits() {
  start --max-connections 1
  connect
  expect 'item a' request /items/a
  read -r -t 0 <&"$fd" || fail "both were served at once"
}

test_running_out_of_descriptors_only_delays_clients() {
  local limit
  limit=$(ulimit -S -n)
  ulimit -S -n 24
  start --origin-delay-ms 200
  ulimit -S -n "$limit"
  request '/items/a?[1-40]' --parallel --parallel-immediate --no-progress-meter \
    -H 'Connection: close' --output 'reply#1'
  expect 40 grep -cx 'item a' <(cat reply*)
}
