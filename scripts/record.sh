#!/usr/bin/env bash
# Renews what ships as Fencepost's record: the smallest finding of each cause in
# findings/known, the laws that are proved, and the sizes to which laws are verified. Run
# it after changing a law, a model or a search. It needs jq, and continues from WORK if stopped.
#
#     scripts/record.sh WORK [CHECKS] [EVENTS]
#
# Each law is searched to the size that is on record for it, or to EVENTS if that is
# more. A finding that is on record stays, unless a smaller one of its cause is found.
set -euo pipefail
work=$(mkdir -p "${1:?usage: scripts/record.sh WORK [CHECKS] [EVENTS]}" && cd "$1" && pwd)
checks=${2:-500000} events=${3:-4}
cd "$(dirname "$0")/.."
record=internal/search/exhaust/verified.json
go build -o "$work/fencepost" ./cmd/fencepost

# Exit 1 means a counterexample, which is what we are here for.
fencepost() { "$work/fencepost" "$@" --json || [ $? -eq 1 ]; }

# keep MODEL copies the findings in a summary on standard input that are new or smaller.
keep() {
  jq -r '.laws[].findings[] | "\(.events) \(.path)"' | while read -r size path; do
    known=findings/known/$1/${path##*/}
    if [ ! -d "$known" ] || [ "$size" -lt "$(jq .events "$known/finding.json")" ]; then
      mkdir -p "$known"
      cp "$path"/* "$known"
    fi
  done
}

# plan MODEL prints a line for each size, with the laws to search that far. exhaust does
# not cover the mappings.
plan() {
  fencepost laws --model "$1" | jq -rs --argjson least "$events" \
    'map(select(.law | startswith("to-") | not) | .verified = ([.verified, $least] | max)) | group_by(.verified)[] | "\(.[0].verified) \(map(.law) | join(","))"'
}

"$work/fencepost" replay findings/known >/dev/null
for model in rc11ex86 rc11 rc11-pldi17 rc11-lb cpp20 c-common sc ex86; do
  fencepost fuzz --model $model --law all --checks "$checks" --out "$work/fuzz-$model" | keep $model
  plan $model | while read -r size laws; do
    fencepost exhaust --model $model --law "$laws" --events "$size" --out "$work/exhaust-$model" | keep $model
  done
  fencepost status "$work/exhaust-$model" >"$work/exhaust-$model.json"
done

# Exit 3 means that some law is open.
for model in rc11ex86 rc11 c-common; do
  "$work/fencepost" prove --model $model --law all --timeout 3m --out "$work/prove" --json >"$work/prove-$model.json" || [ $? -ne 2 ]
done
jq -S -s 'map(select(.verdict == "proved")) | group_by(.model) | map({(.[0].model): map(.law)}) | add' "$work"/prove-*.json >internal/search/prove/proved.json

jq -S -s 'map({(.model): (.laws | map(select(.verified) | {(.law): .verified}) | add)}) | add' "$work"/exhaust-*.json >"$work/verified.json"

# A finding within a verified size lies outside exhaust's bounds, so the size would mislead.
jq -s 'map({law, events, model: (if .tested == "source" then .model else .target_model end).name})' findings/known/*/*/finding.json >"$work/sizes.json"
jq --slurpfile found "$work/sizes.json" \
  'reduce $found[0][] as $f (.; if (.[$f.model][$f.law] // 0) >= $f.events then del(.[$f.model][$f.law]) else . end)' "$work/verified.json" >$record
