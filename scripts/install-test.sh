#!/usr/bin/env bash
# Installs Fencepost from this tree, and by module path from a local git URL, and
# runs a campaign with each binary from an empty directory.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
module=github.com/fencepost-fuzz/fencepost
work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT

try() {
  mkdir "$work/empty-$1"
  (cd "$work/empty-$1" && "$work/$1/fencepost" --version && "$work/$1/fencepost" fuzz --law seq --checks 2000 --quiet >/dev/null &&
    "$work/$1/fencepost" replay fencepost-out >/dev/null)
}

(cd "$root" && GOBIN=$work/tree go install ./cmd/fencepost)
try tree

# The module comes from a copy of the last commit, and its dependencies from the
# module cache, so that nothing is asked of the network.
git init --quiet --initial-branch main "$work/repo"
git -C "$root" archive HEAD | tar -x -C "$work/repo"
git -C "$work/repo" add --all
git -C "$work/repo" -c user.name=test -c user.email=test@example.invalid commit --quiet --message "A copy to install from"
git -C "$work/repo" tag v0.0.1
(cd "$root" && go mod download)
cache=$(go env GOMODCACHE)
cd "$work"
GIT_CONFIG_COUNT=2 GIT_CONFIG_KEY_0="url.file://$work/repo.insteadOf" GIT_CONFIG_VALUE_0=https://$module \
  GIT_CONFIG_KEY_1=protocol.file.allow GIT_CONFIG_VALUE_1=always GIT_ALLOW_PROTOCOL=file \
  GOMODCACHE=$work/modules GOPROXY=file://$cache/cache/download GONOPROXY=$module GOSUMDB=off GOFLAGS=-modcacherw \
  GOBIN=$work/path go install $module/cmd/fencepost@v0.0.1
try path
