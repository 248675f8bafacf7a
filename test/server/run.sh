#!/usr/bin/env bash
# usage: run.sh LFU_SERVER FILE TEST
#
# Runs one test of a file against servers of its own on loopback. A slow machine can make a test
# miss the overlap that it aims for, but never makes it fail.
set -euo pipefail

server=$(realpath "$1")
# shellcheck disable=SC2034
root=$(realpath "$(dirname "$0")/../..")
# shellcheck source=/dev/null
source "$2"
running=()
scratch=$(mktemp -d)
trap '((${#running[@]} == 0)) || kill -KILL "${running[@]}"; rm -rf "$scratch"' EXIT
cd "$scratch"

fail() { echo "FAILED: $*" >&2; exit 1; }

# expect WANTED COMMAND...: the command prints WANTED.
expect() {
  local got
  got=$("${@:2}")
  [[ $got == "$1" ]] || fail "'${*:2}' printed '$got', not '$1'"
}

# eventually WANTED COMMAND...: the command comes to print WANTED. Two minutes are a hang.
eventually() {
  local deadline=$((SECONDS + 120))
  while [[ $("${@:2}") != "$1" ]]; do
    ((SECONDS < deadline)) || fail "'${*:2}' never printed '$1'"
    sleep 0.01
  done
}

# Starts a server with the given flags, and sets pid and port. Items age only if a test asks.
start() {
  local line flags=("$@")
  [[ $* == *--expire-ms* ]] || flags+=(--expire-ms 0)
  [[ $* == *--refresh-ms* ]] || flags+=(--refresh-ms 0)
  [[ $* == *--threads* ]] || flags+=(--threads 3)
  mkfifo announcement
  "$server" --port 0 "${flags[@]}" >announcement &
  pid=$!
  running[pid]=$pid
  read -r line <announcement
  rm announcement
  [[ $line =~ ^listening\ on\ http://127\.0\.0\.1:([0-9]+)$ ]] || fail "the server said '$line'"
  port=${BASH_REMATCH[1]}
}

# refused WORDS FLAG...: a server with these flags does not start, and its error has the words.
refused() {
  if LC_ALL=C timeout 60 "$server" "${@:2}" 2>error; then fail "'${*:2}' was accepted"; fi
  grep -qF -e "$1" error || fail "'${*:2}' got '$(cat error)'"
}

# stop [PID]
stop() {
  local stopping=${1:-$pid}
  kill -TERM "$stopping"
  reap "$stopping"
}

# reap PID: the server ends, and without an error.
reap() {
  local code=0
  wait "$1" || code=$?
  unset "running[$1]"
  ((code == 0)) || fail "the server exited with $code"
}

# These take a path, then options for curl.
request() { curl -q --silent --show-error --noproxy '*' "http://127.0.0.1:$port$1" "${@:2}"; }
status() { request "$@" --output /dev/null --write-out '%{http_code}'; }

# Opens a connection, and sets fd.
connect() { exec {fd}<>"/dev/tcp/127.0.0.1/$port"; }

# Sends all of standard input as it is, and only then prints the answers, without their CRs.
raw() {
  connect
  cat >&"$fd"
  tr -d '\r' <&"$fd"
  exec {fd}>&-
}
raw_status() { raw | sed -n 's|^HTTP/1.1 \([0-9]*\) .*|\1|p' | paste -sd ' '; }

metric() { request /metrics | awk -v name="lfu_$1{cache=\"items\"}" '$1 == name { print $2 }'; }

"$3"
for pid in "${running[@]}"; do stop; done
