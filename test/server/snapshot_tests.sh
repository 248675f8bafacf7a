# shellcheck shell=bash disable=SC2154
# Restarting with --snapshot.

# Leaves a file named saved that holds one item.
save_one() {
  start --snapshot saved "$@"
  expect 'item a' request /items/a
  stop
}

test_a_restart_serves_what_was_cached_without_a_load() {
  start --snapshot saved 2>log
  grep -q 'starting anyway: .*saved.*No such file' log || fail "it said '$(cat log)'"
  printf 'any\0bytes\xff' >item
  expect 204 status /items/%00%FF --upload-file item
  request '/items/hot?[1-5]' >/dev/null
  request /items/gone >/dev/null
  expect 204 status /items/gone -X DELETE
  stop
  expect 'lfu-server: saved saved (items: 2)' tail -n 1 log

  start --snapshot saved 2>log
  expect 'lfu-server: restored saved (items: 2, expired: 0, skipped: 0)' cat log
  expect hot jq --raw-output '.[0].key' <(request /hottest)
  request /items/%00%FF | cmp item
  expect 'item hot' request /items/hot
  expect 0 metric loads_total
}

test_an_item_that_expired_while_the_server_was_down_is_not_restored() {
  save_one --expire-ms 200
  sleep 0.25
  start --snapshot saved
  expect 0 metric entries
}

test_a_damaged_snapshot_is_explained_and_replaced() {
  save_one
  head -c -1 saved >short
  sed 's/item a/item b/' saved >changed
  echo 'These are notes, and were never a snapshot.' >text
  local file
  for file in short changed text; do
    start --snapshot "$file" 2>log
    grep -q "^lfu-server: starting anyway: .*$file" log || fail "it said '$(cat log)'"
    expect 'item a' request /items/a
    stop
    start --snapshot "$file"
    expect 1 metric entries
    stop
  done
}

test_a_snapshot_holds_a_load_that_was_under_way_at_the_stop() {
  start --snapshot saved --origin-delay-ms 1000
  request /items/a >/dev/null &
  eventually 1 metric misses_total
  stop
  start --snapshot saved
  expect 1 metric entries
}

test_a_server_that_is_killed_or_cannot_listen_leaves_the_snapshot_alone() {
  save_one
  cp saved before
  start --snapshot saved
  expect 'item b' request /items/b
  refused 'cannot listen' --snapshot saved --capacity-bytes 1 --port "$port"
  kill -KILL "$pid"
  wait "$pid" || true
  unset "running[$pid]"
  cmp saved before
}

test_a_snapshot_that_cannot_be_saved_is_an_error() {
  start --snapshot missing/saved 2>log
  expect 'item a' request /items/a
  kill -TERM "$pid"
  if wait "$pid"; then fail "it exited with 0"; fi
  unset "running[$pid]"
  grep -q '^lfu-server: not saved: .*missing/saved' log || fail "it said '$(cat log)'"
}
