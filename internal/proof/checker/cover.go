package checker

import "slices"

// A Cover is a set of summaries from one label, none of which stands for another. One with fewer
// runs promises less, and so stands for any with more that has its label and shape. If some paths
// have the runs {p} and others {p, q}, the cover keeps just {p}.
type Cover struct {
	*Algebra
	from Label
	// cells has the matrices of each label and shape.
	cells []*[ShapeCount][]Matrix
	// open has, for each label, the shapes that are possible, and not yet covered whatever their runs.
	open []Shapes
	// covered has, for a product and a label, the shapes in which that has been covered.
	covered memo[Shapes]
}

// NewCover returns one of some summaries from a label.
func (a *Algebra) NewCover(from Label, lists ...[]Summary) *Cover {
	c := &Cover{Algebra: a, from: from, cells: make([]*[ShapeCount][]Matrix, len(a.Labels))}
	for to := range Label(len(a.Labels)) {
		c.open = append(c.open, a.between(from, to))
	}
	for _, list := range lists {
		for _, s := range list {
			c.Add(s)
		}
	}
	return c
}

func (c *Cover) cell(to Label, s Shape) []Matrix {
	if c.cells[to] == nil {
		return nil
	}
	return c.cells[to][s]
}

func (c *Cover) covers(to Label, s Shape, runs row) bool {
	for _, known := range c.cell(to, s) {
		if c.matrices.rows[known].within(runs) {
			return true
		}
	}
	return false
}

// coversWith is covers, for the runs of two matrices together.
func (c *Cover) coversWith(to Label, s Shape, runs, more row) bool {
	for _, known := range c.cell(to, s) {
		if c.matrices.rows[known].withinBoth(runs, more) {
			return true
		}
	}
	return false
}

// join puts in the place of s, and of others of its label and shape, one with the runs that they
// share. It joins two only if, in the automata of relations, one has all the runs of the other.
// The result then shows every relation that the weaker one does.
func (c *Cover) join(s Summary) Summary {
	shared := slices.Clone(c.matrices.rows[s.Runs])
	for _, other := range c.cell(s.To, s.Shape) {
		if !c.withinParts(shared, c.matrices.rows[other]) && !c.withinParts(c.matrices.rows[other], shared) {
			continue
		}
		for i, word := range c.matrices.rows[other] {
			shared[i] &= word
		}
	}
	s.Runs = c.intern(shared)
	c.Add(s)
	return s
}

func (c *Cover) withinParts(m, n row) bool {
	for gate, at := range c.layouts[c.Labels[c.from].target].gates {
		if c.states[at.state].ofPart && !c.rowOf(m, gate).within(c.rowOf(n, gate)) {
			return false
		}
	}
	return true
}

// holds reports whether s itself is still one of c.
func (c *Cover) holds(s Summary) bool { return slices.Contains(c.cell(s.To, s.Shape), s.Runs) }

// Add reports whether s was needed.
func (c *Cover) Add(s Summary) bool {
	c.spend(1)
	if c.covers(s.To, s.Shape, c.matrices.rows[s.Runs]) {
		return false
	}
	if c.cells[s.To] == nil {
		c.cells[s.To] = new([ShapeCount][]Matrix)
	}
	cell := &c.cells[s.To][s.Shape]
	*cell = append(slices.DeleteFunc(*cell, func(m Matrix) bool { return c.Within(s.Runs, m) }), s.Runs)
	if c.Within(s.Runs, c.situationOf(s.To, s.Shape).letters) { // every pair of the shape has those
		c.open[s.To].remove(s.Shape)
	}
	return true
}

func (c *Cover) situationOf(to Label, s Shape) *situation {
	return c.situation(c.Labels[c.from].target, s, c.Labels[to].target)
}

// admit covers the pairs of a shape that have some runs, which are finished. It returns the summary, if it needed one.
func (c *Cover) admit(to Label, s Shape, runs row) (added Summary, needed bool) {
	if runs == nil || c.covers(to, s, runs) {
		return added, false
	}
	added = Summary{to, s, c.intern(runs)}
	return added, c.Add(added)
}

// Extend covers the pairs of first followed by those of any of some steps, which start where first ends.
// It tells added, unless that is nil, of each summary that it needs, and of the step.
func (c *Cover) Extend(first Summary, steps []Summary, added func(path, step Summary)) {
	c.spend(1 + len(steps)/4)
	after := c.after(c.kindOf(c.from), c.kindOf(first.To), first.Shape)
	kinds, open := c.kinds, c.open
	for _, step := range steps {
		shapes := after[kinds[step.To]][step.Shape].and(open[step.To])
		if shapes == (Shapes{}) {
			continue
		}
		runs := c.times(first.Runs, step.Runs)
		done := c.covered.at(uint64(runs)<<16 | uint64(step.To))
		shapes, *done = shapes.minus(*done), done.or(shapes)
		for s := range shapes.all() {
			situation := c.situationOf(step.To, s)
			if c.coversWith(step.To, s, c.results.bits(runs), c.matrices.rows[situation.letters]) {
				continue
			}
			if path, needed := c.admit(step.To, s, c.finished(situation, runs)); needed && added != nil {
				added(path, step)
			}
		}
	}
}

// avoid has Extend pass over the paths that end at a label.
func (c *Cover) avoid(l Label) { c.open[l] = Shapes{} }

// List gives the summaries in order.
func (c *Cover) List() (list []Summary) {
	for to, cells := range c.cells {
		for s := 0; cells != nil && s < ShapeCount; s++ {
			for _, runs := range cells[s] {
				list = append(list, Summary{Label(to), Shape(s), runs})
			}
		}
	}
	return list
}
