package within

import (
	"fmt"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// A term is a node of either model. Two that are built alike are one term.
type term struct {
	key
	// bodies are those of a recursive definition.
	bodies []*term
}

type key struct {
	op    cat.Op
	base  cat.Base
	isSet bool
	a, b  *term
	// index says which unknown it is, or which solution. An unknown does not say of which definitions: a step that
	// names one holds whatever its value.
	index  cat.ID
	wavers bool
	group  string
}

func (t *term) isInput(b cat.Base) bool { return t.op == cat.Input && t.base == b }

// A comparer holds the terms, and what has been shown of them.
type comparer struct {
	terms      map[key]*term
	imported   map[*cat.Graph]map[cat.ID]*term
	inclusions map[[2]*term]bool
	// known has, for some inputs, a term that holds all their pairs.
	known        map[cat.Base]*term
	steps        int
	followsPaths bool
	automaton
}

// maxSteps ends a search that would take more than a few seconds.
const maxSteps = 20_000_000

func (c *comparer) spend() bool {
	c.steps++
	return c.steps < maxSteps
}

func newComparer(m *cat.Model) *comparer {
	c := &comparer{terms: map[key]*term{}, imported: map[*cat.Graph]map[cat.ID]*term{}, inclusions: map[[2]*term]bool{}, automaton: newAutomaton()}
	only := func(b cat.Base) *term { return c.make(cat.Identity, c.input(b), nil) }
	between := func(from, edge, to cat.Base) *term {
		return c.make(cat.Seq, only(from), c.make(cat.Seq, c.input(edge), only(to)))
	}
	c.known = map[cat.Base]*term{cat.RF: between(cat.W, cat.RF, cat.R), cat.CO: between(cat.W, cat.CO, cat.W)}
	if m.Machine != nil && !m.Machine.SplitsUpdates && !m.Detailed { // otherwise one instruction can depend on itself
		for _, b := range []cat.Base{cat.Addr, cat.Data, cat.Ctrl, cat.Pair} {
			c.known[b] = c.make(cat.Inter, c.input(b), c.input(cat.PO))
		}
	}
	return c
}

func (c *comparer) intern(k key) *term {
	if c.terms[k] == nil {
		c.terms[k] = &term{key: k}
	}
	return c.terms[k]
}

func (c *comparer) input(b cat.Base) *term {
	return c.intern(key{op: cat.Input, base: b, isSet: b < cat.PO})
}

// make gives a relation.
func (c *comparer) make(op cat.Op, a, b *term) *term { return c.intern(key{op: op, a: a, b: b}) }

// of gives the term for a node.
func (c *comparer) of(g *cat.Graph, id cat.ID) *term {
	if c.imported[g] == nil {
		c.imported[g] = map[cat.ID]*term{}
	}
	if t := c.imported[g][id]; t != nil {
		return t
	}
	n := g.Nodes[id]
	k := key{op: n.Op, base: n.Base, isSet: n.Set}
	var bodies []*term
	switch n.Op {
	case cat.Empty, cat.Input:
	case cat.Var:
		k.index = n.B
	case cat.Fix:
		k.index, k.wavers = n.B, g.Groups[n.A].Wavers
		for _, body := range g.Groups[n.A].Bodies {
			bodies = append(bodies, c.of(g, body))
			k.group += fmt.Sprintf("%p ", c.of(g, body))
		}
	case cat.Inverse, cat.Plus, cat.Identity, cat.Domain, cat.Range:
		k.a = c.of(g, n.A)
	default:
		k.a, k.b = c.of(g, n.A), c.of(g, n.B)
	}
	t := c.intern(k)
	t.bodies, c.imported[g][id] = bodies, t
	return t
}
