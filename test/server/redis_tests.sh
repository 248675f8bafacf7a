# shellcheck shell=bash disable=SC2154
# Servers that share a Redis.

redis() { redis-cli -s redis.sock "$@" 2>/dev/null || true; }

start_redis() {
  redis-server --port 0 --unixsocket redis.sock --save '' --logfile redis.log &
  redis_pid=$!
  running[redis_pid]=$redis_pid
  eventually PONG redis ping
}

start_member() { start --redis unix://redis.sock --redis-timeout-ms 300000 "$@"; }

# Starts two servers with the given flags. The first is reached through `other`.
start_pair() {
  start_member "$@"
  other_port=$port
  start_member "$@"
}

other() { port=$other_port "$@"; }

test_two_servers_load_a_key_once_and_hear_of_its_changes() {
  start_redis
  start --origin-delay-ms 0
  local origin=$port
  start_pair --origin-port "$origin"
  expect 'item a' request /items/a
  expect 'item a' other request /items/a
  port=$origin expect 1 metric misses_total
  port=$origin expect 0 metric hits_total

  expect 204 status /items/a -X PUT --data new
  expect new request /items/a
  eventually new other request /items/a
  expect 204 other status /items/a -X DELETE
  eventually 404 status /items/a
}

test_a_put_reaches_a_server_with_an_origin_of_its_own() {
  start_redis
  start_pair
  expect 'item a' other request /items/a
  expect 204 status /items/a -X PUT --data new
  eventually new other request /items/a
}

test_a_plain_client_of_redis_sees_and_changes_the_items() {
  start_redis
  start_member --redis-prefix shop: --expire-ms 3600000
  expect 'item a b' request /items/a%20b
  expect 'item a b' redis get 'shop:a b'
  (($(redis ttl 'shop:a b') > 3000)) || fail "the item does not have its lifetime"
  expect OK redis set 'shop:a b' theirs
  eventually theirs request /items/a%20b
  expect 1 redis lpush shop:list x
  expect 502 status /items/list
  expect 400 status /items/a%00lfu-lease%00xy
  expect 501 status /hottest
}

test_without_its_redis_a_server_reads_the_origin_and_refuses_writes() {
  start_redis
  start_member
  stop "$redis_pid"
  expect 'item a' request /items/a
  expect 502 status /items/a -X PUT --data new
  start_redis
  eventually 204 status /items/a -X PUT --data newer
  expect newer redis get items:a
}

test_a_redis_that_hangs_only_delays_a_read() {
  start_redis
  start --redis unix://redis.sock --redis-timeout-ms 3000 --threads 1
  kill -STOP "$redis_pid"
  expect 'item a' request /items/a
  kill -CONT "$redis_pid"
}

test_sigterm_lets_a_load_for_the_fleet_finish() {
  start_redis
  start_member --origin-delay-ms 1000 --threads 1
  request /items/a >reply &
  local reader=$!
  eventually 1 metric misses_total
  stop
  wait "$reader"
  expect 'item a' cat reply
  expect 'item a' redis get items:a
}

test_a_redis_that_cannot_be_used_is_explained_without_its_password() {
  refused 'No such file' --redis unix://:hunter2@missing.sock
  if grep hunter2 error; then fail "the password was shown"; fi
  refused 'no scheme' --redis missing.sock
  refused '--redis: it is empty' --redis ''
  refused 'not refreshed' --redis unix://missing.sock --refresh-ms 5
  refused excludes --redis unix://missing.sock --snapshot file
}

test_the_fleet_demonstration_loads_each_key_once() {
  "$root/examples/server/fleet.sh" "$server" | tee report
  expect '100 0' paste -sd ' ' <(awk '/^(Cold|Warm)/ { print $(NF - 1) }' report)
  grep -q '^Every server had given the new value [0-9.]* ms' report
}
