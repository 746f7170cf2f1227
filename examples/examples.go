// Package examples holds the programs, pairs, rules and models that ship with
// Fencepost, for the commands that need them away from the repository.
package examples

import "embed"

// Files has the directories programs, pairs, rules and models.
//
//go:embed programs pairs rules models
var Files embed.FS
