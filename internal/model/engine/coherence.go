package engine

import (
	"math/bits"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
)

// A pattern is a few events on one location, inside any larger execution.
type pattern struct {
	events           []role
	po, rf, co, pair [][2]int
	// anywhere lifts the assumption that they are on one location.
	anywhere bool
	// undisturbed says that the thread of a pair, events 0 and 1, does not write to the location
	// between them. Event 3 is what the pair reads.
	undisturbed bool
}

// A role is what a pattern knows of an event.
type role struct {
	kind   kind // the sets that it is in, at least
	thread int
}

// anyThread stands for an unknown thread, or for an initial write.
const anyThread = -1

// An execution that is not sequentially consistent at some location contains one
// of these, if each thread's accesses to that location are ordered. Events of
// thread 1 are external: were they internal, an earlier pattern would match.
var incoherent = []pattern{
	{events: []role{{store, 0}, {store, 0}}, po: [][2]int{{0, 1}}, co: [][2]int{{1, 0}}},
	{events: []role{{load, 0}, {store, 0}}, po: [][2]int{{0, 1}}, rf: [][2]int{{1, 0}}},
	{events: []role{{store, 0}, {load, 0}, {store, anyThread}}, po: [][2]int{{0, 1}}, rf: [][2]int{{2, 1}}, co: [][2]int{{2, 0}}},
	{events: []role{{load, 0}, {store, 0}, {store, 1}}, po: [][2]int{{0, 1}}, rf: [][2]int{{2, 0}}, co: [][2]int{{1, 2}}},
	{events: []role{{update, 0}, {store, 1}}, rf: [][2]int{{1, 0}}, co: [][2]int{{0, 1}}},
	{events: []role{{update, 0}, {store, 1}, {store, anyThread}}, rf: [][2]int{{2, 0}}, co: [][2]int{{2, 1}, {1, 0}, {2, 0}}},
	{
		events: []role{{load, 0}, {load, 0}, {store, 1}, {store, anyThread}},
		po:     [][2]int{{0, 1}}, rf: [][2]int{{2, 0}, {3, 1}}, co: [][2]int{{3, 2}},
	},
}

// splitIncoherent has the further patterns for an update that is two events, which po
// does not order.
var splitIncoherent = []pattern{
	{events: []role{{load, 0}, {store, 0}}, pair: [][2]int{{0, 1}}, rf: [][2]int{{1, 0}}},
	{events: []role{{load, 0}, {store, 0}, {store, 1}}, pair: [][2]int{{0, 1}}, rf: [][2]int{{2, 0}}, co: [][2]int{{1, 2}}},
}

// interrupted is an update with another thread's write between its halves.
var interrupted = pattern{
	events: []role{{load, 0}, {store, 0}, {store, 1}, {store, anyThread}}, undisturbed: true,
	pair: [][2]int{{0, 1}}, rf: [][2]int{{3, 0}}, co: [][2]int{{3, 2}, {2, 1}, {3, 1}},
}

// maxProofSteps bounds the time spent on a model that resists.
const maxProofSteps = 20_000

// A prover evaluates the axioms on bounds: lower holds what a pattern has for
// certain, and upper what it may have. One extra event, which is in upper alone,
// stands for the rest of the execution.
type prover struct {
	rows *relation.Rows
	// accepted has a bit for each of instructions that a program may make.
	instructions []instruction
	accepted     instructionSet
	// open has the sets in which any of them may be, or may not.
	open         uint64
	lower, upper relation.Frame
	steps        int
}

// rejects reports whether some axiom fails on each pattern.
func (p *prover) rejects(patterns []pattern, axioms []cat.Check) bool {
	for _, pat := range patterns {
		if !p.proves(pat, func() bool { return !p.rows.All(axioms) }) {
			return false
		}
	}
	return true
}

