package cat

import "github.com/fencepost-fuzz/fencepost/internal/file/textfile"

// solve compiles the recursive definitions that e belongs to. Nothing declares
// which unknowns are sets, so each choice is tried, relations first.
func (c *compiler) solve(e *expr, s *scope) value {
	b := e.bindings
	var first *textfile.Error
	for choice := range 1 << min(len(b.names), 4) {
		sets := make([]bool, len(b.names))
		for i := range sets {
			sets[i] = choice>>min(i, 3)&1 != 0
		}
		solutions, err := c.solveAs(e, s, sets)
		if err == nil {
			for i, name := range b.names {
				t := c.lookup(s, name)
				t.expr = nil
				t.value = value{node: solutions[i]}
				c.Names[solutions[i]] = name
			}
			return c.lookup(s, e.name).value
		}
		if first == nil {
			first = err
		}
	}
	panic(first)
}

// solveAs compiles a recursive definition on a guess at which unknowns are sets. It
// returns an error, and undoes its work, if the guess is wrong.
func (c *compiler) solveAs(e *expr, s *scope, sets []bool) (solutions []ID, err *textfile.Error) {
	if len(c.Groups) >= maxGroups {
		e.fail("the model is over the limit of %d recursive definitions", maxGroups)
	}
	group := c.openGroup(sets)
	defer func(depth int) {
		switch r := recover().(type) {
		case nil:
		case mistyped:
			err, c.depth = r.err, depth
			if len(c.Groups) == group+1 {
				c.Groups = c.Groups[:group]
			}
		default:
			panic(r)
		}
	}(c.depth)
	for i, name := range e.bindings.names {
		s = c.extend(s, &thunk{name: name, value: value{node: c.Groups[group].Vars[i]}}, false)
	}
	bodies := make([]ID, len(sets))
	for i, body := range e.bindings.values {
		bodies[i] = c.typed(body, s, sets[i])
	}
	if steps, closes := c.closureOf(group, bodies); closes && len(c.Groups) == group+1 {
		c.Groups = c.Groups[:group]
		return []ID{c.Apply(Plus, steps, EmptySet)}, nil
	}
	solutions = c.closeGroup(group, bodies)
	if c.Groups[group].Wavers && (!c.IsTagged() || c.Nodes[solutions[0]].Dynamic) {
		e.fail("a recursive definition under ~ or to the right of \\ is not supported: it need not have a least solution")
	}
	return solutions, nil
}

// closureOf recognises "let rec r = steps | r ; r". As steps+ it is cheaper, and an
// explanation can unfold it.
func (g *Graph) closureOf(group int, bodies []ID) (steps ID, closes bool) {
	unknown := g.Groups[group].Vars[0]
	steps, plain := EmptyRelation, len(bodies) == 1
	var visit func(id ID)
	visit = func(id ID) {
		switch n := g.Nodes[id]; {
		case n.Free>>group&1 == 0:
			steps = g.Any(steps, id)
		case n.Op == Union && plain:
			visit(n.A)
			visit(n.B)
		case n.Op == Seq && n.A == unknown && n.B == unknown:
			closes = true
		default:
			plain = false
		}
	}
	if plain && !g.Nodes[unknown].Set {
		visit(bodies[0])
	}
	return steps, closes && plain
}
