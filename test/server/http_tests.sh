# shellcheck shell=bash disable=SC2154
# Requests that are unusual, malformed or too large.

test_an_oversized_key_is_refused() {
  start
  local longest size
  longest=$(printf '%0256d' 0)
  expect 200 status "/items/$longest"
  expect 414 status "/items/${longest}0" -X PUT --data x
  expect 414 status "/items/${longest}0" -X DELETE
  # The last two are either side of the limit on a whole target.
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

test_a_long_key_gets_414_on_a_small_stack() {
  ulimit -S -s 512
  start
  expect 414 status "/items/$(printf '%04000d' 0)"
  expect 'item a' request /items/a
}

peak_kib() { awk '$1 == "VmHWM:" { print $2 }' "/proc/$pid/status"; }

# One chunk of 100 MiB, which is all sent whatever the answer.
flood() {
  printf '%s HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n%x\r\n' "$1" $((100 << 20))
  head -c $((100 << 20)) /dev/zero
  printf '\r\n0\r\n\r\n'
}

test_every_route_refuses_a_huge_body_in_little_memory() {
  start --threads 1
  head -c $((100 << 20)) /dev/zero | gzip -1 >bomb
  local before line
  before=$(peak_kib)
  for line in 'PUT /items/a' 'DELETE /items/a' 'GET /items/a' 'GET /metrics' 'GET /hottest' \
    'POST /elsewhere'; do
    expect 413 raw_status < <(flood "$line")
    expect 413 status "${line#* }" -X "${line% *}" --data-binary @bomb -H 'Content-Encoding: gzip'
  done
  (($(peak_kib) - before < 16 << 10)) || fail "the peak rose from $before to $(peak_kib) KiB"
  expect 'item a' request /items/a
}

test_endless_headers_get_431() {
  start
  expect 431 raw_status < <(printf 'GET /items/a HTTP/1.1\r\nA: %040000d' 0)
  expect 431 raw_status < <(printf 'GET /items/a HTTP/1.1\r\n' && printf 'A%d: b\r\n' {1..300})
}

test_a_compressed_body_is_stored_as_its_content() {
  start
  { printf hel | gzip && printf lo | gzip; } >gzip
  printf '\x78\x9c\xcb\x48\xcd\xc9\xc9\x07\x00\x06\x2c\x02\x15' >deflate
  printf '\x0b\x02\x80hello\x03' >br
  local coding
  for coding in gzip deflate br; do
    expect 204 status "/items/$coding" --upload-file "$coding" -H "Content-Encoding: $coding"
    expect hello request "/items/$coding"
  done
  printf '\x9b\xff\xff\x1f\x00\x24\x00\xe2\xb1\x40\x72\xef\x3f\x00' >bomb  # 2 MiB of zeros.
  expect 413 status /items/a --upload-file bomb -H 'Content-Encoding: br'
}

test_a_damaged_compressed_body_gets_400_and_stores_nothing() {
  start
  seq 1000 | gzip >gzip
  printf '\x0b\x02\x80hello\x03' >br
  local coding damaged
  for coding in gzip br; do
    head -c 0 "$coding" >empty
    head -c 5 "$coding" >begun
    head -c -1 "$coding" >nearly
    { cat "$coding" && echo more; } >long
    for damaged in empty begun nearly long; do
      expect 400 status /items/a --upload-file "$damaged" -H "Content-Encoding: $coding"
    done
  done
  expect 'item a' request /items/a
}

test_a_body_that_is_badly_framed_gets_400_and_stores_nothing() {
  start
  local rest chunked='Transfer-Encoding: chunked\r\n\r\n'
  for rest in "${chunked}3\r\nabcdef\r\n0\r\n\r\n" "${chunked}3\r\nabcde0\r\n\r\n" \
    "${chunked}x\r\n" "Content-Length: 5\r\n${chunked}0\r\n\r\n" \
    'Content-Length: 1\r\nContent-Length: 2\r\n\r\nab' 'Content-Length: -1\r\n\r\n' \
    'Transfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n' 'A: b\rxContent-Length: 1\r\n\r\na'; do
    expect 400 raw_status < <(printf 'PUT /items/a HTTP/1.1\r\n%b' "$rest")
  done
  expect 'item a' request /items/a
}

test_a_body_cut_short_stores_nothing() {
  start --max-connections 1  # So the next request waits for the end of this one.
  connect
  printf 'PUT /items/a HTTP/1.1\r\nContent-Length: 9\r\n\r\nabc' >&"$fd"
  exec {fd}>&-
  expect 'item a' request /items/a
}

test_a_trailer_is_not_a_header() {
  start
  expect 204 raw_status < <(printf '%s\r\n' 'PUT /items/a HTTP/1.1' 'Connection: close' \
    'Transfer-Encoding: chunked' '' 2 ab 1 c 0 'Content-Encoding: gzip' '')
  expect abc request /items/a
}

range() { request /items/a --range "$1" --write-out '|%{http_code}|%header{content-range}'; }

test_a_range_is_cut_to_the_item() {
  start
  expect 204 status /items/a -X PUT --data abcdefg
  expect 'abcdefg|206|bytes 0-6/7' range 0-100
  expect 'abcdefg|206|bytes 0-6/7' range 0-99999999999999999999999
  expect 'abcdefg|206|bytes 0-6/7' range -100
  expect 'bc|206|bytes 1-2/7' range 1-2
  expect 'fg|206|bytes 5-6/7' range 5-
  expect 'efg|206|bytes 4-6/7' range -3
  expect 'a|206|bytes 0-0/7' range 0-0,50-60
  expect '|416|bytes */7' range 7-
  expect '|416|bytes */7' range 3-1
  expect '|416|bytes */7' range -0
  expect 'abcdefg|200|' range 0-,0-
  expect 'Content-Range: bytes 0-1/7 ab Content-Range: bytes 6-6/7 g' \
    paste -sd ' ' <(request /items/a --range 0-1,-1 | tr -d '\r' | grep -E 'Range|^[a-g]')
}

test_pipelined_requests_are_answered_in_order() {
  start
  printf '%s\r\n' 'GET /items/a HTTP/1.1' '' 'PUT /items/a HTTP/1.1' 'Content-Length: 5' '' new \
    'HEAD /items/a HTTP/1.1' '' 'GET /items/a HTTP/1.1' 'Connection: close' '' | raw >answers
  expect 'HTTP/1.1 200 OK,item a,HTTP/1.1 204 No Content,HTTP/1.1 200 OK,HTTP/1.1 200 OK,new' \
    paste -sd , <(grep -E '^(HTTP|item|new)' answers)
  expect 2 grep -cx 'Content-Length: 5' answers
}

test_other_ways_of_asking_work() {
  start
  expect 'item a' request /items/a --http1.0
  expect 'item a' request /items/a --http2  # An offer to upgrade.
  expect '100 204' raw_status < <(
    printf 'PUT /items/b HTTP/1.1\r\nExpect: 100-continue\r\nConnection: close\r\n'
    printf 'Content-Length: 9000\r\n\r\n%09000d' 0  # More than is read at once.
  )
  expect 'item café %zz+' tail -n 1 <(printf 'GET /items/café%%20%%zz+?q HTTP/1.0\r\n\r\n' | raw)
}
