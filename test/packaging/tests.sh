# shellcheck shell=bash
# What a user may rely on when installing and linking lfu. run.sh calls this with a test's name.
set -euo pipefail

static=${scratch:?}/static
shared=$scratch/shared
consumer=$scratch/consumer
builds=${root:?}/build/package
version=$(sed -n 's/^CMAKE_PROJECT_VERSION:STATIC=//p' "$builds/static/CMakeCache.txt")
soname=liblfu.so.${version%.*}
strict=(-Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror)

fail() { echo "$*" >&2; exit 1; }

# prints PATTERN COMMAND...: the command succeeds, and a line of its output matches.
prints() {
  "${@:2}" >output
  grep -qE -e "$1" output || fail "no '$1' from '${*:2}':" "$(cat output)"
}

# never_prints PATTERN COMMAND...: the command succeeds, and no line of its output matches.
never_prints() {
  "${@:2}" >output
  if grep -E -e "$1" output; then fail "unwanted '$1' from '${*:2}'"; fi
}

# fails_with TEXT COMMAND...
fails_with() {
  if "${@:2}" &>output; then fail "'${*:2}' succeeded"; fi
  grep -qF -e "$1" output || fail "no '$1' from '${*:2}':" "$(cat output)"
}

run_consumer() { prints "^$version $version\$" "$1"; }

# oldest COMPILER-ID: the version that CMake lets through.
oldest() { grep -oP "lfu_oldest_$1 \K\d+" "$root/cmake/LfuCompilers.cmake"; }

# lfu_pc PREFIX OPTION
lfu_pc() { PKG_CONFIG_PATH=$(dirname "$(find "$1" -name lfu.pc)") pkg-config "$2" lfu; }

# with_pkg_config PREFIX COMPILER [FLAGS]: builds and runs ./consumer. Unlike CMake, pkg-config
# does not make lfu's headers system headers, so their warnings show.
with_pkg_config() {
  # shellcheck disable=SC2046
  "${@:2}" "${strict[@]}" "$consumer/consumer.cc" -o consumer $(lfu_pc "$1" --cflags) \
    $(lfu_pc "$1" --libs) -Wl,-rpath,"$(lfu_pc "$1" --variable=libdir)"
  run_consumer ./consumer
}

# with_cmake [CMAKE ARGUMENTS]: builds and runs build/consumer.
with_cmake() {
  cmake -S "$consumer" -B build -DCMAKE_EXPORT_COMPILE_COMMANDS=ON "$@"
  cmake --build build -j 1
  run_consumer build/consumer
}

parent_got_the_library_alone() {
  grep '"command".*/consumer\.cc' build/compile_commands.json >consumer_command
  never_prints ' -(W|O|fPIC|fvisibility|DLFU|DNDEBUG)' cat consumer_command
  never_prints '"file".*/(bench|examples|test|tools)/[^"]*"' \
    sed "s|$scratch||; s|$root||" build/compile_commands.json
  cmake --install build --prefix installed
  [[ ! -e installed ]] || fail "the parent installs lfu's files"
}

# make_deb BUILD: unpacks the package into ./deb, having checked that this machine could install it.
make_deb() {
  cpack --config "$builds/$1/CPackConfig.cmake" -B .
  deb=$(echo liblfu-dev_"$version"_*.deb)
  dpkg-checkbuilddeps -d "$(dpkg-deb --field "$deb" Depends)" /dev/null
  prints 'libabsl-dev \(>= [0-9]+\), libabsl-dev \(<< [0-9]+\)' dpkg-deb --field "$deb" Depends
  dpkg-deb --extract "$deb" deb
}

# run_redis_consumer PROGRAM: against a Redis that listens only on a socket in this directory.
run_redis_consumer() {
  redis-server --port 0 --unixsocket socket --save '' --logfile redis.log &
  # shellcheck disable=SC2064
  trap "kill $!" EXIT
  until redis-cli -s socket set app:greeting hello &>/dev/null; do
    kill -0 $!
    sleep 0.1
  done
  prints '^hello 42$' "$1" unix://socket
}

# The slowest tests come first, so that the last ones fill the gaps.

