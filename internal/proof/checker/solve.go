package checker

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// A Tier is one way to try a goal.
type Tier struct {
	// Using is as in Part.
	Using uint64
	// Coarse joins the summaries of a closure, which is quick and shows less.
	Coarse bool
}

// A Solver grows the tables of closures for one automaton, until a step adds nothing. They are then closed, as Check
// asks of stored ones, so it need not go over them again.
type Solver struct {
	*Evaluator
	Tier
	part Part
	// solved has the recursive definitions whose tables are up to date.
	solved map[cat.ID]bool
}

// Solver gives the one of a tier.
func (w *World) Solver(t Tier) *Solver {
	if i := slices.IndexFunc(w.solvers, func(s *Solver) bool { return s.Tier == t }); i >= 0 {
		return w.solvers[i]
	}
	s := &Solver{solved: map[cat.ID]bool{}, Tier: t}
	s.Evaluator = w.algebra(t.Using).newEvaluator(s.solve)
	s.part = Part{Using: t.Using, Closures: map[cat.ID]Table{}, Cuts: map[int][]Cut{}}
	w.solvers = append(w.solvers, s)
	return s
}

// Certificate has what the solvers have shown. It fails unless that is the whole problem.
func (w *World) Certificate() *Certificate {
	c := &Certificate{Pruning: w.pruning}
	for _, s := range w.solvers {
		if len(s.part.Axioms) > 0 || s.part.Races {
			c.Parts = append(c.Parts, s.finished())
		}
	}
	w.checkGoals(c)
	return c
}

func (s *Solver) table(id cat.ID) Table {
	if s.part.Closures[id] == nil {
		s.part.Closures[id] = make(Table, len(s.Labels))
	}
	return s.part.Closures[id]
}

func (s *Solver) solve(id cat.ID, from Label) []Summary {
	n := s.Source.Nodes[id]
	if n.Op == cat.Plus {
		s.table(id)[from] = s.Paths(from, n.A, nil, nil).cover.List()
		return s.table(id)[from]
	}
	g := s.Source.Groups[n.A]
	if n.Op == cat.Fix && !s.solved[g.Solutions[0]] {
		s.solveGroup(g)
		s.solved[g.Solutions[0]] = true
	}
	return s.table(g.Solutions[n.B])[from]
}

func (s *Solver) solveGroup(g cat.Group) {
	for grown := true; grown; {
		grown = false
		for _, id := range slices.Concat(g.Inside, g.Vars) {
			delete(s.known, id)
			delete(s.solved, id)
		}
		for i, body := range g.Bodies {
			grown = !s.Source.Nodes[body].Set && s.grow(s.table(g.Solutions[i]), body) || grown
		}
	}
}

func (s *Solver) grow(t Table, body cat.ID) (grown bool) {
	for from := range Label(len(t)) {
		cover := s.NewCover(from, t[from])
		for _, summary := range s.From(body, from) {
			grown = cover.Add(summary) || grown
		}
		t[from] = cover.List()
	}
	return grown
}

// A Walk has the paths of a closure from one label, and how each was found.
type Walk struct {
	cover *Cover
	// Last gives the path before each one's last step, and that step.
	Last map[Summary][2]Summary
	// Found is the path at which it was stopped.
	Found *Summary
}

// Paths goes breadth first, and does not go to a label that is avoided.
func (s *Solver) Paths(from Label, relation cat.ID, avoided []bool, stop func(Summary) bool) *Walk {
	w := &Walk{cover: s.NewCover(from), Last: map[Summary][2]Summary{}}
	allowed := func(step Summary) bool { return avoided == nil || !avoided[step.To] }
	for l, isAvoided := range avoided {
		if isAvoided {
			w.cover.avoid(Label(l))
		}
	}
	var queue []Summary
	var before Summary
	first := true
	add := func(path, step Summary) {
		// How a path enters a rewritten block decides what the target makes of it.
		if s.Coarse && stop == nil && !s.Blocks[s.Labels[path.To].Block].Marked {
			path = w.cover.join(path)
		}
		queue = append(queue, path)
		if stop != nil && !first {
			w.Last[path] = [2]Summary{before, step}
		}
		if stop != nil && w.Found == nil && stop(path) {
			w.Found = &path
		}
	}
	for _, step := range s.From(relation, from) {
		if allowed(step) && w.cover.Add(step) {
			add(step, step)
		}
	}
	for first = false; len(queue) > 0 && w.Found == nil; queue = queue[1:] {
		before = queue[0]
		if w.cover.holds(before) {
			w.cover.Extend(before, s.From(relation, before.To), add)
		}
	}
	return w
}

// Axiom proves one of the source, or gives what is left of it.
func (s *Solver) Axiom(i int) (left []Gap) {
	c := s.Source.Axioms[i]
	if c.Test == cat.Acyclic {
		s.part.Cuts[i], left = s.cuts(c.Node)
	} else {
		for from := range Label(len(s.Labels)) {
			for _, summary := range s.Failing(c.Test, c.Node, from) {
				left = append(left, Gap{Pair: Pair{from, summary}, Node: c.Node})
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
func (s *Solver) cuts(node cat.ID) (cuts []Cut, left []Gap) {
	cut := make([]bool, len(s.Labels))
	for progress := true; progress; {
		progress, left = false, nil
		for from := range Label(len(cut)) {
			if cut[from] || len(s.From(node, from)) == 0 {
				continue
			}
			w := s.Paths(from, node, cut, func(path Summary) bool { return path.Loops(from) })
			if w.Found != nil {
				left = append(left, Gap{Pair{from, *w.Found}, node, w})
				continue
			}
			cuts = append(cuts, Cut{From: from, Paths: w.cover.List()})
			cut[from], progress = true, true
		}
	}
	return cuts, left
}

// Races proves that they carry over, or gives those that may not.
func (s *Solver) Races() []Gap {
	left := s.raceGaps()
	s.part.Races = len(left) == 0
	return left
}

// finished gives the part, with just the matrices that it names.
func (s *Solver) finished() Part {
	names := map[Matrix]Matrix{}
	rename := func(list []Summary) []Summary {
		list = slices.Clone(list)
		for i, summary := range list {
			if _, named := names[summary.Runs]; !named {
				names[summary.Runs] = Matrix(len(s.part.Matrices))
				s.part.Matrices = append(s.part.Matrices, s.matrices.rows[summary.Runs])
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
