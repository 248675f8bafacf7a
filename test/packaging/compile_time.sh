#!/usr/bin/env bash
# usage: compile_time.sh COMPILER [FLAGS]
#
# Prints the CPU time to compile each of these files, the least of three tries, and its ratio to the
# first: the Abseil headers that <lfu/cache.h> includes, that header, and a use of one cache.
set -euo pipefail

include=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)/include
compile=("${@:?usage: compile_time.sh COMPILER [FLAGS]}" -std=c++20 -I"$include")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

echo '#include <lfu/cache.h>' >"$scratch/header.cc"
"${compile[@]}" -MM "$scratch/header.cc" | grep -oE "\S*/include/lfu/\S+" |
  xargs grep -h '^#include "absl/' | sort -u >"$scratch/abseil.cc"
cat "$scratch/header.cc" - >"$scratch/cache.cc" <<'END'
std::optional<std::string> Use(const std::string& key) {
  static lfu::Cache<std::string, std::string> cache(1000);
  cache.Put(key, key);
  return cache.Get(key);
}
END

TIMEFORMAT='%U %S'
for file in abseil header cache; do
  for _ in 1 2 3; do
    { time "${compile[@]}" -c "$scratch/$file.cc" -o "$scratch/object" 2>&3; } 3>&2 2>&1
  done | awk -v file=$file 'NR == 1 || $1 + $2 < least { least = $1 + $2 } END { print file, least }'
done | awk 'NR == 1 { first = $2 } { printf "%-7s %5.2f s  %4.1fx\n", $1, $2, $2 / first }'
