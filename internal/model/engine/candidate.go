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
	rows  *relation.Rows
	state []int64
	// paths counts those that have had candidates.
	paths int
	// successors is room for IsSC.
	successors [maxEvents]uint64
}

// computeState fills in the final state, and sets circular if a value depends on itself.
func (x *Candidate) computeState() {
	for i, o := range x.observed {
		if o.loc >= 0 {
			l := &x.locs[o.loc]
			o.term = x.written[l.order[l.last&63]&63]
		} else if t := &x.terms[o.term]; t.op == lang.Var { // most are a read of a constant
			o.term = x.written[x.source[t.a&63]&63]
		}
		x.state[i] = x.value(o.term)
	}
	for m := x.computed; m != 0; m &= m - 1 {
		x.value(x.written[bits.TrailingZeros64(m)&63]) // to find a circle that no name shows
	}
}

// waitsInVain reports whether the stuck rounds read only the last writes in co.
func (x *Candidate) waitsInVain() bool {
	for r := range relation.Members(x.stuckReads) {
		l := &x.locs[x.events[r].loc]
		if x.source[r] != l.order[l.last] {
			return false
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
	if x.skewed {
		return false
	}
	if len(x.locs) == 1 && x.locs[0].pruned && x.model.Machine == nil { // on one location, coherent is the same thing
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

// Trapped reports whether the candidate sets lang.Undefined.
func (x *Candidate) Trapped() bool {
	return slices.ContainsFunc(x.traps, func(id termID) bool { return x.value(id) != 0 })
}

// Rows evaluates the model on the candidate.
func (x *Candidate) Rows() *relation.Rows { return x.rows }

// Stmt is the statement that made an event, or nil for an initial write.
func (x *Candidate) Stmt(event int) *lang.Stmt { return x.events[event].stmt }

// An Event is one of an execution, with its values.
type Event struct {
	Thread        int // -1 for an initial write
	Stmt          *lang.Stmt
	Mode          lang.Mode
	Loc           string
	Reads, Writes bool
	// Update says that it is a whole read-modify-write, which may have failed.
	Update        bool
	Read, Written int64
}

// An Execution is a copy of a candidate.
type Execution struct {
	relation.Frame
	Events []Event
}

// Snapshot copies the candidate's accesses and fences.
func (x *Candidate) Snapshot() *Execution {
	ex := &Execution{Frame: x.Frame}
	shown := x.Sets[cat.R] | x.Sets[cat.W] | x.Sets[cat.F]
	ex.N = bits.Len64(shown)
	for i, e := range x.events[:ex.N] {
		ex.Rel(cat.PO)[i] &= shown
		out := Event{Thread: e.thread, Stmt: e.stmt, Mode: e.mode, Reads: e.kind&load != 0, Writes: x.Sets[cat.W]>>i&1 != 0}
		out.Update = e.kind&failed == failed
		if e.kind&acqPC != 0 {
			out.Mode = lang.AcqPC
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
