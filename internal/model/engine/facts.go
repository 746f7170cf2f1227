package engine

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Facts are what is proved of a model for the shortcuts in loop.go and
// address.go. False means only that no proof was found.
type Facts struct {
	cat.Facts
	// Causal says that no consistent execution has a cycle of po and rf.
	// CausalInOrder says so only of programs without unordered statements.
	Causal, CausalInOrder bool
	// Atomic says that no other thread's write comes between the two halves of an update, unless
	// its own thread writes there too.
	Atomic bool
	// rivals holds, for each of instructions, those with which it may race.
	rivals [64]instructionSet
	// writesRace says that a race always has a write at one end.
	writesRace bool
}

// A cycle of po and rf is made of these edges: po from a read to a write, and rf.
// If coherence holds and po is total in each thread, rf within a thread is po too.
var (
	readThenWrite = pattern{events: []role{{load, 0}, {store, 0}}, po: [][2]int{{0, 1}}, anywhere: true}
	readFromAny   = pattern{events: []role{{store, anyThread}, {load, 1}}, rf: [][2]int{{0, 1}}}
	readFromOther = pattern{events: []role{{store, 0}, {load, 1}}, rf: [][2]int{{0, 1}}}
)

// prove takes the lower bounds of the axioms, and the base sets of instructions.
func (m *Model) prove(p *prover, bounds []cat.Check, sets *[cat.PO]uint64) *Facts {
	f := &Facts{Facts: m.Model.Facts(), writesRace: true}
	// Past so many recursive definitions, the bounds on races could not be kept apart.
	f.Atomic = m.Coherent && len(m.Groups) <= 64 && (!m.HasPairs() || p.rejects([]pattern{interrupted}, bounds))
	if m.HasPairs() { // what follows knows only C and x86, with whole updates
		f.RacesSurvive = len(m.Races) == 0
		return f
	}
	for _, c := range bounds {
		contains := func(edge pattern) bool {
			return p.proves(edge, func() bool {
				rows := p.rows.Eval(c.Node)
				return rows != nil && rows[0]>>1&1 != 0
			})
		}
		acyclic := c.Test == cat.Acyclic || c.Test == cat.Irreflexive && m.Nodes[c.Node].Op == cat.Plus
		if acyclic && !m.HasUN && contains(readThenWrite) {
			f.Causal = f.Causal || contains(readFromAny)
			f.CausalInOrder = f.CausalInOrder || m.Coherent && contains(readFromOther)
		}
	}
	if !f.RacesSurvive {
		return f
	}
	kinds := m.Kinds(sets)
	for _, race := range m.Races {
		for a, row := range kinds.Pairs(race.Node)[:len(instructions)] {
			for b := range relation.Members(row) {
				f.rivals[a] |= 1 << b
				f.rivals[b] |= 1 << a
				f.writesRace = f.writesRace && (instructions[a].kind|instructions[b].kind)&store != 0
			}
		}
	}
	return f
}

// mayRace reports whether a statement's event may race with any of the program.
func (f *Facts) mayRace(s *lang.Stmt, p *lang.Program) bool {
	var rivals instructionSet
	for i := range relation.Members(uint64(eventsOf(s))) {
		rivals |= f.rivals[i]
	}
	found := rivals&initialWrite != 0
	p.Walk(func(_ int, other *lang.Stmt) {
		differ := s.Addr == nil && other.Addr == nil && s.Loc != other.Loc
		if differ && s.Loc != "" && other.Loc != "" && (s.Span != nil || other.Span != nil) {
			differ = !program.PlaceOf(p, s, s.Loc).Overlaps(program.PlaceOf(p, other, other.Loc))
		}
		apart := f.LocalRaces && differ
		found = found || !apart && rivals&eventsOf(other) != 0
	})
	return found
}

func eventsOf(s *lang.Stmt) instructionSet {
	if s.Op == lang.Free || s.Mode == lang.UN { // no instruction stands for these, so any may
		return 1<<len(instructions) - 1
	}
	if !s.Op.Memory() || s.Mode > lang.Named {
		return 0
	}
	return made[s.Op][s.Mode] | made[s.Op][s.FailMode]
}

// causal reports whether every consistent execution of the program can be built
// event by event, each after all that it reads from and depends on.
func (x *follower) causal() bool {
	if x.causality == unasked {
		x.causality = fails
		if x.model.Facts().causalFor(x.query.Program) {
			x.causality = holds
		}
	}
	return x.causality == holds
}

type answer uint8

const (
	unasked answer = iota
	holds
	fails
)

func (f *Facts) causalFor(p *lang.Program) bool {
	unordered, tangled := false, false
	p.Walk(func(_ int, s *lang.Stmt) {
		if s.Op == lang.Unordered {
			unordered = true
			tangled = tangled || lang.Clash(s.Body) != "" || passesFlag(s.Body)
		}
	})
	return f.Causal && !tangled || f.CausalInOrder && !unordered
}

// passesFlag reports whether one branch of an unordered statement may read the
// flag of a weak compare-and-swap in another, which is a dependency outside po.
func passesFlag(branches []lang.Stmt) bool {
	sets, reads := make([]bool, len(branches)), make([]bool, len(branches))
	for i := range branches {
		lang.Walk(branches[i:i+1], func(s *lang.Stmt) {
			sets[i] = sets[i] || s.Op == lang.WeakCAS
			s.Leaves(func(e *lang.Expr) { reads[i] = reads[i] || e.Uses(lang.Swapped) })
		})
	}
	first := slices.Index(sets, true)
	return first >= 0 && slices.Contains(reads[first+1:], true)
}
