package lemma

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/proof/checker"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A rule may drop a load whose value makes no difference:
//
//	{ _ = load.na X } => { }
//
// The target does not say what that load reads, so the proof must choose. Too old a write breaks coherence, and too new a one
// can close a cycle of sc fences. So it reads the last write in co that it must see, or else the initial write. A relation says
// which it must see. Any will do, if that does not depend on the choice, and so it need not be trusted.
//
// The first leg shows that the source is consistent, whatever the load reads, if the model is blind to that. The second adds what
// the choice makes true: the load must see its writer, and need see no later one. It shows the whole model from those.
//
// Assumes: an execution has one such load, and the rule's other accesses are the target's, in order. The model can be extended, as
// in cat.Facts. A thread that spins can then do one more round, in which that load too reads the last write. So hangs carry over.

// followWithUnusedLoad is follow, for a source with one access that is tied to nothing. Failing that, it gives the earlier fault.
func followWithUnusedLoad(m *cat.Model, g *law.Generic, target *targetRun, fault error) ([]*sourceRun, error) {
	n := len(target.accesses)
	for position := range n + 1 {
		var ties []int
		for tie := range checker.MaxEvents {
			ties = append(ties, tie)
		}
		// A second run would mean that the source branches on the value.
		runs, err := followTied(m, g, target, slices.Insert(ties, position, checker.None))
		if err == nil && len(runs) == 1 && len(runs[0].ran) == n+1 {
			return runs, nil
		}
	}
	return nil, fault
}

func (r *sourceRun) unusedLoad(s *lang.Stmt) term {
	if s.Op != lang.Load {
		panic(untied)
	}
	r.unused = s.Loc
	r.ran = append(r.ran, law.Event{Op: s.Op, Mode: s.Mode, Seclusion: r.holds[s.Loc]})
	r.emit(checker.Event{Sets: accessSets(s, false) | 1<<unusedSet, Access: len(r.target.accesses)})
	return number("the unused value")
}

// unusedSet holds that load. Only a machine's model can name it.
const unusedSet = cat.NoRet

func hasUnusedLoad(b checker.Block) bool {
	return slices.ContainsFunc(b.Accesses, func(a checker.Access) bool { return a.Unused })
}

// unusedInitialWrite is that of a location which the target never accesses.
func unusedInitialWrite(b checker.Block) checker.Block {
	b.Target, b.Accesses = nil, slices.Clone(b.Accesses)
	b.Accesses[0].Unused = true
	return b
}

// DropsALoad reports whether some block has an unused one. The problem then says too much: that it may read any write.
func (b *Builder) DropsALoad() bool { return slices.ContainsFunc(b.Blocks, hasUnusedLoad) }

// Choosing gives the legs, or nil if what they assume is not so. mustSee adds its relation to a copy of the model.
func (b *Builder) Choosing(mustSee func(*cat.Model) cat.ID) []*Builder {
	if !b.DropsALoad() || !b.Once || b.Source != b.Target || len(b.Source.Groups) > 0 || b.Source.Uses(unusedSet) {
		return nil
	}
	m := b.Source.Copy()
	load := m.Input(unusedSet)
	hide := blindTo(m, load)
	seen := hide(mustSee(m))
	overlooks := cat.Check{Name: "choice", Test: cat.Acyclic, Node: m.Then(m.Only(load), m.FR(), seen, m.Only(load))}

	blind, whole := rewritten(m, hide), rewritten(m, reading(m, load, seen))
	chosen := *blind
	chosen.Axioms = append(slices.Clip(blind.Axioms), overlooks)

	first, second := *b, *b
	first.Chooses, second.Chooses = true, true
	first.Source = blind
	second.Source, second.Target = whole, &chosen
	second.Blocks, second.SameDependencies = nil, true
	for _, block := range b.Blocks {
		block.Target, block.Accesses = block.Source, slices.Clone(block.Accesses)
		for i := range block.Accesses {
			block.Accesses[i].Unused = false
		}
		second.Blocks = append(second.Blocks, block)
	}
	return []*Builder{&first, &second}
}

// blindTo takes away the edges of rf and fr that touch some loads.
func blindTo(m *cat.Model, loads cat.ID) cat.Rewriter {
	rf := m.Input(cat.RF)
	fr := m.Then(m.Apply(cat.Inverse, rf, cat.EmptySet), m.Input(cat.CO))
	return m.Rewriter(func(old, rebuilt cat.ID) cat.ID {
		switch old {
		case rf:
			return m.Then(rf, m.Except(loads))
		case fr: // the checker knows it only in this form
			return m.Then(m.Except(loads), fr)
		}
		return rebuilt
	})
}

// reading spells out that a load reads the initial write, or one that it has seen.
func reading(m *cat.Model, load, seen cat.ID) cat.Rewriter {
	rf := m.Input(cat.RF)
	backwards := m.Apply(cat.Inverse, rf, cat.EmptySet)
	fromSeen := m.Any(m.Then(m.Only(m.Input(cat.IW)), rf), m.Apply(cat.Inter, rf, seen))
	return m.Rewriter(func(old, rebuilt cat.ID) cat.ID {
		switch old {
		case rf:
			return m.Any(m.Then(rf, m.Except(load)), m.Then(fromSeen, m.Only(load)))
		case backwards:
			return old
		}
		return rebuilt
	})
}

// rewritten gives a model with the graph of m.
func rewritten(m *cat.Model, r cat.Rewriter) *cat.Model {
	other := *m
	other.Axioms, other.Races = r.Checks(m.Axioms), r.Checks(m.Races)
	return &other
}
