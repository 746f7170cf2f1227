#!/usr/bin/env bash
# Rewrites what ships as Fencepost's record: the smallest finding of each cause in
# findings/known, and the sizes to which laws are verified. Run it after changing
# a law, a model or a generator. It needs jq, and continues from WORK if stopped.
#
#     scripts/record.sh WORK [CHECKS] [EVENTS]
set -euo pipefail
cd "$(dirname "$0")/.."
work=${1:?usage: scripts/record.sh WORK [CHECKS] [EVENTS]} checks=${2:-500000} events=${3:-5}
mkdir -p "$work"
go build -o "$work/fencepost" ./cmd/fencepost

# Exit 1 means a counterexample, which is what we are here for.
fencepost() { "$work/fencepost" "$@" --json || [ $? -eq 1 ]; }

for model in rc11ex86 rc11; do
  fencepost fuzz --model $model --checks "$checks" --out "$work/fuzz-$model" >"$work/fuzz-$model.json"
  rm -rf findings/known/$model
  mkdir findings/known/$model
  jq -r '.laws[].findings[].path' "$work/fuzz-$model.json" | while read -r path; do
    cp -R "$path" findings/known/$model/
  done
  fencepost exhaust --model $model --events "$events" --out "$work/exhaust-$model" >/dev/null
  fencepost status "$work/exhaust-$model" >"$work/exhaust-$model.json"
done
jq -S -s 'map({(.model): (.laws | map(select(.verified) | {(.law): .verified}) | add)}) | add' \
  "$work"/exhaust-*.json >internal/exhaust/verified.json
