// Package examples holds the programs, pairs, rules and models that ship with
// Fencepost, for the commands that need them away from the repository.
package examples

import "embed"

// Files has the directories programs, pairs, rules, models, mappings, compilers, functions,
// fences, slurm and library.
//
//go:embed programs pairs rules models mappings compilers functions fences slurm library/main.go
var Files embed.FS
