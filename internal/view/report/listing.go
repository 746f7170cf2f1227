package report

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A listing is a program as a column for each thread.
type listing struct {
	Name, Init string
	Threads    [][]line
}

type line struct {
	Text    string
	Changed bool
}

// list marks the lines of p that are not, in order, in the thread of other that is
// most like their own.
func list(name string, p, other *lang.Program) listing {
	l := listing{Name: name, Init: layout.Preamble(p)}
	for _, block := range p.Threads {
		own := layout.Lines(block)
		best, fewest := make([]line, len(own)), len(own)+1
		for _, twin := range other.Threads {
			theirs := layout.Lines(twin)
			lines, changed := mark(own, theirs)
			// Threads that were joined keep their lines, and yet are the change.
			if len(p.Threads) != len(other.Threads) && len(theirs) != len(own) {
				lines, changed = mark(own, nil)
			}
			if changed < fewest {
				best, fewest = lines, changed
			}
		}
		l.Threads = append(l.Threads, best)
	}
	return l
}

// mark flags the lines of a that a longest common subsequence with b leaves out.
func mark(a, b []string) (lines []line, changed int) {
	same := func(i, j int) bool { return strings.TrimSpace(a[i]) == strings.TrimSpace(b[j]) }
	common := make([][]int, len(a)+1)
	for i := len(a); i >= 0; i-- {
		common[i] = make([]int, len(b)+1)
		for j := len(b) - 1; j >= 0 && i < len(a); j-- {
			common[i][j] = max(common[i+1][j], common[i][j+1])
			if same(i, j) {
				common[i][j] = common[i+1][j+1] + 1
			}
		}
	}
	j := 0
	for i, text := range a {
		for j < len(b) && !same(i, j) && common[i][j+1] > common[i+1][j] {
			j++
		}
		kept := j < len(b) && same(i, j)
		lines = append(lines, line{text, !kept})
		if kept {
			j++
		}
	}
	return lines, len(a) - common[0][0]
}
