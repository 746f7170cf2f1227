#!/usr/bin/env bash
# Runs the kernel's own checkalllitmus.sh with Fencepost in herd7's place.
# LINUX_MEMORY_MODEL names tools/memory-model in Linux's sources.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go build -o "$work/herd7" ./cmd/fencepost
cp -r "$LINUX_MEMORY_MODEL" "$work/model"
cd "$work/model"
PATH=$work:$PATH scripts/checkalllitmus.sh >"$work/log" 2>&1 || { cat "$work/log"; exit 1; }

# The script must also notice a model that is wrong.
sed -i 's/^acyclic hb as happens-before//' linux-kernel.cat
if PATH=$work:$PATH scripts/checkalllitmus.sh >"$work/log" 2>&1; then
  echo "checkalllitmus.sh passed a model with no happens-before" >&2
  exit 1
fi
echo "checkalllitmus.sh passes the kernel's model, and fails a broken one"
