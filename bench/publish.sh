#!/usr/bin/env bash
# publish.sh FILE: reads Markdown tables from standard input, and puts each in the place of the
# table in FILE that has the same first cell. For example:
#
#   ./dev bench | bench/publish.sh docs/performance.md
set -euo pipefail

if (($# != 1)) || [[ ! -f $1 ]]; then
  echo "usage: publish.sh MARKDOWN_FILE <TABLES" >&2
  exit 2
fi
tables=$(mktemp)
trap 'rm -f "$tables"' EXIT
tr -s ' ' >"$tables"

page=$(awk -F ' [|]' '
  FNR == 1 || !/^[|]/ { corner = "" }
  /^[|]/ && corner == "" { corner = $1; line = FNR }
  FILENAME == ARGV[1] {
    if (corner != "") table[corner] = (FNR == line ? "" : table[corner] "\n") $0
    next
  }
  !(corner in table) { print; next }
  FNR == line { print table[corner]; placed[corner] = 1 }
  END {
    for (corner in table) {
      print (corner in placed ? "published" : "no place for") substr(corner, 2) >"/dev/stderr"
    }
  }' "$tables" "$1")
printf '%s\n' "$page" >"$1"
