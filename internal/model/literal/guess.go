package literal

import (
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Mutant is rc11ex86 with one change, or none.
type Mutant int

// The mutants.
const (
	Intact Mutant = iota
	// ThinAir lacks no-thin-air, and Dependencies has acyclic addr | data | ctrl | rf
	// in its place.
	ThinAir
	Dependencies
	// SomeWrite and FenceNotLast are not closed under prefixes: a thread must write,
	// and a fence must not end its thread.
	SomeWrite
	FenceNotLast
	// OneFence cannot always be extended: no thread has two fences.
	OneFence
	// MustFence has, in place of races, that some read must come before a fence.
	MustFence
	// DataOnly is acyclic data | rf | co | fr, and nothing else.
	DataOnly
	// Mutants counts them.
	Mutants
)

// Guess enumerates the executions of p under each mutant, and assumes nothing of
// them: each read takes every one of values, and then every write that has it. So p
// must write only those values. A race counts if its execution finishes, and also
// if it is cut, where the mutant is one of those that allow every prefix to go on.
func Guess(p *lang.Program, names []lang.Name, unroll int, values []int64) (all [Mutants]Behaviours) {
	for m := range all {
		all[m].States = map[string]bool{}
	}
	guess(p, unroll, values, func(x *prefix) { x.judgeMutants(names, &all) })
	return all
}

// RunWithCycles is Run for a model of C that lacks no-thin-air. As for Guess, p must
// write only the given values.
func RunWithCycles(p *lang.Program, model string, names []lang.Name, unroll int, values []int64) Behaviours {
	b := Behaviours{States: map[string]bool{}}
	guess(p, unroll, values, func(x *prefix) {
		x.executions(func(g *graph, last map[string]event) {
			consistent, racy := g.rc11(model+Causal, g.rb()) // which leaves that axiom out
			b.Undefined = b.Undefined || consistent && racy
			if consistent && x.finished {
				b.States[x.state(names, last)] = true
			}
		})
	})
	return b
}

// guess visits each way to give the reads values, and then writes that have them.
func guess(p *lang.Program, unroll int, values []int64, visit func(*prefix)) {
	var grow func(chosen map[id]reading)
	grow = func(chosen map[id]reading) {
		x := start(p, "", unroll, chosen)
		if len(x.waiting) == 0 {
			x.match(0, func() { visit(x) })
			return
		}
		r := x.waiting[0]
		for _, value := range values {
			next := maps.Clone(chosen)
			next[r.id] = reading{value: value}
			grow(next)
			if r.op == lang.WeakCAS && value == x.eval(r.thread, r.id.stmt.Expected) {
				next[r.id] = reading{value: value, spurious: true}
				grow(next)
			}
		}
	}
	grow(map[id]reading{})
}

// match gives the reads from event i on each write that has their value.
func (x *prefix) match(i int, visit func()) {
	switch {
	case i == len(x.events):
		visit()
	case !x.events[i].op.Reads():
		x.match(i+1, visit)
	default:
		r := &x.events[i]
		for _, w := range append(slices.Clone(x.events), x.initialWrite(r.loc)) {
			if w.writes && w.loc == r.loc && w.written == r.value && w.id != r.id {
				r.reads = w.id
				x.match(i+1, visit)
			}
		}
	}
}

func (x *prefix) judgeMutants(names []lang.Name, all *[Mutants]Behaviours) {
	x.executions(func(g *graph, last map[string]event) {
		hangs := !x.finished && !x.astray
		for _, round := range x.stalled {
			for _, e := range x.events[round[0]:round[1]] {
				hangs = hangs && (!e.op.Reads() || x.readsTheLast(g, e))
			}
		}
		consistent, racy := g.judgeMutants()
		for m := range Mutants {
			if !consistent[m] {
				continue
			}
			b := &all[m]
			b.Undefined = b.Undefined || racy[m] && (x.finished || m <= Dependencies)
			b.Hangs = b.Hangs || hangs
			if x.finished {
				b.States[x.state(names, last)] = true
			}
		}
	})
}

// readsTheLast reports whether every write after the source of a read is in a round that has stalled.
func (x *prefix) readsTheLast(g *graph, r event) bool {
	later := g.mo[slices.IndexFunc(g.events, func(w event) bool { return w.id == r.reads })]
	for _, round := range x.stalled {
		later &^= 1<<round[1] - 1<<round[0]
	}
	return later == 0
}

func (g *graph) judgeMutants() (consistent, racy [Mutants]bool) {
	rb := g.rb()
	base, races := g.rc11("rc11ex86", rb)
	intact := base && g.acyclic(or(g.po, g.rf))
	var data, others rel
	for i, e := range g.events {
		data[i], others[i] = e.data, e.addr|e.ctrl
	}
	data, others = inverse(data), inverse(others)
	wrote := g.where(func(e event) bool { return e.writes && !e.initial })
	followed := and(seq(g.po, inverse(g.po)), g.e)
	consistent = [Mutants]bool{
		Intact:       intact,
		ThinAir:      base,
		Dependencies: base && g.acyclic(or(data, others, g.rf)),
		SomeWrite:    intact && wrote != rel{},
		FenceNotLast: intact && minus(g.f, followed) == rel{},
		OneFence:     intact && seq(g.f, g.po, g.f) == rel{},
		MustFence:    intact,
		DataOnly:     g.acyclic(or(data, g.rf, g.mo, rb)),
	}
	for m := range DataOnly {
		racy[m] = races
	}
	racy[MustFence] = seq(or(g.r, g.rmw), g.po, g.f) == rel{}
	return consistent, racy
}
