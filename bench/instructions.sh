#!/usr/bin/env bash
# instructions.sh PROGRAM [TEXT]: prints the instructions that each call of lfu-instructions takes,
# as Markdown. If LFU_DUMPS names a directory, each row's profile stays there for callgrind_annotate.
set -euo pipefail

dumps=$(mktemp -d)
trap 'rm -rf "$dumps"' EXIT
valgrind --quiet --tool=callgrind --instr-atstart=no --callgrind-out-file="$dumps/out" "$@"

rows=()
declare -A sizes counts
for ((row = 1; ; ++row)); do
  [[ -f $dumps/out.$row ]] || break
  read -r cache call entries calls \
    < <(sed -n 's/^desc: Trigger: Client Request: //p' "$dumps/out.$row")
  total=$(sed -n 's/^totals: //p' "$dumps/out.$row")
  name="$cache $call"
  [[ -n ${sizes[$name]:-} ]] || rows+=("$name")
  sizes[$name]+=${sizes[$name]:+ / }$entries
  counts[$name]+=${counts[$name]:+ / }$(((total + calls / 2) / calls))
  [[ -z ${LFU_DUMPS:-} ]] || install -D -m 644 "$dumps/out.$row" "$LFU_DUMPS/$cache-$call-$entries"
done

printf '| instructions | Entries | For each call |\n| --- | --- | --- |\n'
for name in "${rows[@]}"; do echo "| $name | ${sizes[$name]} | ${counts[$name]} |"; done
echo
