package rules

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A scheme maps every instruction of a program by the first rule that matches it.
type scheme struct {
	rules          ruleSet
	source, target law.Accepts
}

func (sc scheme) compile(p *lang.Program) law.Rewrite {
	rw := law.Rewrite{Target: &lang.Program{Init: p.Init, Threads: make([][]lang.Stmt, len(p.Threads))}, Used: make([]int, 0, 12)}
	for t, block := range p.Threads {
		rw.Target.Threads[t] = flatten(make([]lang.Stmt, 0, len(block)+1), block, func(out []lang.Stmt, s *lang.Stmt) []lang.Stmt {
			out, rule := sc.instruction(out, p, s)
			if rule >= 0 {
				rw.Used = append(rw.Used, rule)
			}
			return out
		})
	}
	return rw
}

// flatten appends block to out with each memory statement mapped. A processor has
// no unordered statements, so they are taken in the order written.
func flatten(out, block []lang.Stmt, mapping func([]lang.Stmt, *lang.Stmt) []lang.Stmt) []lang.Stmt {
	for i := range block {
		switch s := &block[i]; {
		case s.Op.Memory():
			out = mapping(out, s)
		case s.Op == lang.Unordered || s.Op == lang.Block:
			out = flatten(out, s.Body, mapping)
		default:
			out = append(out, *s)
			last := &out[len(out)-1]
			last.Body, last.Else = flatten(nil, s.Body, mapping), flatten(nil, s.Else, mapping)
		}
	}
	return out
}

// instruction appends what s becomes, and says by which rule. One that no rule
// matches stays as it is.
func (sc scheme) instruction(out []lang.Stmt, p *lang.Program, s *lang.Stmt) ([]lang.Stmt, int) {
	for _, r := range sc.rules {
		if pattern := &r.left[0]; !opMatches(pattern.Op, s.Op) || pattern.Mode < firstModeVariable && pattern.Mode != s.Mode {
			continue
		}
		b := binding{rule: r.Rule, anyFailure: true}
		if b.stmt(&r.left[0], s) && b.hygienic() && r.completions[b.modes] != nil {
			b.nameTemporaries(p)
			return b.build(out, r.right, s), r.index
		}
	}
	return append(out, *s), -1
}

// sketch gives each statement one target for all its modes that differ only in
// the fences around it, which are absent in some.
func (sc scheme) sketch(shape *lang.Program, visit func(law.Sketch)) {
	var options [][]outline
	shape.Walk(func(_ int, s *lang.Stmt) {
		if s.Op.Memory() {
			options = append(options, sc.outlines(shape, s))
		}
	})
	chosen := make([]outline, len(options))
	var choose func(i int)
	choose = func(i int) {
		if i < len(options) {
			for _, chosen[i] = range options[i] {
				choose(i + 1)
			}
			return
		}
		sk := law.Sketch{Source: shape, Rewrite: law.Rewrite{Target: &lang.Program{}}, Covers: func(law.Site) bool { return true }}
		tag := int16(law.FreshTag)
		for _, block := range shape.Threads {
			sk.Target.Threads = append(sk.Target.Threads, flatten(nil, block, func(out []lang.Stmt, s *lang.Stmt) []lang.Stmt {
				stmts, factor := chosen[len(sk.Factors)].fill(s.Tag, &tag)
				sk.Factors = append(sk.Factors, factor)
				return append(out, stmts...)
			}))
		}
		visit(sk)
	}
	choose(0)
}

// An outline is a target for some modes of one statement: a core, with room for
// fences before and after it.
type outline struct {
	core          []lang.Stmt
	before, after int
	rows          []outlineRow
}

type outlineRow struct {
	source              lang.Mode
	before, core, after []lang.Mode
}

// modesOf lists the modes of the memory statements of block.
func modesOf(block []lang.Stmt) (list []lang.Mode) {
	lang.Walk(block, func(s *lang.Stmt) {
		if s.Op.Memory() {
			list = append(list, s.Mode)
		}
	})
	return list
}

func (sc scheme) outlines(shape *lang.Program, s *lang.Stmt) (list []outline) {
	for _, m := range s.Op.Modes() {
		concrete := *s
		concrete.Mode = m
		stmts, rule := sc.instruction(nil, shape, &concrete)
		if !sc.source(s.Op, m) || rule < 0 && !sc.target(s.Op, m) {
			continue
		}
		from, to := 0, len(stmts)
		for from < to && stmts[from].Op == lang.Fence {
			from++
		}
		for from < to && stmts[to-1].Op == lang.Fence {
			to--
		}
		core, row := stmts[from:to], outlineRow{m, modesOf(stmts[:from]), modesOf(stmts[from:to]), modesOf(stmts[to:])}
		lang.Walk(core, func(s *lang.Stmt) { s.Mode = lang.NoMode })
		i := slices.IndexFunc(list, func(o outline) bool { return slices.EqualFunc(o.core, core, lang.Stmt.Equal) })
		if i < 0 {
			i, list = len(list), append(list, outline{core: core})
		}
		o := &list[i]
		o.before, o.after, o.rows = max(o.before, from), max(o.after, len(row.after)), append(o.rows, row)
	}
	return list
}

func (o outline) fill(source int16, next *int16) ([]lang.Stmt, law.Factor) {
	fence := []lang.Stmt{{Op: lang.Fence}}
	stmts := slices.Concat(slices.Repeat(fence, o.before), lang.CloneBlock(o.core), slices.Repeat(fence, o.after))
	factor := law.Factor{Tags: append([]int16{source}, retag(stmts, next)...)}
	for _, r := range o.rows {
		absent := func(room int, present []lang.Mode) []lang.Mode { return make([]lang.Mode, room-len(present)) }
		factor.Rows = append(factor.Rows,
			slices.Concat([]lang.Mode{r.source}, absent(o.before, r.before), r.before, r.core, r.after, absent(o.after, r.after)))
	}
	return stmts, factor
}