test_fetch_content_brings_abseil_too_and_the_oldest_gcc_builds_it_all() {
  # A repository of its own, so that changes not yet committed are tested too.
  mkdir repository
  tar -C "$root" --exclude=./.git --exclude='./build*' -c . | tar -C repository -x
  git -C repository init --quiet --initial-branch=main
  git -C repository add .
  git -C repository -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false \
    commit --quiet --message=Snapshot
  # shellcheck source=test/portable/debian.sh
  source "$root/test/portable/debian.sh"
  [[ ${ABSEIL_SOURCE:-} ]] || unpack_abseil
  with_cmake -DGIT_URL="file://$PWD/repository" -DCMAKE_DISABLE_FIND_PACKAGE_absl=ON \
    -DFETCHCONTENT_SOURCE_DIR_ABSL="${ABSEIL_SOURCE:-$debian/abseil}" -DLFU_BUILD_REDIS=ON \
    -DLFU_WERROR=ON -DCMAKE_CXX_COMPILER="g++-$(oldest GNU)"
  never_prints libabsl readelf --dynamic build/consumer
  parent_got_the_library_alone
  run_redis_consumer build/redis_consumer
}

test_each_header_stands_alone() {
  local header
  # For speed, the internal ones are checked only for the headers of lfu that they need.
  grep -rhE '^#include (<[a-z_]+>|"absl/)' "$static/include" | sort -u >others.h
  g++ -std=c++20 "${strict[@]}" -x c++-header others.h
  for header in $(cd "$static/include" && find lfu/internal -name '*.h'); do
    echo "#include <$header>" >alone.cc
    g++ -std=c++20 "${strict[@]}" -fsyntax-only -include others.h -I"$static/include" alone.cc
  done
  for header in "$static"/include/lfu/*.h; do
    echo "#include <lfu/${header##*/}>" >alone.cc
    clang++-19 -std=c++23 "${strict[@]}" -fsyntax-only -I"$static/include" alone.cc
  done
}

test_add_subdirectory_uses_the_parents_abseil_and_flags() {
  with_cmake -DSUBDIRECTORY="$root" -DOWN_ABSEIL=ON -DLFU_WERROR=ON \
    -DCMAKE_CXX_COMPILER=clang++-19 -DCMAKE_CXX_STANDARD=23 \
    -DCMAKE_CXX_FLAGS='-fno-exceptions -fno-rtti'
  parent_got_the_library_alone
}

test_the_oldest_clang_builds_the_portable_fallbacks() {
  local flags="-std=c++20 -I$root/include -include $consumer/portable.h"
  # shellcheck disable=SC2086
  never_prints '__builtin_(thread_pointer|prefetch)|_mm_|asm volatile' \
    g++ -std=c++20 -E $flags -x c++ /dev/null
  with_cmake -DSUBDIRECTORY="$root" -DCMAKE_CXX_FLAGS="$flags ${strict[*]}" \
    -DCMAKE_CXX_COMPILER="clang++-$(oldest Clang)" -DCMAKE_UNITY_BUILD=ON
}

test_a_program_and_its_plugin_share_a_cache() {
  local flags=(-std=c++20 "${strict[@]}" -fvisibility=hidden -I"$static/include") libraries
  read -ra libraries <<<"$(lfu_pc "$static" --libs)"
  g++ "${flags[@]}" -DNDEBUG -fPIC -c "$consumer/plugin.cc"
  g++ -shared plugin.o "${libraries[@]}" -Wl,--no-undefined -o plugin.so
  # The compiled library is all inside it, and hidden.
  never_prints ' [BDRTU] lfu::' nm --dynamic --demangle plugin.so

  # A static Abseil gives the program a hash seed that is not the plugin's.
  g++ "${flags[@]}" "$consumer/host.cc" -o host \
    -Wl,-Bstatic,--start-group "${libraries[@]}" -Wl,--end-group,-Bdynamic -ldl
  timeout 300 ./host ./plugin.so
}

test_pkg_config_links_an_optimised_program_with_no_warning() {
  prints "^$version\$" lfu_pc "$static" --modversion
  with_pkg_config "$static" g++ -std=c++20 -O2 -DNDEBUG
}

test_a_function_of_the_wrong_shape_gets_a_short_error_naming_the_concept() {
  local compiler wrong compile
  for compiler in g++ clang++-19; do
    compile=("$compiler" -std=c++20 -fsyntax-only -I"$static/include" "$consumer/misuse.cc")
    "${compile[@]}" "${strict[@]}"
    for wrong in GetOrLoad:LoadsValueOrStatusOr Compute:MapsPointerToOptional \
      Visit:VisitsConstValue RemoveIf:TestsKeyAndValue; do
      fails_with "${wrong#*:}" "${compile[@]}" "-DWRONG_${wrong%:*}"
      (($(wc -l <output) <= 40)) || fail "the error is too long:" "$(cat output)"
    done
  done
}

# one_error TEXT FLAG: each compiler refuses misuse.cc with a single short error that has the text.
one_error() {
  local compiler
  for compiler in g++ clang++-19; do
    fails_with "$1" "$compiler" -std=c++20 -fsyntax-only -I"$static/include" "$2" \
      "$consumer/misuse.cc"
    (($(grep -c 'error:' output) == 1 && $(wc -l <output) <= 30)) ||
      fail "the error for $2 is too long:" "$(cat output)"
  done
}

