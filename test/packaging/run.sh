#!/usr/bin/env bash
# usage: run.sh JOBS [PATTERN]
#
# Installs a static and a shared release build, then runs the tests of tests.sh whose names match,
# JOBS at a time. Each runs in an empty directory outside the checkout.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
jobs=$1
root=$(cd "$here/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export root scratch CMAKE_GENERATOR=Ninja LC_ALL=C
export GIT_ALLOW_PROTOCOL=file  # No test may download.
unset CMAKE_BUILD_TYPE CXXFLAGS

mapfile -t tests < <(grep -oP '^test_\K\w+' "$here/tests.sh" | grep -e "${2:-}")
((${#tests[@]} > 0)) || { echo "package: no test matches '$2'" >&2; exit 2; }

# install_library NAME [CMAKE ARGUMENTS]: no test sees the prefix where it was installed.
install_library() {
  local build=$root/build/package/$1
  cmake -S "$root" -B "$build" -DCMAKE_CXX_COMPILER=g++ -DLFU_WERROR=ON -DLFU_BUILD_REDIS=ON \
    "${@:2}" >/dev/null
  cmake --build "$build" -j "$jobs"
  cmake --install "$build" --prefix "$scratch/before-the-move" >/dev/null
  mv "$scratch/before-the-move" "$scratch/$1"
}

run_test() {
  local directory=$scratch/tests/$2
  mkdir -p "$directory"
  if (cd "$directory" && timeout --foreground 900 bash "$1" "test_$2") &>"$directory.log"; then
    printf 'ok     %3d s  %s\n' "$SECONDS" "$2"
  else
    printf 'FAILED %3d s  %s\n%s\n' "$SECONDS" "$2" "$(tail -n 100 "$directory.log" | cut -c -300)"
    return 1
  fi
}
export -f run_test

install_library static
install_library shared -DBUILD_SHARED_LIBS=ON -DCMAKE_CXX_FLAGS_RELEASE=-DNDEBUG \
  -DCMAKE_UNITY_BUILD=ON  # Quick to build.
cp -r "$here/consumer" "$here/redis_consumer" "$scratch"

printf '%s\n' "${tests[@]}" | xargs -n 1 -P "$jobs" bash -c 'run_test "$@"' _ "$here/tests.sh" ||
  { echo "package: some tests failed" >&2; exit 1; }
echo "package: ${#tests[@]} passed in $SECONDS s"
