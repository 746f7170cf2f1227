package testkit

import (
	"regexp"

	"github.com/fencepost-fuzz/fencepost/oracle"
)

// RecursivePower is the model power, with its paths written as a recursive definition.
func RecursivePower() *oracle.Model {
	const paths = `let rec commits = commit-to-commit | commits ; commits
and resumes = commit-to-init | commits ; resumes
and ii = init-to-init | resumes | ii ; ii
and ic = ii | commits | ic ; commits
`
	text := regexp.MustCompile(`let ii = .*\nlet ic = .*\n`).ReplaceAllString(Model("power").Text(), paths)
	return Must(oracle.Parse("recursive-power.cat", []byte(text)))
}
