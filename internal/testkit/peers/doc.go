// Package peers holds the benchmarks that time Fencepost as a process: beside herd7, GenMC and
// an earlier build. See docs/performance.md and docs/search.md.
package peers
