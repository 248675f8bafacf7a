#!/usr/bin/env bash
# usage: bazel.sh JOBS ABSEIL-SOURCE
#
# Builds and runs the consumer in a workspace of its own. Debian's Bazel is older than modules, so
# the workspace gives a local copy of each one that MODULE.bazel names.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
build=$root/build/portable/bazel
mkdir -p "$build/lfu" "$build/app"
ln -sf "$root"/{BUILD.bazel,include,src} "$build/lfu"
touch "$build/lfu/WORKSPACE"

# Debian's rules_cc is too new for its Bazel, in which these rules are still built in.
mkdir -p "$build/rules_cc/cc"
touch "$build/rules_cc"/{WORKSPACE,cc/BUILD}
for rule in cc_{binary,import,library,test,toolchain,toolchain_suite}; do
  printf 'def %s(**arguments):\n    native.%s(**arguments)\n' $rule $rule
done >"$build/rules_cc/cc/defs.bzl"
cp "$build"/rules_cc/cc/{defs,cc_library}.bzl

cd "$build/app"
ln -sf "$root"/test/packaging/consumer/{consumer.cc,check.h} .

printf 'local_repository(name = "%s", path = "%s")\n' lfu "$build/lfu" abseil-cpp "$2" \
  rules_cc "$build/rules_cc" rules_java /usr/share/bazel/rules/java \
  bazel_skylib /usr/share/bazel/tools/skylib platforms /usr/share/bazel/tools/platforms >WORKSPACE
cat >BUILD <<'END'
cc_binary(name = "consumer", srcs = ["check.h", "consumer.cc"], deps = ["@lfu"])
END

bazel --batch --nohome_rc --output_user_root="$build/output" build --jobs="$1" \
  --experimental_repository_disable_download --cxxopt=-std=c++20 //:consumer
bazel-bin/consumer
