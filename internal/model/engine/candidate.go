package engine

import (
	"math/bits"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Candidate is an execution that the model has not yet been asked about. One that a visitor is
// given changes when the visitor returns.
type Candidate struct {
	enumerator
	// rows is one of the two evaluators, as the path needs.
	rows      relation.Evaluator
	wordRows  *relation.Rows
	largeRows *relation.LargeRows
	state     []int64
	// paths counts those that have had candidates.
	paths int
	// successors is room for IsSC.
	successors [relation.MaxEvents]uint64
}

// computeState fills in the final state, and sets circular if a value depends on itself.
func (x *Candidate) computeState() {
	for i, o := range x.observed {
		if o.loc >= 0 {
			l := &x.locs[o.loc]
			o.term = x.written[l.order[uint8(l.last)]]
		} else if t := &x.terms[o.term]; t.op == lang.Var { // most are a read of a constant
			o.term = x.written[x.source[uint8(t.a)]]
		}
		x.state[i] = x.value(o.term)
	}
	if x.computed != 0 {
		for w := range x.members(x.computed) {
			x.value(x.written[w]) // to find a circle that no name shows
		}
	}
	if len(x.assembled) > 0 {
		x.assembleCells()
	}
}

// loadRows starts the evaluator on the path.
func (x *Candidate) loadRows() {
	if !x.large {
		x.rows = x.wordRows
		x.wordRows.Load(&x.Frame, nil)
		return
	}
	if x.largeRows == nil {
		x.largeRows = relation.NewLargeRows(x.model.Graph)
	}
	x.rows = x.largeRows
	x.largeRows.Load(&x.wide, nil)
}

// placeOf gives the place of a write in co.
func (x *Candidate) placeOf(write uint8) int {
	l := &x.locs[x.events[write].loc]
	return slices.Index(l.order[:l.last+1], write)
}

// waitsInVain reports whether the stuck rounds read only the last writes in co, but for those
// by which they write back what they read.
func (x *Candidate) waitsInVain() bool {
	echoes := x.full(x.stuckWrites)
	for r := range x.members(x.stuckReads) {
		l := &x.locs[x.events[r].loc]
		for place := l.last; l.order[place] != x.source[r]; place-- {
			if !echoes.Has(int(l.order[place])) {
				return false
			}
		}
	}
	return true
}

// IsSC reports whether the candidate is sequentially consistent, with its
// dependencies inside po.
//
// Claim: a model with the fact SC accepts such a candidate, so it need not be asked.
// Assumes: what cat.AllowsSC does, that one total order holds po, rf, co, fr, addr,
// data and ctrl. Why: the first four have no cycle, and po holds the others.
func (x *Candidate) IsSC() bool {
	if x.skewed || x.large {
		return false
	}
	if len(x.locs) == 1 && x.locs[0].pruned && !x.model.HasPairs() { // on one location, coherent is the same thing
		return true
	}
	po := x.Rel(cat.PO)
	rf := x.Rel(cat.RF)
	co := x.Rel(cat.CO)
	next := x.successors[:x.N]
	if !x.model.Detailed { // the initial writes then come last, and nothing leads to one
		next = next[:x.N-len(x.locs)]
	}
	for e := range next {
		next[e] = po[e] | rf[e] | co[e]
	}
	for m := x.Sets[cat.R]; m != 0; m &= m - 1 {
		r := bits.TrailingZeros64(m) & 63
		x.successors[r] |= co[x.source[r]&63] &^ (1 << r) // fr
	}
	return relation.Acyclic(next)
}

// State is the candidate's final state.
func (x *Candidate) State() []int64 { return x.state[:len(x.query.Names)] }

// Path numbers the candidate's way through the branches. Candidates of
// one path differ only in rf and co.
func (x *Candidate) Path() int { return x.paths }

// Finished reports whether every thread of the candidate ran to its end.
func (x *Candidate) Finished() bool { return !x.cut && !x.stuck }

// Hangs reports whether the candidate waits for ever.
func (x *Candidate) Hangs() bool { return x.stuck }

// Trapped reports whether the candidate sets lang.Undefined, or uses memory that it must not.
func (x *Candidate) Trapped() bool {
	return slices.ContainsFunc(x.traps, func(id termID) bool { return x.value(id) != 0 }) || x.frees != 0 && x.usesFreed()
}

// Rows evaluates the model on the candidate.
func (x *Candidate) Rows() relation.Evaluator { return x.rows }

// Stmt is the statement that made an event, or nil for an initial write.
func (x *Candidate) Stmt(event int) *lang.Stmt { return x.events[event].stmt }

// An Event is one of an execution, with its values.
type Event struct {
	Thread int // -1 for an initial write
	Stmt   *lang.Stmt
	Mode   lang.Mode
	// Tag is that of an event of Linux. Lock names the set of one of its locks, such as LKR.
	Tag, Lock string
	// Loc names a cell, or else some bytes of an object, as in "x@4:2".
	Loc           string
	Reads, Writes bool
	// Update says that it is a whole read-modify-write, which may have failed.
	Update        bool
	Read, Written int64
}

// An Execution is a copy of a candidate.
type Execution struct {
	relation.LargeFrame
	Events []Event
}

// Snapshot copies the candidate's accesses and fences.
func (x *Candidate) Snapshot() *Execution {
	ex := &Execution{}
	x.widened(&ex.LargeFrame)
	shown := ex.Sets[cat.R].Or(ex.Sets[cat.W]).Or(ex.Sets[cat.F])
	if x.model.IsTagged() {
		shown = ex.Sets[cat.All]
	}
	ex.N = len(slices.Collect(shown.All()))
	for i, e := range x.events[:ex.N] {
		ex.Rel(cat.PO)[i] = ex.Rel(cat.PO)[i].And(shown)
		out := Event{Thread: e.thread, Stmt: e.stmt, Mode: e.mode, Reads: e.kind&load != 0, Writes: e.kind&store != 0}
		out.Update = e.kind&failed == failed
		if e.kind&acqPC != 0 {
			out.Mode = lang.AcqPC
		}
		if e.kind&(1<<cat.UN) != 0 {
			out.Mode = lang.UN
		}
		if x.model.IsTagged() {
			out.Tag, out.Lock = x.model.labelOf(e.kind)
			out.Update = false
		}
		if x.model.Splits && out.Update { // it is the first half, unless it has failed
			out.Update = ex.Rel(cat.Pair)[i].Empty()
		}
		if e.loc >= 0 {
			out.Loc = x.locs[e.loc].name
			out.Read = x.value(e.read)
			out.Written = x.value(x.written[i])
		}
		ex.Events = append(ex.Events, out)
	}
	return ex
}
