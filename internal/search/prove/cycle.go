package prove

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/proof/checker"
	"github.com/fencepost-fuzz/fencepost/internal/proof/lemma"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A cycle is some events that would make a gap, and how they stand. For a race it is a path.
type cycle struct {
	points []point
	// links has every pair that is known, and steps those along the way, in order.
	links, steps []link
}

// A point is one event of the source.
type point struct {
	label checker.Label
	// instance is nil for an initial write. statement is that of the event, if it has one.
	instance  *law.Generic
	statement *lang.Stmt
	writes    bool
}

type link struct {
	from, to int
	shape    checker.Shape
	edge     string
}

// A tracer takes a summary apart again.
type tracer struct {
	*checker.Solver
	builder *lemma.Builder
	cycle
	depth int
}

// These stop the trace of a recursive definition, which need not find its way down, and may
// double at each level. No execution has more events than maxPoints.
const (
	maxDepth  = 60
	maxPoints = 64
)

func trace(solver *checker.Solver, g checker.Gap, b *lemma.Builder) *cycle {
	t := &tracer{Solver: solver, builder: b}
	from, to := t.point(g.From), t.point(g.To)
	if g.Walk != nil {
		t.path(g.Node, g.Walk, from, to, g.Summary)
	} else {
		t.relation(g.Node, from, to, g.Summary)
	}
	return &t.cycle
}

func (t *tracer) point(l checker.Label) int {
	info := t.Labels[l]
	p := point{label: l, instance: t.builder.Instances[info.Block]}
	if p.instance != nil && info.Event != checker.None {
		p.writes = t.Blocks[info.Block].Source[info.Event].Sets>>cat.W&1 != 0
		seen := 0
		lang.Walk(p.instance.Source, func(s *lang.Stmt) {
			if s.Op.Memory() && seen <= info.Event {
				p.statement = s
				seen++
			}
		})
	}
	t.points = append(t.points, p)
	return len(t.points) - 1
}

func (t *tracer) link(from, to int, s checker.Summary) link {
	l := link{from, to, s.Shape, t.Edge(t.points[from].label, s.Shape, s.To)}
	t.links = append(t.links, l)
	return l
}

// stands reports whether one summary may be why a table has another.
func (t *tracer) stands(s, other checker.Summary) bool {
	return s.To == other.To && s.Shape == other.Shape && t.Within(s.Runs, other.Runs)
}

func (t *tracer) relation(id cat.ID, from, to int, s checker.Summary) {
	step := t.link(from, to, s)
	t.depth++
	defer func() { t.depth-- }()
	tooLarge := t.depth > maxDepth || len(t.points) > maxPoints
	if t.IsLocal(id) || tooLarge || !t.operands(id, from, to, s) {
		t.steps = append(t.steps, step)
	}
}

// operands reports whether it has traced s to those of a relation.
func (t *tracer) operands(id cat.ID, from, to int, s checker.Summary) bool {
	start := t.points[from].label
	within := func(operand cat.ID) bool {
		i := slices.IndexFunc(t.From(operand, start), func(other checker.Summary) bool { return t.stands(other, s) })
		if i >= 0 {
			t.relation(operand, from, to, t.From(operand, start)[i])
		}
		return i >= 0
	}
	switch n := t.Source.Nodes[id]; {
	case n.Op == cat.Fix, n.Op == cat.Var:
		return within(t.Source.Groups[n.A].Bodies[n.B])
	case n.Op == cat.Plus:
		w := t.Paths(start, n.A, nil, func(path checker.Summary) bool { return t.stands(path, s) })
		if w.Found != nil {
			t.path(n.A, w, from, to, *w.Found)
		}
		return w.Found != nil
	case n.Op == cat.Inverse:
		return false
	case n.Op == cat.Inter && t.IsLocal(n.A), n.Op == cat.Seq && t.Source.Nodes[n.A].Op == cat.Identity:
		return within(n.B)
	case n.Op == cat.Seq && t.Source.Nodes[n.B].Op != cat.Identity:
		return t.sequence(n, from, to, s)
	default:
		return within(n.A) || n.Op == cat.Union && within(n.B)
	}
}

func (t *tracer) sequence(n cat.Node, from, to int, s checker.Summary) (found bool) {
	cover := t.NewCover(t.points[from].label)
	for _, first := range t.From(n.A, t.points[from].label) {
		for _, second := range t.From(n.B, first.To) {
			if second.To == s.To {
				cover.Extend(first, []checker.Summary{second}, func(both, _ checker.Summary) { found = found || t.stands(both, s) })
			}
			if found {
				middle := t.point(first.To)
				t.relation(n.A, from, middle, first)
				t.relation(n.B, middle, to, second)
				return true
			}
		}
	}
	return false
}

// path traces one that a walk has found, of steps of a relation.
func (t *tracer) path(step cat.ID, w *checker.Walk, from, to int, s checker.Summary) {
	last, longer := w.Last[s]
	if !longer {
		t.relation(step, from, to, s)
		return
	}
	t.link(from, to, s)
	middle := t.point(last[0].To)
	t.path(step, w, from, middle, last[0])
	t.relation(step, middle, to, last[1])
}

// text gives the events in order, with a star on those that a rule of a rewriting has matched.
func (c *cycle) text(starred bool) string {
	name := func(p point) string {
		switch {
		case p.instance == nil:
			return "init"
		case p.statement == nil:
			return "an added event"
		case starred && p.instance.Rule != law.NoRule:
			return p.statement.Mnemonic() + "*"
		}
		return p.statement.Mnemonic()
	}
	var b strings.Builder
	b.WriteString(name(c.points[0]))
	for _, l := range c.steps {
		if l.edge != "=" {
			b.WriteString(" -" + cmp.Or(strings.Trim(l.edge, "?"), "then") + "→ " + name(c.points[l.to]))
		}
	}
	return b.String()
}
