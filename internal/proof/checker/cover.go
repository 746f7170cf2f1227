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
	// settled has, for each label, the shapes that are covered whatever their runs.
	settled []Shapes
	// tried has, for each label, the least products that have been covered, and in which shapes.
	tried [][]attempt
	// multiplied has the shapes in which each product has been covered.
	multiplied map[productKey]Shapes
	room       row
}

type productKey struct {
	first, second Matrix
	to            Label
}

type attempt struct {
	runs   row
	shapes Shapes
}

// NewCover returns one of some summaries from a label.
func (a *Algebra) NewCover(from Label, lists ...[]Summary) *Cover {
	c := &Cover{Algebra: a, from: from, cells: make([]*[ShapeCount][]Matrix, len(a.Labels)), settled: make([]Shapes, len(a.Labels))}
	c.tried, c.multiplied = make([][]attempt, len(a.Labels)), map[productKey]Shapes{}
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
		if c.matrices[known].within(runs) {
			return true
		}
	}
	return false
}

// Join puts in the place of s, and of others of its label and shape, one with the runs that they
// share. It joins two only if, in the automata of relations, one has all the runs of the other.
// The result then shows every relation that the weaker one does.
func (c *Cover) Join(s Summary) Summary {
	shared := slices.Clone(c.matrices[s.Runs])
	for _, other := range c.cell(s.To, s.Shape) {
		if !c.withinParts(shared, c.matrices[other]) && !c.withinParts(c.matrices[other], shared) {
			continue
		}
		for i, word := range c.matrices[other] {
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

// Holds reports whether s itself is still one of c.
func (c *Cover) Holds(s Summary) bool { return slices.Contains(c.cell(s.To, s.Shape), s.Runs) }

// Add reports whether s was needed.
func (c *Cover) Add(s Summary) bool {
	c.spend(1)
	if c.covers(s.To, s.Shape, c.matrices[s.Runs]) {
		return false
	}
	if c.cells[s.To] == nil {
		c.cells[s.To] = new([ShapeCount][]Matrix)
	}
	cell := &c.cells[s.To][s.Shape]
	*cell = append(slices.DeleteFunc(*cell, func(m Matrix) bool { return c.Within(s.Runs, m) }), s.Runs)
	if c.Within(s.Runs, c.situationOf(s.To, s.Shape).letters) { // every pair of the shape has those
		c.settled[s.To].add(s.Shape)
	}
	return true
}

func (c *Cover) situationOf(to Label, s Shape) *situation {
	return c.situation(c.Labels[c.from].target, s, c.Labels[to].target)
}

// admit covers the pairs of a shape that have some runs. It returns the summary, if it needed one.
func (c *Cover) admit(to Label, s Shape, runs row) (added Summary, needed bool) {
	runs = c.finish(c.situationOf(to, s), runs)
	if runs == nil || c.covers(to, s, runs) {
		return added, false
	}
	added = Summary{to, s, c.intern(runs)}
	return added, c.Add(added)
}

// Extend covers the pairs of first followed by those of second, which starts where first ends.
// It tells added, unless that is nil, of each summary that it needs.
func (c *Cover) Extend(first, second Summary, added func(Summary)) {
	shapes := c.geometry.compose(c.kindOf(c.from), c.kindOf(first.To), c.kindOf(second.To), first.Shape, second.Shape)
	shapes = shapes.and(c.between(c.from, second.To)).minus(c.settled[second.To])
	c.spend(1)
	if shapes == (Shapes{}) {
		return
	}
	factors := productKey{first.Runs, second.Runs, second.To}
	done := c.multiplied[factors]
	shapes = shapes.minus(done)
	if shapes == (Shapes{}) {
		return
	}
	c.multiplied[factors] = Shapes{done[0] | shapes[0], done[1] | shapes[1]}
	c.room = c.product(c.room, first.Runs, second.Runs)
	c.spend(len(c.room) / 16)
	for s := range c.untried(second.To, shapes).all() {
		c.spend(len(c.room) / 16)
		if summary, needed := c.admit(second.To, s, c.room); needed && added != nil {
			added(summary)
		}
	}
}

// untried gives the shapes in which no product within the last one has been covered, and notes that.
func (c *Cover) untried(to Label, shapes Shapes) Shapes {
	tried := c.tried[to]
	for i, old := range tried {
		if old.shapes.and(shapes) == (Shapes{}) || !old.runs.within(c.room) {
			continue
		}
		shapes = shapes.minus(old.shapes)
		tried[i], tried[i/2] = tried[i/2], old // what helps is soon near the front
		if shapes == (Shapes{}) {
			return shapes
		}
	}
	c.spend(len(tried))
	for i, old := range tried {
		if old.shapes.and(shapes) != (Shapes{}) && c.room.within(old.runs) {
			tried[i].shapes = old.shapes.minus(shapes)
		}
	}
	tried = slices.DeleteFunc(tried, func(old attempt) bool { return old.shapes == Shapes{} })
	c.tried[to] = append(tried, attempt{slices.Clone(c.room), shapes})
	return shapes
}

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
