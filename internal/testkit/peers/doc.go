// Package peers holds the benchmarks that time Fencepost as a process: beside herd7, GenMC and
// an earlier build. See docs/reference/performance.md and docs/internals/evaluation.md.
package peers
