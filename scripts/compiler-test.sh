#!/usr/bin/env bash
# Runs a short campaign against gcc, the cross compilers and clang, on each target. It
# needs Debian's gcc, gcc-aarch64-linux-gnu, gcc-riscv64-linux-gnu,
# gcc-powerpc64le-linux-gnu, clang and jq.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
(cd "$(dirname "$0")/.." && go build -o "$work/fencepost" ./cmd/fencepost)
cd "$work"

fail() {
  echo "compiler-test: $compiler: $1" >&2
  ./fencepost status run >&2
  exit 1
}

# campaign COMPILER CHECKS leaves its summary in law.json.
campaign() {
  compiler=$1
  rm -rf run
  ./fencepost fuzz --cc "$compiler" --checks "$2" --out run --quiet >/dev/null || [ $? -eq 1 ] || fail "no answer"
  ./fencepost status --json run | jq '.laws[0]' >law.json
  jq -e --argjson n "$2" '.checks == $n and .panics == 0 and (.compiler_failures // 0) < .checks / 100' law.json >/dev/null || fail "some cases were not checked"
  jq -e '.unknown < .checks / 20' law.json >/dev/null || fail "5% or more is unknown"
  if jq -e '.findings | length > 0' law.json >/dev/null; then
    ./fencepost replay run >/dev/null || fail "a finding does not replay"
    ./fencepost replay run --cc "$compiler" >/dev/null || fail "a finding does not replay with its compiler"
  fi
  jq -r --arg cc "$compiler" '"compiler-test: \($cc): \(.checks) checks, \(.findings | length) findings"' law.json
}

for cc in gcc aarch64-linux-gnu-gcc riscv64-linux-gnu-gcc powerpc64le-linux-gnu-gcc clang \
  'clang -emit-llvm' 'clang --target=aarch64-linux-gnu' 'clang --target=riscv64-linux-gnu' 'clang --target=powerpc64le-linux-gnu'; do
  campaign "$cc -O0" 2048
  # Unoptimised code has some true faults, which docs/reference/compilers.md lists.
  case $cc in
  aarch64-linux-gnu-gcc | riscv64-linux-gnu-gcc) known='order is lost at a compare-exchange' ;;
  clang*powerpc*) known='order is lost at a compare-exchange|update becomes a load|at an update, at 1 or 2 bytes' ;;
  *) known='^$' ;;
  esac
  if jq -r '.findings[].identity' law.json | grep -vE "$known"; then
    fail "an alarm without optimisation"
  fi
  campaign "$cc -O2" 1500
done
