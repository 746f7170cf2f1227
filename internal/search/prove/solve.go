package prove

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/proof/checker"
)

// A tier is one way to try a goal.
type tier struct {
	using uint64
	// coarse joins the summaries of a closure, which is quick and shows less.
	coarse bool
}

// A solver finds the tables of closures for one automaton. Nothing trusts it.
type solver struct {
	*checker.Evaluator
	part checker.Part
	tier
	// solved has the recursive definitions whose tables are up to date.
	solved map[cat.ID]bool
}

func newSolver(w *checker.World, t tier) *solver {
	s := &solver{solved: map[cat.ID]bool{}, tier: t}
	s.Evaluator = w.NewAlgebra(t.using).NewEvaluator(s.solve)
	s.part = checker.Part{Using: t.using, Closures: map[cat.ID]checker.Table{}, Cuts: map[int][]checker.Cut{}}
	return s
}

func (s *solver) table(id cat.ID) checker.Table {
	if s.part.Closures[id] == nil {
		s.part.Closures[id] = make(checker.Table, len(s.Labels))
	}
	return s.part.Closures[id]
}

func (s *solver) solve(id cat.ID, from checker.Label) []checker.Summary {
	n := s.Source.Nodes[id]
	if n.Op == cat.Plus {
		s.table(id)[from] = s.paths(from, n.A, nil, nil).cover.List()
		return s.table(id)[from]
	}
	g := s.Source.Groups[n.A]
	if n.Op == cat.Fix && !s.solved[g.Solutions[0]] {
		s.solveGroup(g)
		s.solved[g.Solutions[0]] = true
	}
	return s.table(g.Solutions[n.B])[from]
}

func (s *solver) solveGroup(g cat.Group) {
	for grown := true; grown; {
		grown = false
		for _, id := range slices.Concat(g.Inside, g.Vars) {
			s.Forget(id)
			delete(s.solved, id)
		}
		for i, body := range g.Bodies {
			grown = !s.Source.Nodes[body].Set && s.grow(s.table(g.Solutions[i]), body) || grown
		}
	}
}

func (s *solver) grow(t checker.Table, body cat.ID) (grown bool) {
	for from := range checker.Label(len(t)) {
		cover := s.NewCover(from, t[from])
		for _, summary := range s.From(body, from) {
			grown = cover.Add(summary) || grown
		}
		t[from] = cover.List()
	}
	return grown
}

// A walk has the paths of a closure from one label, and how each was found.
type walk struct {
	cover *checker.Cover
	// last gives the path before each one's last step, and that step.
	last map[checker.Summary][2]checker.Summary
	// found is the path at which it was stopped.
	found *checker.Summary
}

// paths goes breadth first, and does not go to a label that is avoided.
func (s *solver) paths(from checker.Label, relation cat.ID, avoided []bool, stop func(checker.Summary) bool) *walk {
	w := &walk{cover: s.NewCover(from), last: map[checker.Summary][2]checker.Summary{}}
	allowed := func(step checker.Summary) bool { return avoided == nil || !avoided[step.To] }
	var queue []checker.Summary
	var way [2]checker.Summary
	first := true
	add := func(path checker.Summary) {
		// How a path enters a rewritten block decides what the target makes of it.
		if s.coarse && stop == nil && !s.Blocks[s.Labels[path.To].Block].Marked {
			path = w.cover.Join(path)
		}
		queue = append(queue, path)
		if stop != nil && !first {
			w.last[path] = way
		}
		if stop != nil && w.found == nil && stop(path) {
			w.found = &path
		}
	}
	for _, step := range s.From(relation, from) {
		if allowed(step) && w.cover.Add(step) {
			add(step)
		}
	}
	for first = false; len(queue) > 0 && w.found == nil; queue = queue[1:] {
		way[0] = queue[0]
		if !w.cover.Holds(way[0]) {
			continue
		}
		for _, way[1] = range s.From(relation, way[0].To) {
			if allowed(way[1]) {
				w.cover.Extend(way[0], way[1], add)
			}
		}
	}
	return w
}

// axiom proves one of the source, or gives what is left of it.
func (s *solver) axiom(i int) (left []gap) {
	c := s.Source.Axioms[i]
	if c.Test == cat.Acyclic {
		s.part.Cuts[i], left = s.cuts(c.Node)
	} else {
		for from := range checker.Label(len(s.Labels)) {
			for _, summary := range s.Failing(c.Test, c.Node, from) {
				left = append(left, gap{solver: s, Gap: checker.Gap{Pair: checker.Pair{From: from, Summary: summary}, Node: c.Node}})
			}
		}
	}
	if len(left) == 0 {
		s.part.Axioms = append(s.part.Axioms, i)
	} else {
		delete(s.part.Cuts, i)
	}
	return left
}

// cuts takes away labels one by one. A cycle that is hard to see from one of its events may be
// plain from another, so a label that fails is tried again once others have gone.
func (s *solver) cuts(node cat.ID) (cuts []checker.Cut, left []gap) {
	cut := make([]bool, len(s.Labels))
	for progress := true; progress; {
		progress, left = false, nil
		for from := range checker.Label(len(cut)) {
			if cut[from] || len(s.From(node, from)) == 0 {
				continue
			}
			w := s.paths(from, node, cut, func(path checker.Summary) bool { return path.Loops(from) })
			if w.found != nil {
				left = append(left, gap{s, checker.Gap{Pair: checker.Pair{From: from, Summary: *w.found}, Node: node}, w})
				continue
			}
			cuts = append(cuts, checker.Cut{From: from, Paths: w.cover.List()})
			cut[from], progress = true, true
		}
	}
	return cuts, left
}

func (s *solver) races() (left []gap) {
	for _, g := range s.RaceGaps() {
		left = append(left, gap{solver: s, Gap: g})
	}
	s.part.Races = len(left) == 0
	return left
}

// finished gives the part, with just the matrices that it names.
func (s *solver) finished() checker.Part {
	names := map[checker.Matrix]checker.Matrix{}
	rename := func(list []checker.Summary) []checker.Summary {
		list = slices.Clone(list)
		for i, summary := range list {
			if _, named := names[summary.Runs]; !named {
				names[summary.Runs] = checker.Matrix(len(s.part.Matrices))
				s.part.Matrices = append(s.part.Matrices, s.Bits(summary.Runs))
			}
			list[i].Runs = names[summary.Runs]
		}
		return list
	}
	for id := range cat.ID(len(s.Source.Nodes)) {
		for from, list := range s.part.Closures[id] {
			s.part.Closures[id][from] = rename(list)
		}
	}
	for _, axiom := range s.part.Axioms {
		for i, c := range s.part.Cuts[axiom] {
			s.part.Cuts[axiom][i].Paths = rename(c.Paths)
		}
	}
	return s.part
}
