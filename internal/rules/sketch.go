package rules

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// flat reports whether the left side is a run of instructions and assignments.
func (r *Rule) flat() bool {
	return !slices.ContainsFunc(r.left, func(s lang.Stmt) bool { return s.Op >= lang.If })
}

// retag numbers the memory statements of block from *next.
func retag(block []lang.Stmt, next *int16) (tags []int16) {
	lang.Walk(block, func(s *lang.Stmt) {
		if s.Op.Memory() {
			s.Tag, tags = *next, append(tags, *next)
			*next++
		}
	})
	return tags
}

// sketch lays each rule's left side over the statements of a shape that are of
// the same kinds. A shape has no fadd, say, and no unused result; the rule brings
// its own operations and constants.
func (set ruleSet) sketch(shape *lang.Program, visit func(law.Sketch)) {
	for t := range shape.Threads {
		blocks(&shape.Threads[t], 0, func(n int, block *[]lang.Stmt) {
			for at := 0; at <= len(*block); at++ {
				for _, r := range set {
					r.overlay(shape, (*block)[at:], law.Site{Rule: r.index, Thread: t, Block: n, At: at}, visit)
				}
			}
		})
	}
}

// covers reports whether a pattern is of the kind of a shape's statement, in
// which xchg is any update that succeeds and cas one that fails.
func covers(pattern, op lang.Op) bool {
	return opMatches(pattern, op) || pattern.RMW() && op == lang.Xchg
}

func (r *bound) overlay(shape *lang.Program, rest []lang.Stmt, at law.Site, visit func(law.Sketch)) {
	b := binding{rule: r.Rule, modes: r.all[0], regs: plantedRegs}
	var tags []int16
	var expected []int // the variables of compare-and-swaps that are to succeed
	for i := range r.left {
		p := &r.left[i]
		if !p.Op.Memory() {
			continue
		}
		if len(rest) == 0 || !covers(p.Op, rest[0].Op) || p.Op.Access() && !b.place(p.Loc, place{name: rest[0].Loc}) {
			return
		}
		s := &rest[0]
		if rest, tags = rest[1:], append(tags, s.Tag); p.Reg != "" {
			b.regs[r.regs.index(p.Reg)] = s.Reg
		}
		if v := r.valueIndex(p.Value); v >= 0 {
			b.values[v], b.updates[v] = s.Value, s
		}
		if v := r.valueIndex(p.Expected); v >= 0 && s.Op == lang.Xchg {
			expected = append(expected, v)
		} else if v >= 0 {
			b.values[v] = s.Expected
		}
	}
	for i := range r.values.bound {
		if b.values[i] == nil {
			b.values[i] = lang.Int(int64(10 * (i + 1)))
		}
	}
	b.nameTemporaries(shape)
	b.expecting(shape, expected, func() {
		b.inventions(shape, func(uint64) { visit(r.sketchOf(&b, shape, at, tags)) })
	})
}

func (r *Rule) valueIndex(e *lang.Expr) int {
	if e == nil || e.Op != lang.Var {
		return -1
	}
	return r.values.index(e.Name.ID)
}

// expecting gives each of the variables, in turn, every value that the shape has.
func (b *binding) expecting(shape *lang.Program, variables []int, visit func()) {
	if len(variables) == 0 {
		visit()
		return
	}
	var greatest int64
	shape.Walk(func(_ int, s *lang.Stmt) {
		if s.Op.Writes() {
			greatest = max(greatest, s.Value.Value)
		}
	})
	for v := range greatest + 1 {
		b.values[variables[0]] = lang.Int(v)
		b.expecting(shape, variables[1:], visit)
	}
}

func (r *bound) sketchOf(b *binding, shape *lang.Program, at law.Site, tags []int16) law.Sketch {
	left, right := b.build(nil, r.left, &untagged), b.build(nil, r.right, &untagged)
	first, fresh := int16(0), int16(law.FreshTag)
	if len(tags) > 0 {
		first = tags[0]
	}
	factor := law.Factor{Tags: append(retag(left, &first), retag(right, &fresh)...)}
	patterns := modesOf(slices.Concat(r.left, r.right))
	for _, m := range r.all {
		row := make([]lang.Mode, len(patterns))
		for i, pattern := range patterns {
			row[i] = m.of(pattern)
		}
		if !slices.ContainsFunc(factor.Rows, func(other []lang.Mode) bool { return slices.Equal(row, other) }) {
			factor.Rows = append(factor.Rows, row)
		}
	}
	with := func(side []lang.Stmt) *lang.Program {
		return splice(shape, at, len(tags), func(out, _ []lang.Stmt) []lang.Stmt { return append(out, side...) })
	}
	return law.Sketch{
		Source: with(left), Rewrite: law.Rewrite{Target: with(right)}, Factors: []law.Factor{factor},
		Covers: func(s law.Site) bool {
			s.Variant = 0
			return s == at
		},
	}
}
