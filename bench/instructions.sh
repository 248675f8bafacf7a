#!/usr/bin/env bash
# instructions.sh PROGRAM: prints the instructions that each call of lfu-instructions takes.
set -euo pipefail

dumps=$(mktemp -d)
trap 'rm -rf "$dumps"' EXIT
valgrind --quiet --tool=callgrind --instr-atstart=no --callgrind-out-file="$dumps/out" "$1"

# A dump's label is: policy, call, entries, number of calls.
awk '/^desc: Trigger: Client Request/ { policy = $5; call = $6; entries = $7; calls = $8 }
     /^totals:/ { printf "%-9s %-8s %9d entries %6.0f instructions\n",
                         policy, call, entries, $2 / calls }' "$dumps"/out.* |
  sort -k1,1r -k2,2 -k3,3n