test_a_key_with_no_hash_or_no_equality_gets_one_sentence_that_says_what_to_do() {
  one_error 'give it an AbslHashValue or a std::hash' -DNO_HASH
  one_error 'give it an operator==' -DNO_EQ
}

test_a_copy_of_a_move_only_value_gets_one_sentence_that_says_what_to_do() {
  local call
  for call in 'Get(1)' 'Peek(1)' 'GetMany({})' 'GetOrLoad(1,make)' 'Compute(1,make)'; do
    one_error 'read it with Visit' "-DCOPY_BY=$call"
  done
}

# CMake makes lfu's headers system headers, inside which a compiler gives no warning.
test_a_lookup_that_narrows_its_key_is_warned_of_at_the_callers_line() {
  local compiler source=$consumer/narrowing.cc
  for compiler in g++ clang++-19; do
    "$compiler" -std=c++20 -fsyntax-only -isystem "$static/include" -Wconversion -DWIDE \
      "$source" 2>output || fail "$(cat output)"
    diff <(grep -n '// Narrows' "$source" | cut -d: -f1) \
      <(grep -oP 'narrowing.cc:\K\d+(?=:\d+: warning)' output | sort -nu) ||
      fail "$compiler did not warn of exactly the marked lines:" "$(cat output)"
  done
}

test_gcc_thread_sanitizer_reports_nothing_with_a_release_library() {
  with_pkg_config "$static" g++ -std=c++20 -g1 -fsanitize=thread
}

test_clang_thread_sanitizer_reports_nothing_with_a_release_library() {
  with_pkg_config "$shared" clang++-19 -std=c++20 -g1 -fsanitize=thread
}

test_gcc_address_and_undefined_sanitizers_report_nothing_with_a_release_library() {
  with_pkg_config "$shared" g++ -std=c++23 -g1 -fsanitize=address,undefined \
    -fno-sanitize-recover=all
}

test_clang_address_and_undefined_sanitizers_report_nothing_with_a_release_library() {
  with_pkg_config "$static" clang++-19 -std=c++23 -g1 -fsanitize=address,undefined \
    -fno-sanitize-recover=all
}

test_without_exceptions_a_bad_option_aborts_with_its_message() {
  clang++-19 -std=c++20 -fno-exceptions -fno-rtti "${strict[@]}" -fsyntax-only \
    -I"$static/include" "$consumer/consumer.cc"
  with_pkg_config "$static" g++ -std=c++23 -fno-exceptions -fno-rtti
  ulimit -c 0
  fails_with 'lfu: capacity must be from 1 to 2^62, but is 0' ./consumer zero-capacity
}

test_find_package_links_the_static_library_into_a_debug_program() {
  with_cmake -DCMAKE_PREFIX_PATH="$static" -DWANTED_VERSION="${version%.*}"
  never_prints liblfu readelf --dynamic build/consumer
  ulimit -c 0
  fails_with 'must not call the cache' build/consumer reentry
}

test_find_package_links_the_shared_library_by_its_soname() {
  with_cmake -DCMAKE_PREFIX_PATH="$shared" -DOWN_ABSEIL=ON
  prints "NEEDED.*\[$soname\]" readelf --dynamic build/consumer
}

test_meson_finds_the_library() {
  PKG_CONFIG_PATH=$(lfu_pc "$shared" --variable=pcfiledir) meson setup --buildtype=plain build \
    "$consumer"
  ninja -C build
  run_consumer build/consumer
}

test_find_package_gives_the_redis_component() {
  cmake -S "$scratch/redis_consumer" -B build -DCMAKE_PREFIX_PATH="$shared"
  cmake --build build
  run_redis_consumer build/redis_consumer
  nm --dynamic --defined-only --demangle --format=just-symbols \
    "$(find "$shared" -name liblfu-redis.so)" >exported
  never_prints . sed '/^lfu::redis::internal::Client::/d' exported
}

test_pkg_config_gives_lfu_redis() {
  local flags
  flags=$(PKG_CONFIG_PATH=$(dirname "$(find "$static" -name lfu.pc)") \
    pkg-config --cflags --libs lfu-redis)
  # shellcheck disable=SC2086
  clang++-19 -std=c++20 -fno-exceptions -fno-rtti "${strict[@]}" -o redis_consumer \
    "$scratch/redis_consumer/redis_consumer.cc" $flags
  run_redis_consumer ./redis_consumer
}

