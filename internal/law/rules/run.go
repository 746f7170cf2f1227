package rules

import (
	"iter"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Ways yields each binding under which the left side matches the start of block, with
// the number of statements that it takes. A rule without runs has at most one.
func (r *Rule) Ways(block []lang.Stmt) iter.Seq2[*Instance, int] {
	return func(yield func(*Instance, int) bool) {
		var m matcher
		m.sequence(Instance{Rule: r}, r.Left, block, func(b Instance, rest []lang.Stmt) bool {
			return !b.Hygienic() || yield(&b, len(block)-len(rest))
		})
	}
}

// A matcher tries every length for every run.
type matcher struct{ steps int }

// maxMatchSteps bounds the work at one position of a very long thread. No generated
// program comes near it.
const maxMatchSteps = 20_000

// sequence calls then for each way to match the start of block, with what is left of
// it. Like then, it reports whether to go on.
func (m *matcher) sequence(b Instance, patterns, block []lang.Stmt, then func(Instance, []lang.Stmt) bool) bool {
	m.steps++
	switch {
	case m.steps > maxMatchSteps:
		return false
	case len(patterns) == 0:
		return then(b, block)
	case patterns[0].Op == lang.AnyRun:
		return m.run(b, patterns, block, then)
	case len(block) == 0 || !b.head(&patterns[0], &block[0]):
		return true
	}
	p, s := &patterns[0], &block[0]
	return m.whole(b, p.Body, s.Body, func(b Instance) bool {
		return m.whole(b, p.Else, s.Else, func(b Instance) bool {
			return m.sequence(b, patterns[1:], block[1:], then)
		})
	})
}

func (m *matcher) whole(b Instance, patterns, block []lang.Stmt, then func(Instance) bool) bool {
	return m.sequence(b, patterns, block, func(b Instance, rest []lang.Stmt) bool { return len(rest) > 0 || then(b) })
}

// run is sequence for patterns that start with a run. A run is left only at its end,
// so it stops short of a break or a continue whose loop is outside it.
func (m *matcher) run(b Instance, patterns, block []lang.Stmt, then func(Instance, []lang.Stmt) bool) bool {
	i := b.Rule.Runs.Index(patterns[0].Kind)
	if b.hasRun>>i&1 != 0 {
		n := len(b.Runs[i])
		same := n <= len(block) && slices.EqualFunc(b.Runs[i], block[:n], lang.Stmt.Equal)
		return !same || m.sequence(b, patterns[1:], block[n:], then)
	}
	b.hasRun |= 1 << i
	for n := 0; ; n++ {
		b.Runs[i] = block[:n]
		if !m.sequence(b, patterns[1:], block[n:], then) {
			return false
		}
		if n == len(block) || lang.Escape(block[n:n+1]) != nil {
			return true
		}
	}
}

// steadyAddresses reports whether each computed address is the same on both sides of
// every run, as a location variable must be.
func (b *Instance) steadyAddresses() bool {
	for _, run := range b.Runs[:b.Rule.Runs.Bound] {
		for _, at := range b.Locs[:b.Rule.Locs.Bound] {
			if Some(run, func(s *lang.Stmt) bool {
				return anyRegister(at.addr, func(reg string) bool { return program.Sets(s, reg) })
			}) {
				return false
			}
		}
	}
	return true
}

// Clashes reports whether a run has made two unordered statements share a register.
func Clashes(block []lang.Stmt) bool {
	return Some(block, func(s *lang.Stmt) bool { return s.Op == lang.Unordered && lang.Clash(s.Body) != "" })
}
