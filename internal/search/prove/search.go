package prove

import (
	"context"
	"fmt"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/proof/checker"
	"github.com/fencepost-fuzz/fencepost/internal/proof/lemma"
)

// A failure is a goal that the search did not reach, with some of what is left of it.
type failure struct {
	why    string
	cycles []*cycle
	// isRefuted says that they have led to a counterexample.
	isRefuted bool
}

// A search tries the goals of one problem, each first with the smallest automaton that may do.
type search struct {
	*checker.World
	builder *lemma.Builder
	// small has a bit for each axiom of the target that is cheap to follow, and tiny for each that is a cycle of two relations.
	small, tiny uint64
	// refutes, unless it is nil, is given the cycles that each tier leaves, and may end the search.
	refutes   func([]*cycle) bool
	isRefuted bool
}

// smallAxiom is the most relations that one of those is made of.
const smallAxiom = 40

// certify gives a certificate that the solvers have shown to be right, or a failure.
func certify(ctx context.Context, b *lemma.Builder, limit int64, refutes func([]*cycle) bool) (c *checker.Certificate, f *failure, err error) {
	defer checker.Guard(&err)
	s := &search{builder: b, refutes: refutes}
	for i, axiom := range b.Target.Axioms {
		relations := size(b.Target, axiom.Node, map[cat.ID]int{})
		if relations <= smallAxiom {
			s.small |= 1 << i
		}
		if relations <= 2 && axiom.Test == cat.Acyclic {
			s.tiny |= 1 << i
		}
	}
	s.World = checker.NewWorld(ctx, &b.Problem, s.small, limit)
	if f := s.goals(); f != nil {
		return nil, f, nil
	}
	return s.Certificate(), nil, nil
}

// size counts the relations of an execution in one of a model, as often as each occurs.
func size(m *cat.Model, id cat.ID, known map[cat.ID]int) int {
	n := m.Nodes[id]
	if _, done := known[id]; !done && !n.Set && n.Op != cat.Empty && n.Op != cat.Identity && n.Op != cat.Product {
		known[id] = 1
		if n.Op > cat.Input && n.Op < cat.Var {
			known[id] = min(size(m, n.A, known)+size(m, n.B, known), 1<<20)
		}
	}
	return known[id]
}

func (s *search) goals() *failure {
	inclusion := s.Inclusion()
	sizes := map[cat.ID]int{}
	var order []int
	for i, axiom := range s.Source.Axioms {
		if axiom.Negated {
			return &failure{why: "the axiom " + axiom.Name + " is negated"}
		}
		if !inclusion.ShowsAxiom(axiom) && !s.Excuses(axiom) {
			order = append(order, i)
		}
	}
	slices.SortStableFunc(order, func(i, j int) int {
		return size(s.Source, s.Source.Axioms[i].Node, sizes) - size(s.Source, s.Source.Axioms[j].Node, sizes)
	})
	for _, i := range order {
		name := s.Source.Axioms[i].Name
		if left := s.try(s.Source.Axioms[i], func(with *checker.Solver) []checker.Gap { return with.Axiom(i) }); left != nil {
			return &failure{fmt.Sprintf("the source may break %s where the target is consistent", name), left, s.isRefuted}
		}
	}
	if len(s.Target.Races) == 0 || inclusion.ShowsRaces() {
		return nil
	}
	if left := s.try(cat.Check{}, (*checker.Solver).Races); left != nil {
		return &failure{"the target may race where the source does not", left, s.isRefuted}
	}
	return nil
}

// drops reports whether the law drops an access.
func (s *search) drops() bool { return s.Strand || s.builder.Chooses }

// eachAlone has the small axioms together, and then each other one that makes a test.
func (s *search) eachAlone(test cat.Test) []uint64 {
	tiers := []uint64{s.small | checker.Copies}
	for i, c := range s.Target.Axioms {
		if c.Test == test && s.small>>i&1 == 0 {
			tiers = append(tiers, 1<<i|checker.Copies)
		}
	}
	return tiers
}

// tiers lists the automata to try for an axiom, or for races if that has no name. Most axioms follow from their namesake.
func (s *search) tiers(goal cat.Check) []uint64 {
	name := goal.Name
	all := uint64(1)<<len(s.Target.Axioms) - 1
	namesake := slices.IndexFunc(s.Target.Axioms, func(c cat.Check) bool { return c.Name == name })
	switch {
	case s.Skeleton:
		return append(s.eachAlone(goal.Test), all|checker.Copies)
	case s.Target.Machine != nil: // its closures start and end where the source's do not
		return []uint64{all | checker.Copies}
	case s.drops() && namesake >= 0: // a closure that starts at a dropped access has no event at which to be called
		return []uint64{1<<namesake | s.tiny | checker.Copies, all | checker.Copies}
	case namesake >= 0:
		return []uint64{1 << namesake, 1<<namesake | s.small, all}
	case name == "" && all != 0: // a race needs no axiom, and the first has likely been used alone
		return []uint64{1, s.small, all}
	}
	return []uint64{s.small, all}
}

// try gives what the last tier leaves of a goal, unless some tier reaches it.
func (s *search) try(axiom cat.Check, goal func(*checker.Solver) []checker.Gap) (cycles []*cycle) {
	for i, using := range slices.Compact(s.tiers(axiom)) {
		isLarge := (i > 0 || s.drops()) && using&^s.small != 0 && !s.Skeleton
		if isLarge && goal(s.Solver(checker.Tier{Using: using | checker.Races, Coarse: true})) == nil {
			return nil
		}
		solver := s.Solver(checker.Tier{Using: using | checker.Races})
		left := goal(solver)
		if left == nil {
			return nil
		}
		if s.refutes == nil {
			left = left[:1]
		}
		cycles = s.trace(solver, left)
		s.isRefuted = s.refutes != nil && s.refutes(cycles)
		if s.isRefuted {
			break
		}
	}
	return cycles
}

// maxCycles bounds those of a failure.
const maxCycles = 24

// trace takes gaps that are spread over them all, and puts the shortest cycle first.
func (s *search) trace(solver *checker.Solver, gaps []checker.Gap) (cycles []*cycle) {
	count := min(maxCycles, len(gaps))
	for i := range count {
		cycles = append(cycles, trace(solver, gaps[i*len(gaps)/count], s.builder))
	}
	slices.SortStableFunc(cycles, func(a, b *cycle) int { return len(a.points) - len(b.points) })
	return cycles
}