test_a_missing_redis_component_says_what_it_takes() {
  local project=$scratch/redis_consumer
  fails_with libhiredis-dev cmake -S "$project" -B no_hiredis -DCMAKE_PREFIX_PATH="$static" \
    -DCMAKE_FIND_ROOT_PATH="$PWD/empty" -DCMAKE_FIND_ROOT_PATH_MODE_INCLUDE=ONLY
  cp -r "$static" without
  find without -name 'lfuRedisTargets*' -delete
  fails_with LFU_BUILD_REDIS=ON cmake -S "$project" -B not_built -DCMAKE_PREFIX_PATH="$PWD/without"
}

test_the_static_deb_is_all_that_a_program_needs() {
  make_deb static
  with_cmake -DCMAKE_PREFIX_PATH="$PWD/deb/usr" -DLFU_BUILD_REDIS=ON
  run_redis_consumer build/redis_consumer
}

test_the_shared_deb_depends_on_the_libraries_that_it_loads() {
  make_deb shared
  prints 'libabsl[0-9]+ .*libstdc\+\+6' dpkg-deb --field "$deb" Depends
  prints "\./usr/lib/(.*/)?$soname " dpkg-deb --contents "$deb"
}

test_each_build_option_works_alone() {
  local options=(TESTS BENCHMARKS TOOLS EXAMPLES) directories=(test bench tools examples) on other
  for on in "${!options[@]}"; do
    cmake -S "$root" -B "$on" "-DLFU_BUILD_${options[on]}=ON" -DCMAKE_EXPORT_COMPILE_COMMANDS=ON
    for other in "${!options[@]}"; do
      local check=never_prints
      ((on != other)) || check=prints
      "$check" "-o ${directories[other]}/" grep '"command"' "$on/compile_commands.json"
    done
  done
}

test_the_library_alone_needs_only_abseil() {
  cmake -S "$root" -B build --trace-expand --trace-redirect=trace
  grep -F "$root/" trace | grep -oP ':  (find_\w+|pkg_\w+)\(\K\S+' | sort -u |
    diff - <(printf '%s\n' Threads absl)
}

test_a_missing_abseil_says_what_to_install() {
  local hidden=(-DCMAKE_FIND_ROOT_PATH="$PWD/empty" -DCMAKE_FIND_ROOT_PATH_MODE_PACKAGE=ONLY)
  fails_with libabsl-dev cmake -S "$root" -B library "${hidden[@]}"
  fails_with libabsl-dev cmake -S "$consumer" -B consumer "${hidden[@]}" \
    -Dlfu_DIR="$(dirname "$(find "$static" -name lfuConfig.cmake)")"
}

test_a_parent_with_no_abseil_fetches_it_unless_that_is_forbidden() {
  local configure=(cmake -S "$consumer" -DSUBDIRECTORY="$root" -DCMAKE_DISABLE_FIND_PACKAGE_absl=ON)
  fails_with LFU_FETCH_ABSEIL=ON "${configure[@]}" -B forbidden -DLFU_FETCH_ABSEIL=OFF
  fails_with "transport 'https' not allowed" "${configure[@]}" -B allowed
  grep -qE 'lfu found no Abseil, so it fetches [0-9]{8}' output || fail "$(cat output)"
}

test_an_older_compiler_or_standard_is_refused_in_a_sentence() {
  echo 'set(CMAKE_CXX_COMPILER_VERSION 10.5.0)' >older.cmake
  fails_with 'lfu needs GCC 11 or Clang 14 or later' \
    cmake -S "$root" -B build -DCMAKE_PROJECT_INCLUDE="$PWD/older.cmake"
  fails_with 'lfu needs C++20' g++ -std=c++17 -E -o /dev/null "$static/include/lfu/cache.h" \
    -I"$static/include"
}

test_find_package_refuses_a_version_that_it_cannot_give() {
  fails_with 'requested version "99"' \
    cmake -S "$consumer" -B build -DCMAKE_PREFIX_PATH="$static" -DWANTED_VERSION=99
}

test_the_shared_library_exports_only_the_listed_functions_and_classes() {
  nm --dynamic --defined-only --demangle --format=just-symbols "$(find "$shared" -name "$soname")" |
    sed -E 's/^(lfu::(internal::)?\w+).*/\1/' | sort -u |
    diff "$root/test/packaging/exports.txt" -
}

test_an_install_names_neither_the_checkout_nor_its_first_prefix() {
  if grep -rIF -e "$root/" -e before-the-move "$static" "$shared"; then fail "paths leaked"; fi
}

test_only_abseils_public_api_is_used() {
  if grep -rnE 'absl/\w+/internal/|absl::\w*internal|ABSL_INTERNAL' "$root"/{include,src}; then
    fail "these may change in any release of Abseil"
  fi
}

"$1"
