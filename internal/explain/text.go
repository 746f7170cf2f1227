package explain

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Parts spells an event as the paper does: its kind, its mode, and its location
// with the values read and written.
func Parts(ex *engine.Execution, event int) (kind, mode, rest string) {
	e := ex.Events[event]
	value := func(v int64) string {
		var names []lang.Name
		for _, other := range ex.Events {
			names = append(names, lang.Location(other.Loc))
		}
		return Value(names, v)
	}
	order := e.Mode.String()
	if e.Stmt != nil && e.Mode == lang.NoMode { // it is the kernel's
		order = cmp.Or(e.Tag, e.Stmt.Mode.String())
	}
	switch {
	case e.Lock != "":
		return e.Lock, "", e.Loc
	case e.Stmt != nil && e.Stmt.Mode == lang.SRCU:
		return "SRCU", order, e.Loc
	case e.Stmt == nil:
		return "W", "init", e.Loc + " " + value(e.Written)
	case e.Stmt.Op == lang.Free:
		return "W", "free", e.Loc
	case e.Loc == "":
		return "F", cmp.Or(e.Stmt.Kind, e.Mode.String()), ""
	case e.Reads && e.Writes:
		return "RMW", e.Mode.String(), e.Loc + " " + value(e.Read) + " " + value(e.Written)
	case e.Update:
		return "RMW", e.Mode.String(), e.Loc + " " + value(e.Read) + " ⊥"
	case e.Reads:
		return "R", order, e.Loc + " " + value(e.Read)
	}
	return "W", order, e.Loc + " " + value(e.Written)
}

// Value spells a number, or the address of one of names.
func Value(names []lang.Name, v int64) string {
	if loc, ok := lang.Pointee(names, v); ok {
		return "&" + loc
	}
	return strconv.FormatInt(v, 10)
}

// Label spells an event, as in "W^rel x 1".
func (a *Account) Label(event int) string {
	kind, mode, rest := Parts(a.Execution, event)
	return strings.TrimSpace(strings.TrimSuffix(kind+"^"+mode, "^") + " " + rest)
}

// Chain spells a path of edges on one line.
func (a *Account) Chain(edges []Edge) string {
	if len(edges) == 0 {
		return ""
	}
	text := a.Label(edges[0].From)
	for _, e := range edges {
		text += " -" + e.Name + "→ " + a.Label(e.To)
	}
	return text
}

// Unfolded has a line for each derived edge of the cycle, giving its steps. The
// lines for the steps' own steps follow it, indented.
func (a *Account) Unfolded() (lines []string) {
	var walk func(edges []Edge, indent string)
	walk = func(edges []Edge, indent string) {
		for _, e := range edges {
			if len(e.Steps) > 0 {
				lines = append(lines, indent+e.Name+": "+a.Chain(e.Steps))
				walk(e.Steps, indent+"  ")
			}
		}
	}
	walk(a.Cycle, "")
	return lines
}

// RacingPair spells the two accesses that race.
func (a *Account) RacingPair() string {
	if a.Race == nil {
		return "an execution does what its language leaves undefined"
	}
	at := func(event int) string {
		return fmt.Sprintf("%s in thread %d", a.Label(event), a.Execution.Events[event].Thread)
	}
	if a.Misfit {
		return at(a.Race.From) + " and " + at(a.Race.To) + " are parts of atomic accesses of different sizes"
	}
	return at(a.Race.From) + " races with " + at(a.Race.To)
}

// Communication lists the edges of rf, and those of mo and rb that do not follow
// from others.
func (a *Account) Communication() (edges []Edge) {
	ex := a.Execution
	co := ex.Rel(cat.CO)
	for w := range ex.N {
		next := co[w]
		for later := range co[w].All() {
			next = next.Minus(co[later])
		}
		for r := range ex.Rel(cat.RF)[w].All() {
			edges = append(edges, Edge{Name: "rf", From: w, To: r})
			for v := range next.Minus(relation.Only(r)).All() {
				edges = append(edges, Edge{Name: "rb", From: r, To: v})
			}
		}
		for v := range next.All() {
			edges = append(edges, Edge{Name: "mo", From: w, To: v})
		}
	}
	return edges
}

// Witness spells an allowed execution: its threads, then its rf, mo and sw.
func (a *Account) Witness() (lines []string) {
	for i, e := range a.Execution.Events {
		switch {
		case e.Stmt == nil:
		case i == 0 || a.Execution.Events[i-1].Thread != e.Thread:
			lines = append(lines, fmt.Sprintf("thread %d: %s", e.Thread, a.Label(i)))
		case a.Execution.Rel(cat.Whole)[i].Has(i - 1):
			lines[len(lines)-1] += " + " + a.Label(i)
		default:
			lines[len(lines)-1] += "; " + a.Label(i)
		}
	}
	for _, e := range append(a.Communication(), a.Sync...) {
		if e.Name != "rb" && (e.Name != "mo" || a.Execution.Events[e.From].Stmt != nil) {
			lines = append(lines, a.Chain([]Edge{e}))
		}
	}
	if a.Race != nil {
		lines = append(lines, a.RacingPair())
	}
	return lines
}

// gathered lists the edges of rf into each read whose pieces come from more than one write.
func (a *Account) gathered() (reads [][]Edge) {
	ex := a.Execution
	source := map[int]int{}
	for w := range ex.N {
		for r := range ex.Rel(cat.RF)[w].All() {
			source[r] = w
		}
	}
	for r := 0; r < ex.N; {
		var pieces []Edge
		several, first := false, r
		for r++; r < ex.N && isNextPiece(ex.Events[first:r], ex.Events[r]); {
			r++
		}
		for piece := first; piece < r && ex.Events[piece].Reads; piece++ {
			pieces = append(pieces, Edge{From: source[piece], To: piece, Name: "rf"})
			several = several || ex.Events[source[piece]].Stmt != ex.Events[source[first]].Stmt
		}
		if several {
			reads = append(reads, pieces)
		}
	}
	return reads
}

// isNextPiece is false of the same statement's next round, which has a location again.
func isNextPiece(pieces []engine.Event, e engine.Event) bool {
	inBytes := e.Stmt != nil && (e.Stmt.Span != nil || strings.Contains(e.Loc, ":"))
	return inBytes && e.Stmt == pieces[0].Stmt && !slices.ContainsFunc(pieces, func(p engine.Event) bool { return p.Loc == e.Loc })
}
