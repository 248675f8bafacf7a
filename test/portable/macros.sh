#!/usr/bin/env bash
# usage: macros.sh COMPILER [FLAGS]
#
# Compiles every public header, and a program that uses them, after Qt and under the macros of
# <windows.h>. Those are defined here because MinGW's C++ library removes min and max, which MSVC's
# does not.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)

{
  echo '#include <QtCore/QObject>'
  # Only lfu's own headers are on trial.
  grep -rhE '^#include (<[a-z_]+>|"absl/|<asio)' "$root/include" "$root/test/packaging/consumer" |
    sort -u
  printf '#define %s(a, b) the_macro_was_expanded\n' min max
  printf '#define %s the_macro_was_expanded!\n' near far small interface IN OUT ERROR DELETE
  (cd "$root/include" && printf '#include <%s>\n' lfu/*.h)
  echo '#include "test/packaging/consumer/consumer.cc"'
} | "$@" -std=c++20 -Wall -Wextra -Werror -fPIC -fsyntax-only -I"$root/include" -I"$root" -x c++ -
