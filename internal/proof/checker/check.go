package checker

import (
	"context"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// A Certificate has all that the solvers found and Check cannot compute in one pass. An
// axiom that no part speaks of must hold by inclusion, and so must the races.
type Certificate struct {
	// Pruning has a bit for each axiom of the target by which shapes are pruned.
	Pruning uint64 `json:"pruning"`
	Parts   []Part `json:"parts"`
}

// A Part proves some goals with one automaton.
type Part struct {
	// Using has a bit for each axiom of the target in the automaton, and may have Races.
	Using uint64 `json:"using"`
	// Axioms are indices into the source's.
	Axioms []int `json:"axioms"`
	Races  bool  `json:"races"`
	// Closures has a table for each closure and each recursive definition that the goals mention.
	Closures map[cat.ID]Table `json:"closures"`
	// Cuts has a list for each of Axioms that says acyclic.
	Cuts map[int][]Cut `json:"cuts"`
	// Matrices are those that the summaries name.
	Matrices [][]uint64 `json:"matrices"`
}

// A Cut shows that no cycle passes through an event of one label, unless it also passes through
// that of an earlier cut. Paths covers those from the label that avoid the earlier ones.
//
// If no cycle passes through a fence, and none that avoids fences passes through a store, and so
// on for every label, then there is no cycle.
type Cut struct {
	From  Label     `json:"from"`
	Paths []Summary `json:"paths"`
}

// Check returns nil just if the certificate proves the problem.
func Check(ctx context.Context, p *Problem, c *Certificate) (err error) {
	defer Guard(&err)
	w := NewWorld(ctx, p, c.Pruning, 0)
	for i := range c.Parts {
		part := &c.Parts[i]
		k := newChecker(w.algebra(part.Using), part)
		for _, axiom := range part.Axioms {
			k.checkAxiom(axiom)
		}
		if part.Races && len(k.raceGaps()) > 0 {
			fail("a summary races in the target alone")
		}
	}
	w.checkGoals(c)
	return nil
}

// checkGoals requires that the parts of a certificate, each of which is right, leave nothing out.
func (w *World) checkGoals(c *Certificate) {
	if len(w.Source.Orders) > 0 {
		fail("the source's model chooses an order")
	}
	in := w.Inclusion()
	for i, axiom := range w.Source.Axioms {
		isShown := slices.ContainsFunc(c.Parts, func(p Part) bool { return slices.Contains(p.Axioms, i) })
		if !isShown && !in.ShowsAxiom(axiom) && !w.Excuses(axiom) {
			fail("nothing shows the axiom %s", axiom.Name)
		}
	}
	if len(w.Target.Races) > 0 && !slices.ContainsFunc(c.Parts, func(p Part) bool { return p.Races }) && !in.ShowsRaces() {
		fail("nothing shows that a race in the target is one in the source")
	}
}

// A checker is an evaluator that takes closures from a part, once it has checked them.
type checker struct {
	*Evaluator
	part   *Part
	groups map[cat.ID]bool
}

func newChecker(a *Algebra, part *Part) *checker {
	k := &checker{part: part, groups: map[cat.ID]bool{}}
	k.Evaluator = a.newEvaluator(k.solution)
	return k
}

func (k *checker) checkAxiom(i int) {
	if i < 0 || i >= len(k.Source.Axioms) || k.Source.Axioms[i].Negated {
		fail("it has no proof of axiom %d", i)
	}
	c := k.Source.Axioms[i]
	cut := make([]bool, len(k.Labels))
	for _, next := range k.part.Cuts[i] {
		paths := k.load(next.From, next.Paths)
		k.checkPaths(c.Node, next.From, paths, cut)
		if slices.ContainsFunc(paths, func(s Summary) bool { return s.Loops(next.From) }) {
			fail("a cycle breaks the axiom %s", c.Name)
		}
		cut[next.From] = true
	}
	for from := range Label(len(k.Labels)) {
		if c.Test == cat.Acyclic && !cut[from] && len(k.From(c.Node, from)) > 0 {
			fail("some cycles of the axiom %s are not cut", c.Name)
		}
		if c.Test != cat.Acyclic && len(k.Failing(c.Test, c.Node, from)) > 0 {
			fail("a summary breaks the axiom %s", c.Name)
		}
	}
}

// checkPaths requires that paths covers one step of a relation, and any of its own with one more.
func (k *checker) checkPaths(step cat.ID, from Label, paths []Summary, avoided []bool) {
	cover := k.NewCover(from, paths)
	missing := func(_, _ Summary) { fail("a table is not closed") }
	for _, first := range k.From(step, from) {
		if !avoided[first.To] && cover.Add(first) {
			missing(first, first)
		}
	}
	for l, isAvoided := range avoided {
		if isAvoided {
			cover.avoid(Label(l))
		}
	}
	for _, path := range paths {
		cover.Extend(path, k.From(step, path.To), missing)
	}
}

func (k *checker) solution(id cat.ID, from Label) []Summary {
	n := k.Source.Nodes[id]
	if n.Op == cat.Plus {
		paths := k.given(id, from)
		k.checkPaths(n.A, from, paths, make([]bool, len(k.Labels)))
		return paths
	}
	group := k.Source.Groups[n.A]
	if n.Op == cat.Fix && !k.groups[n.A] {
		k.groups[n.A] = true
		k.checkGroup(group)
	}
	return k.given(group.Solutions[n.B], from)
}

// checkGroup requires that the table of each unknown covers its body.
func (k *checker) checkGroup(g cat.Group) {
	for i, body := range g.Bodies {
		for from := Label(0); int(from) < len(k.Labels) && !k.Source.Nodes[body].Set; from++ {
			if slices.ContainsFunc(k.From(body, from), k.NewCover(from, k.given(g.Solutions[i], from)).Add) {
				fail("the table of a recursive definition is not closed")
			}
		}
	}
}

func (k *checker) given(id cat.ID, from Label) []Summary {
	if len(k.part.Closures[id]) != len(k.Labels) {
		fail("a table is missing")
	}
	return k.load(from, k.part.Closures[id][from])
}

// load renames the matrices of stored summaries. What they say is not trusted, only their sizes.
func (k *checker) load(from Label, stored []Summary) (list []Summary) {
	if int(from) >= len(k.Labels) {
		fail("a label does not exist")
	}
	for _, s := range stored {
		hasMatrix := s.Runs >= 0 && int(s.Runs) < len(k.part.Matrices)
		if !hasMatrix || !k.isPair(from, s) || !k.fits(from, k.part.Matrices[s.Runs], s.To) {
			fail("a summary is of no pair")
		}
		list = append(list, Summary{s.To, s.Shape, k.intern(k.part.Matrices[s.Runs])})
	}
	return list
}

// isPair reports whether two events of the source can have the labels and the shape of a summary.
func (k *checker) isPair(from Label, s Summary) bool {
	if int(s.To) >= len(k.Labels) || int(s.Shape) >= ShapeCount {
		return false
	}
	return k.inSource(from) && k.inSource(s.To) && k.between(from, s.To).has(s.Shape)
}

// fits reports whether a matrix has a row for each gate of one label, and no column beyond those of the other.
func (k *checker) fits(from Label, m row, to Label) bool {
	fits := len(m) == k.width*len(k.layouts[k.Labels[from].target].gates)
	columns := len(k.layouts[k.Labels[to].target].gates)
	for i, word := range m {
		fits = fits && word>>max(0, columns-64*(i%k.width)) == 0
	}
	return fits
}
