#!/usr/bin/env bash
# Shows that "go test -fuzz" refutes a false rule, and writes a finding that replays.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The seed corpus does not refute this one, so the fuzzer has to.
echo 'rule planted { _ = load.acq X } => { }' >"$work/planted.rules"
go test -c -fuzz FuzzRules -o "$work/fuzz.test" ./fuzz
go build -o "$work/fencepost" ./cmd/fencepost
cd "$work"
export FENCEPOST_RULES=planted.rules
./fuzz.test -test.run '^FuzzRules$'
if ./fuzz.test -test.run '^$' -test.fuzz '^FuzzRules$' -test.fuzztime 3m -test.fuzzminimizetime 20x -test.fuzzcachedir cache >log; then
  echo "native-test: the false rule stood" >&2
  exit 1
fi
grep elapsed log | tail -n 2 || true
./fencepost replay testdata/findings