// proves reports whether a goal holds of the bounds of every instance of a pattern.
func (p *prover) proves(pat pattern, goal func() bool) bool {
	p.relate(pat)
	choices := make([]instructionSet, len(pat.events))
	for e, r := range pat.events {
		for i, in := range p.instructions {
			if in.kind&r.kind == r.kind && (in.kind != initial || r.thread == anyThread) {
				choices[e] |= 1 << i & p.accepted
			}
		}
	}
	return p.split(choices, goal)
}

// relate sets the relations of both bounds. Anything may hold in upper, but for what
// the pattern says of po and of threads.
func (p *prover) relate(pat pattern) {
	n := len(pat.events)
	all := n + 1
	if pat.undisturbed {
		all = n + 3
		defer p.setApart(n)
	}
	p.lower, p.upper = relation.Frame{N: all}, relation.Frame{N: all}
	for b, edges := range map[cat.Base][][2]int{cat.PO: pat.po, cat.RF: pat.rf, cat.CO: pat.co, cat.Pair: pat.pair} {
		for _, e := range edges {
			p.lower.Rel(b)[e[0]] |= 1 << e[1]
		}
	}
	for i := range all {
		for b := cat.PO; b < cat.Bases; b++ {
			p.upper.Rel(b)[i] = 1<<all - 1
		}
	}
	for i, a := range pat.events {
		if !pat.anywhere {
			p.lower.Rel(cat.Loc)[i] = 1<<n - 1
		}
		for j, b := range pat.events {
			known := i == j || a.thread != anyThread && b.thread != anyThread
			if known && p.lower.Rel(cat.PO)[i]>>j&1 == 0 {
				p.upper.Rel(cat.PO)[i] &^= 1 << j
			}
			if known && a.thread == b.thread {
				p.lower.Rel(cat.Int)[i] |= 1 << j
			} else if known {
				p.upper.Rel(cat.Int)[i] &^= 1 << j
			}
		}
	}
}

// setApart has three events stand for the rest of an undisturbed pattern: those of other threads,
// and those of the pair's own before it and after it. By coherence, an earlier write is not later
// in co than what the pair reads, and a later one is not earlier than what it writes.
func (p *prover) setApart(n int) {
	const read, write, source = 0, 1, 3
	others := n
	earlier, later := n+1, n+2
	internal, co := p.upper.Rel(cat.Int), p.upper.Rel(cat.CO)
	internal[read] &^= 1 << others
	internal[write] &^= 1 << others
	internal[others] &^= 1<<read | 1<<write
	for w := range p.upper.N {
		if w != source {
			p.upper.Rel(cat.RF)[w] &^= 1 << read
		}
	}
	co[source] &^= 1<<earlier | 1<<source | 1<<read
	co[later] &^= 1 << write
	co[write] &^= 1 << write
}

// split reports whether the goal holds, whichever of its choices each event is.
// It splits cases only while the bounds are too loose to tell.
func (p *prover) split(choices []instructionSet, goal func() bool) bool {
	for b := range p.lower.Sets {
		p.lower.Sets[b], p.upper.Sets[b] = 0, 1<<p.upper.N-1<<len(choices)
	}
	for e, choice := range choices {
		if choice == 0 { // the model lacks the instruction, so the pattern never occurs
			return true
		}
		always, sometimes := ^p.open, p.open
		for i := range relation.Members(uint64(choice)) {
			always &= p.instructions[i].sets()
			sometimes |= p.instructions[i].sets()
		}
		for b := range p.lower.Sets {
			p.lower.Sets[b] |= always >> b & 1 << e
			p.upper.Sets[b] |= sometimes >> b & 1 << e
		}
	}
	p.rows.Load(&p.lower, &p.upper)
	if goal() {
		return true
	}
	for e, choice := range choices {
		p.steps++
		if bits.OnesCount64(uint64(choice)) == 1 {
			continue
		}
		all := true
		for i := range relation.Members(uint64(choice)) {
			choices[e] = 1 << i
			all = all && p.steps < maxProofSteps && p.split(choices, goal)
		}
		choices[e] = choice
		return all
	}
	return false
}
