// Package draw pictures executions as the paper does, in SVG and in DOT.
package draw

import (
	"context"
	"slices"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/explain"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A Graph is an execution to be drawn. Initial writes are left out: a read with no
// rf edge reads one.
type Graph struct {
	Title string
	nodes []node
	edges []edge
}

type node struct {
	thread, row int
	// lines has one line of events, or in a mixed graph, the source's above the target's.
	lines  [][]label
	strong bool
}

type label struct{ kind, mode, rest string }

type edge struct {
	name     string
	from, to int
	// A strong edge is on the forbidding cycle, or is the race.
	strong bool
}

func labelOf(ex *engine.Execution, event int) label {
	kind, mode, rest := explain.Parts(ex, event)
	return label{kind, mode, rest}
}

// skeleton has the events of ex and their po. Initial writes come last in an
// execution, so a node has its event's number.
func skeleton(title string, ex *engine.Execution) *Graph {
	g := &Graph{Title: title}
	for i, e := range ex.Events {
		if e.Stmt == nil {
			break
		}
		n := node{thread: e.Thread, lines: [][]label{{labelOf(ex, i)}}}
		if i > 0 && g.nodes[i-1].thread == e.Thread {
			n.row = g.nodes[i-1].row + 1
		}
		g.nodes = append(g.nodes, n)
		po := ex.Rel(cat.PO)
		next := po[i]
		for later := range po[i].All() {
			next = next.Minus(po[later])
		}
		// The pieces of an access stand in a chain, which po enters at the top and leaves at the bottom.
		pieces := ex.Rel(cat.Whole)
		if pieces[i].Has(i + 1) {
			g.edges = append(g.edges, edge{name: "si", from: i, to: i + 1})
			continue
		}
		for j := range next.All() {
			if j == 0 || !pieces[j].Has(j-1) {
				g.edges = append(g.edges, edge{name: "po", from: i, to: j})
			}
		}
	}
	return g
}

// Account draws an execution, with its cycle or its race picked out.
func Account(title string, a *explain.Account) *Graph {
	g := skeleton(title, a.Execution)
	for _, e := range append(a.Communication(), a.Sync...) {
		g.add(edge{name: e.Name, from: e.From, to: e.To})
	}
	g.highlight(a.Cycle)
	if a.Race != nil {
		g.highlight([]explain.Edge{*a.Race})
	}
	return g
}

func (g *Graph) add(e edge) {
	if e.from >= len(g.nodes) || e.to >= len(g.nodes) {
		return
	}
	if e.strong {
		g.nodes[e.from].strong, g.nodes[e.to].strong = true, true
	}
	// A part of po, such as ppo_asm, takes the place of the plain edge.
	i := slices.IndexFunc(g.edges, func(old edge) bool {
		return old.from == e.from && old.to == e.to && (old.name == e.name || old.name == "po" && styleOf(e.name) == "po")
	})
	if i < 0 {
		g.edges = append(g.edges, e)
	} else if e.strong {
		g.edges[i] = e
	}
}

func (g *Graph) highlight(cycle []explain.Edge) {
	for _, e := range cycle {
		if len(e.Steps) > 0 && e.Name != "sw" {
			g.highlight(e.Steps)
		} else {
			g.add(edge{e.Name, e.From, e.To, true})
		}
	}
}

// styleOf names the relation whose colour an edge takes.
func styleOf(name string) string {
	if _, own := colours[name]; own {
		return name
	}
	return "po"
}

// colours holds each relation's on a light page and on a dark one.
var colours = map[string][2]string{
	"po": {"#30363d", "#c9d1d9"}, "rf": {"#1a7f37", "#56d364"}, "mo": {"#c25e00", "#ffa657"},
	"rb": {"#8250df", "#c297ff"}, "sw": {"#0969da", "#6cb6ff"}, "race": {"#cf222e", "#ff7b72"},
}

// Difference draws an unsound pair: the target's witness, then the source's execution.
func Difference(d *explain.Difference) []*Graph {
	if d.Undefined {
		graphs := []*Graph{Account("target: a race", d.Witness)}
		if d.Source.Allowed {
			graphs = append(graphs, Account("source: no race", d.Source))
		}
		return graphs
	}
	if d.Hangs {
		return []*Graph{Account("target: waits for ever", d.Witness)}
	}
	graphs := []*Graph{Account("target: allowed", d.Witness)}
	if d.Source.Execution != nil {
		graphs = append(graphs, Account("source: forbidden by "+d.Source.Axiom, d.Source))
	}
	return graphs
}

// Finding draws a finding under its own models, or with m for the tested one. It
// gives no graph if the pair is then not unsound.
func Finding(ctx context.Context, f *findings.Finding, m *oracle.Model) ([]*Graph, error) {
	pair, err := f.Under(m)
	if err != nil {
		return nil, err
	}
	c, err := f.Replay(ctx, m)
	if err != nil || c.Verdict != oracle.Unsound {
		return nil, err
	}
	d, err := explain.Pair(ctx, pair, c)
	if err != nil {
		return nil, err
	}
	graphs := Difference(d)
	if len(f.Origins) == f.Target.Events() && len(f.Origins) > 0 && !d.Hangs && d.Source.Execution != nil {
		graphs = append(graphs, mixed(f, d))
	}
	return graphs, nil
}

func memoryStatements(p *lang.Program) (list []*lang.Stmt) {
	p.Walk(func(_ int, s *lang.Stmt) {
		if s.Op.Memory() {
			list = append(list, s)
		}
	})
	return list
}

// mixed is the graph of the paper's section 4.2: each node pairs an event of the
// source with those of the target that it became, and the edges are the target's.
func mixed(f *findings.Finding, d *explain.Difference) *Graph {
	from, to := d.Source.Execution, d.Witness.Execution
	g := skeleton("mixed graph: source over target", from)
	sources, targets := memoryStatements(f.Source), memoryStatements(f.Target)
	events := map[int][]int{} // of each statement of the source, by its number
	for i := range g.nodes {
		number := slices.Index(sources, from.Events[i].Stmt) + 1
		events[number] = append(events[number], i)
		g.nodes[i].lines = append(g.nodes[i].lines, nil)
	}
	home, rounds := make([]int, to.N), map[*lang.Stmt]int{}
	for i, e := range to.Events {
		home[i] = len(g.nodes)
		if e.Stmt == nil {
			continue
		}
		if nodes := events[f.Origins[slices.Index(targets, e.Stmt)]]; rounds[e.Stmt] < len(nodes) {
			home[i] = nodes[rounds[e.Stmt]]
			g.nodes[home[i]].lines[1] = append(g.nodes[home[i]].lines[1], labelOf(to, i))
		}
		rounds[e.Stmt]++
	}
	for _, e := range d.Witness.Communication() {
		g.add(edge{name: e.Name, from: home[e.From], to: home[e.To]})
	}
	return g
}
