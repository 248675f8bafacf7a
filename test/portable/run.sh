#!/usr/bin/env bash
# usage: run.sh JOBS [--all] [PLATFORM ...]
#
# Builds and runs the library's tests on each platform, or says why it cannot. --all takes the whole
# suite in place of the chosen tests, and ABSEIL_SOURCE=DIR that Abseil in place of Debian's.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
root=$(cd "$here/../.." && pwd)
builds=$root/build/portable
known=(native aarch64 i686 libc++ windows windows-dll macros bazel)
jobs=$1
whole=OFF
platforms=()
for argument in "${@:2}"; do
  if [[ $argument == --all ]]; then
    whole=ON
  elif [[ " ${known[*]} " == *" $argument "* ]]; then
    platforms+=("$argument")
  else
    echo "portable: '$argument' is not --all or one of: ${known[*]}" >&2
    exit 2
  fi
done

abseil=
suffix=
if [[ ${ABSEIL_SOURCE:-} ]]; then
  [[ -f $ABSEIL_SOURCE/absl/base/config.h ]] ||
    { echo "portable: ABSEIL_SOURCE is '$ABSEIL_SOURCE', which is not Abseil's source" >&2; exit 2; }
  abseil=$(realpath "$ABSEIL_SOURCE")
  suffix=-$(cksum <<<"$abseil" | cut -d ' ' -f 1)
fi
if ((${#platforms[@]} == 0)); then
  platforms=("${known[@]}")
  [[ $abseil ]] || unset 'platforms[0]'  # `./dev test` has done that one.
fi

# shellcheck source=test/portable/debian.sh
source "$here/debian.sh"

readonly skipped=77
skip() { echo "$*"; exit $skipped; }

# needs PROGRAM-OR-PATH...
needs() {
  local thing
  for thing; do [[ -e $thing ]] || command -v "$thing" >/dev/null || skip "there is no $thing"; done
}

# build_and_test DIRECTORY COMPILER FLAGS [CMAKE ARGUMENTS]
build_and_test() {
  local build=$builds/$1$suffix
  cmake -S "$here" -B "$build" -G Ninja -DCMAKE_BUILD_TYPE= -DCMAKE_CXX_COMPILER="$2" \
    -DCMAKE_CXX_FLAGS="$3 ${CXXFLAGS:-}" -DABSEIL_SOURCE="$abseil" -DWHOLE_SUITE=$whole "${@:4}"
  cmake --build "$build" -j "$jobs" -- -k 0
  ctest --test-dir "$build" --output-on-failure --no-tests=error --timeout "$([[ $whole == ON ]] && echo 1200 || echo 150)" -j "$jobs"
}

needs_abseil_source() {
  [[ ! $abseil ]] || return 0
  unpack_abseil || skip "Debian's source of Abseil could not be had; set ABSEIL_SOURCE"
  abseil=$debian/abseil
}

# Debian's libraries are built for libstdc++ on Linux. Anything else builds them from source.
from_source() {
  needs /usr/src/googletest
  needs_abseil_source
  build_and_test "$@" -DGTEST_SOURCE=/usr/src/googletest
}

# under_qemu CPU DEBIAN-ARCHITECTURE EMULATOR MULTIARCH [FLAGS]
under_qemu() {
  local triple=$1-linux-gnu libraries=$debian/$2
  needs "$triple-g++" "$3"
  unpack_libraries "$2" || skip "Debian's libraries for $2 could not be had"
  # The variable reaches the programs that a death test starts.
  export QEMU_LD_PREFIX=/usr/$triple
  local path=$libraries/usr/lib/$4
  build_and_test "$1" "$triple-g++" "${5:-}" -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR="$1" \
    -DCMAKE_FIND_ROOT_PATH="$libraries" -DCMAKE_FIND_ROOT_PATH_MODE_{INCLUDE,LIBRARY,PACKAGE}=ONLY \
    -DCMAKE_LIBRARY_ARCHITECTURE="$4" -DCMAKE_EXE_LINKER_FLAGS="-Wl,-rpath-link,$path" \
    -DCMAKE_CROSSCOMPILING_EMULATOR="$3;-E;LD_LIBRARY_PATH=/usr/$triple/lib:$path"
}

# under_wine DLL: both kinds share a directory, so that only lfu itself is compiled twice.
under_wine() {
  local triple=x86_64-w64-mingw32
  local compiler=$triple-g++-posix
  needs $compiler wine wineserver /usr/$triple/include/zlib.h
  export WINEPREFIX=$builds/wine WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml,winedbg.exe=' DISPLAY=
  WINEPATH="$(dirname "$($compiler -print-file-name=libstdc++-6.dll)");/usr/$triple/lib"
  export WINEPATH
  mkdir -p "$WINEPREFIX"
  trap 'wineserver --kill' EXIT  # That of this prefix alone.
  wineserver --persistent
  wine wineboot
  from_source windows $compiler "" -DCMAKE_SYSTEM_NAME=Windows -DCMAKE_SYSTEM_PROCESSOR=AMD64 \
    -DCMAKE_FIND_ROOT_PATH=/usr/$triple -DCMAKE_FIND_ROOT_PATH_MODE_{INCLUDE,LIBRARY,PACKAGE}=ONLY \
    -DCMAKE_C_COMPILER=$triple-gcc-posix \
    -DZLIB_USE_STATIC_LIBS=ON -DCMAKE_CROSSCOMPILING_EMULATOR=wine -DDLL="$1"
}

run_platform() {
  case $1 in
    native) build_and_test native g++ "" ;;
    aarch64) under_qemu aarch64 arm64 qemu-aarch64 aarch64-linux-gnu ;;
    i686) under_qemu i686 i386 qemu-i386 i386-linux-gnu ;;
    libc++)
      needs clang++-19 /usr/lib/llvm-19/include/c++/v1
      from_source libc++ clang++-19 -stdlib=libc++
      ;;
    windows) under_wine OFF ;;
    windows-dll) under_wine ON ;;
    macros)
      local qt
      qt=/usr/include/$(g++ -print-multiarch)/qt5
      needs "$qt/QtCore" /usr/include/asio.hpp
      "$here/macros.sh" g++ -isystem "$qt" ${abseil:+-isystem "$abseil"}
      ;;
    bazel)
      needs bazel /usr/share/bazel/{rules/java,tools/skylib}
      [[ ! $abseil ]] || skip "Debian's Bazel is too old for any Abseil but Debian's"
      needs_abseil_source
      "$here/bazel.sh" "$jobs" "$abseil"
      ;;
  esac
}

mkdir -p "$builds"
failed=0
for platform in "${platforms[@]}"; do
  log=$builds/$platform$suffix.log
  start=$SECONDS
  set +e
  (set -e; run_platform "$platform") &>"$log" </dev/null
  status=$?
  set -e
  if ((status == 0)); then
    printf 'ok      %4d s  %s\n' $((SECONDS - start)) "$platform"
  elif ((status == skipped)); then
    printf 'skipped         %s: %s\n' "$platform" "$(tail -n 1 "$log")"
  else
    printf 'FAILED  %4d s  %s: see %s\n' $((SECONDS - start)) "$platform" "$log"
    tail -n 60 "$log" | cut -c -300
    failed=1
  fi
done
exit $failed
