package engine

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Each test that is left open doubles the paths, and compiled code makes many whose answer
// is already there. These find it by values alone, so they assume nothing of the model: the
// path that is not taken has no candidate.

// settled gives the truth of a term that has the same one in every candidate of the path.
func (x *follower) settled(id termID) (holds, known bool) {
	t := &x.terms[id]
	if t.op == lang.Eq || t.op == lang.Ne {
		if x.alike(t.a, t.b, alikeDepth) {
			return t.op == lang.Eq, true
		}
	}
	for _, c := range x.constraints {
		if u := &x.terms[c.term]; u.reads == t.reads {
			if agrees, related := x.relate(t, u); related {
				return c.holds == agrees, true
			}
		}
	}
	value, known := x.forced(id)
	return value != 0, known
}

// alikeDepth bounds how far terms are followed, since they share their parts.
const alikeDepth = 6

// alike reports whether two terms are plainly the same.
func (x *follower) alike(a, b termID, depth int) bool {
	t, u := &x.terms[a], &x.terms[b]
	switch {
	case a == b:
		return true
	case t.op != u.op || t.reads != u.reads || depth == 0 || t.op == anyValue:
		return false
	case t.op == lang.Const:
		return t.value == u.value
	}
	return t.op == lang.Var || x.alike(t.a, u.a, depth-1) && x.alike(t.b, u.b, depth-1)
}

// relate says whether two comparisons are the same or opposite, if they are either.
func (x *follower) relate(t, u *term) (agrees, related bool) {
	if program.Opposite(t.op) == lang.Const || t.op != u.op && program.Opposite(t.op) != u.op {
		return false, false
	}
	related = x.alike(t.a, u.a, alikeDepth) && x.alike(t.b, u.b, alikeDepth)
	if !related && (t.op == lang.Eq || t.op == lang.Ne) {
		related = x.alike(t.a, u.b, alikeDepth) && x.alike(t.b, u.a, alikeDepth)
	}
	return t.op == u.op, related
}

// forced gives the value of a term whose reads can each return only one.
func (x *follower) forced(id termID) (value int64, known bool) {
	if x.N == maxEvents || x.minus(x.terms[id].reads, x.since(0)) != 0 { // the test is that of an update which is not yet emitted
		return 0, false
	}
	x.renew()
	for read := range x.members(x.terms[id].reads) {
		value, known := x.tested(read)
		if !known {
			value, known = x.unwritten(read)
		}
		if !known {
			return 0, false
		}
		t := &x.terms[x.events[read].read]
		t.value, t.stamp = value, x.stamp
	}
	value = x.value(id)
	return value, !x.circular
}

// tested gives what a read returns, if the path has found it equal to a constant.
func (x *follower) tested(read int) (value int64, known bool) {
	for _, c := range x.constraints {
		t := &x.terms[c.term]
		if t.reads != x.only(read) || !t.equates(c.holds) {
			continue
		}
		a, b := &x.terms[t.a], &x.terms[t.b]
		if a.op == lang.Const {
			a, b = b, a
		}
		if a.op == lang.Var && b.op == lang.Const {
			return b.value, true
		}
	}
	return 0, false
}

// unwritten gives what a read returns, if its location only has its initial value.
func (x *follower) unwritten(read int) (value int64, known bool) {
	if x.model.Mixed || x.events[read].stmt.Op != lang.Load || x.events[read].stmt.Loc == "" {
		return 0, false
	}
	if !x.writesListed {
		x.writesListed = true
		x.writes, x.writesAnywhere = program.Written(x.writes[:0], x.query.Program)
	}
	loc := x.events[read].stmt.Loc
	if base, _ := lang.SplitCell(loc); x.writesAnywhere || slices.Contains(x.writes, base) {
		return 0, false
	}
	return x.terms[x.initialValue(loc)].value, true
}

// meets gives the comparison of a compare-and-swap. That is 0 if it expects a constant which
// its location never holds.
func (x *follower) meets(s *lang.Stmt, read, expected termID) termID {
	want := x.terms[expected]
	if s.Op == lang.CAS && want.op == lang.Const && s.Addr == nil {
		startsWithIt := x.terms[x.initialValue(s.Loc)].value == want.value
		if !startsWithIt && !program.MayWrite(x.query.Program, s.Loc, want.value) {
			return zero
		}
	}
	return x.apply(lang.Eq, read, expected)
}

// indexedByTest gives an address that is a constant plus 0 or 1, by choosing which.
func (x *follower) indexedByTest(address termID) (value int64, ok bool) {
	t := x.terms[address]
	if t.op != lang.Add || x.terms[t.a].op != lang.Const || !program.GivesTruth(x.terms[t.b].op) {
		return 0, false
	}
	value = x.terms[t.a].value
	if x.decide(t.b) {
		value++
	}
	return value, true
}
