#!/usr/bin/env bash
# Fails if a Go program that was written against a release would no longer compile. It needs
# apidiff, from golang.org/x/exp, and the releases in git's history.
set -euo pipefail
cd "$(dirname "$0")/.."
releases=(bdb3333 4b90513)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
module=$(go list -m)

# breaks drops two things from apidiff's report. One is an internal type that has moved, which no
# program could name. The other is litmus.Test.Warnings, which is promoted from an embedded pointer:
# a struct with that slice in it could not be compared, as the first release's could.
breaks() {
  sed -E "s#$module/internal/[a-z/]*\.#internal.#g" |
    sed -E '/: changed from (.*) to \1$/d' |
    sed -E '/^! second, different message .*litmus\.Test struct.* part "Warnings"$/d; /^  first:  removed$/d'
}

apidiff -m -w "$work/now" "$module" 2>/dev/null
for release in "${releases[@]}"; do
  mkdir "$work/$release"
  git archive "$release" | tar -x -C "$work/$release"
  (cd "$work/$release" && apidiff -m -w "$work/then" "$module" 2>/dev/null)
  apidiff -m -incompatible "$work/then" "$work/now" >"$work/report" 2>/dev/null
  if breaks <"$work/report" | grep .; then
    echo "api-test: the lines above break programs that were written for $release" >&2
    exit 1
  fi
  echo "api-test: programs for $release still compile"
done
