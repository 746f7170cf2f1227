#!/usr/bin/env bash
# Runs the tests with their long searches: more programs, more mutants, and more steps for the
# prover. Run it after changing the engine, the prover, a generator or a model. Any arguments
# replace ./..., as in: scripts/long-test.sh ./transform -run Catalogue
set -euo pipefail
cd "$(dirname "$0")/.."
FENCEPOST_LONG=1 go test -timeout 60m "${@:-./...}"
