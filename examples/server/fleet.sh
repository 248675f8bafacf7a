#!/usr/bin/env bash
# usage: fleet.sh LFU_SERVER
#
# Starts a Redis, an origin and three servers in front of both, and shows what each is asked for.
set -euo pipefail

server=$(realpath "$1")
keys=100
rounds=10
pids=()
scratch=$(mktemp -d)
trap 'kill "${pids[@]}" 2>/dev/null || true; wait; rm -rf "$scratch"' EXIT
cd "$scratch"

fail() { echo "fleet: $*" >&2; exit 1; }
redis() { redis-cli -s redis.sock "$@"; }
http() { curl -q --no-progress-meter --fail --noproxy '*' "$@"; }

# Starts a server with the given flags, and sets port.
start() {
  local line
  mkfifo announcement
  "$server" --port 0 --expire-ms 0 "$@" >announcement &
  pids+=($!)
  read -r line <announcement || fail "a server did not start"
  rm announcement
  port=${line##*:}
}

# Prints the origin's reads so far, and Redis's commands apart from the questions asked here.
totals() {
  http "http://127.0.0.1:$origin/metrics" |
    awk '/^lfu_(hits|misses)_total/ { sum += $2 } END { printf "%d ", sum }'
  redis info commandstats |
    awk -F '[:=,]' '/^cmdstat_/ && !/^cmdstat_info/ { sum += $3 } END { print sum }'
}

# row TITLE REQUESTS: prints what the origin and Redis have done since the last row.
row() {
  local now_loads now_commands
  read -r now_loads now_commands < <(totals)
  printf '%-36s %8d %14d %16d\n' "$1" "$2" $((now_loads - loads)) $((now_commands - commands))
  loads=$now_loads commands=$now_commands
}

# Asks all the servers at once for every key, in each round.
traffic() {
  local round client clients=() urls
  for port in "${ports[@]}"; do
    urls=()
    for ((round = 0; round < rounds; ++round)); do
      urls+=("http://127.0.0.1:$port/items/[1-$keys]")
    done
    http --parallel --parallel-max 16 "${urls[@]}" >/dev/null &
    clients+=($!)
  done
  for client in "${clients[@]}"; do wait "$client"; done
}

# ask PORT REQUEST_LINE [BODY]: sets answer. Starting curl would take longer than what is timed.
ask() {
  local fd body=${3:-}
  exec {fd}<>"/dev/tcp/127.0.0.1/$1"
  printf '%s HTTP/1.0\r\nContent-Length: %d\r\n\r\n%s' "$2" "${#body}" "$body" >&"$fd"
  read -r -d '' -u "$fd" answer || true
  exec {fd}>&-
}

redis-server --port 0 --unixsocket redis.sock --save '' --logfile redis.log &
pids+=($!)
until redis ping &>/dev/null; do
  kill -0 "${pids[0]}" 2>/dev/null || fail "redis-server did not start: $(cat redis.log)"
  sleep 0.01
done
start --origin-delay-ms 20
origin=$port
ports=()
for _ in 1 2 3; do
  start --redis unix://redis.sock --redis-timeout-ms 60000 --origin-port "$origin"
  ports+=("$port")
done
echo "Three servers, on ports ${ports[*]}, share a Redis and an origin."
echo

read -r loads commands < <(totals)
printf '%-36s %8s %14s %16s\n' '' Requests "Origin's loads" "Redis's commands"
traffic
row "Cold: $keys keys from every server" $((3 * keys * rounds))
traffic
row "Warm: the same again" $((3 * keys * rounds))

requests=1
began=${EPOCHREALTIME//[!0-9]/}
ask "${ports[0]}" 'PUT /items/1' changed
[[ $answer == 'HTTP/1.1 204'* ]] || fail "the change was refused: $answer"
deadline=$((SECONDS + 60))
for port in "${ports[@]}"; do
  answer=
  until [[ $answer == *changed ]]; do
    ((SECONDS < deadline)) || fail "the server on port $port still answers: $answer"
    ask "$port" 'GET /items/1'
    ((++requests))
  done
done
micros=$((${EPOCHREALTIME//[!0-9]/} - began))
row "One key changed through one server" "$requests"
printf '\nEvery server had given the new value %d.%d ms after the change was sent.\n' \
  $((micros / 1000)) $((micros % 1000 / 100))
