package engine

import (
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A path needs each access's location before any value is known. So a computed
// address is one of those that its statement is known to reach, or else a stray.
// A path with strays gives no execution, only more addresses, and the search is
// made again until it finds none.
//
// Claim: the last search then has every address of every consistent execution.
//
// The quick way stops a thread at a stray. Assumes: the program is causal. Why:
// build an execution event by event, up to its first unknown address. Nothing so
// far comes after that access, so some candidate has those reads, and the address.
//
// The slow way assumes nothing of po. The thread goes on, a stray write may be read
// by any read, and a stray read may read any write. That covers every rf, so an
// address is found unless it depends on itself, and then the result is incomplete.
//
// In a program in bytes, a stray's pieces are not known, so nor is any value that it may give or
// take. That is enough for the first stray in the flow of values, and the result is incomplete
// if the flow may have a cycle.

// A stray is an access to an address that no earlier search has met.
type stray struct {
	stmt    *lang.Stmt
	address termID
}

// nowhere is the location of the strays that a thread goes on past.
const nowhere = "?"

// resolve chooses among the addresses that s is known to reach. The last choice is
// any other.
func (x *follower) resolve(s *lang.Stmt, address termID) (loc string, goesOn bool) {
	if t := &x.terms[address]; t.op == lang.Const {
		return x.cell(t.value), true
	}
	if value, ok := x.indexedByTest(address); ok {
		return x.cell(value), true
	}
	reached := x.addresses[s]
	taken := x.choose(len(reached) + 1)
	for i, a := range reached {
		if taken == i || taken == len(reached) {
			x.constraints = append(x.constraints, constraint{x.apply(lang.Eq, address, x.constant(a)), taken == i})
		}
	}
	if taken < len(reached) {
		return x.cell(reached[taken]), true
	}
	x.strays = append(x.strays, stray{s, address})
	if s.Op != lang.Load {
		x.meetStray()
	}
	if x.causal() {
		return nowhere, false
	}
	x.locate(nowhere) // an exclusive store that fails has an address, and no event
	return nowhere, true
}

func (x *follower) cell(address int64) string {
	if x.pointees == nil {
		clear(x.cells)
		x.pointees = x.query.Program.Names()
		for _, o := range x.query.Program.Objects {
			x.pointees = append(x.pointees, lang.Location(o.Name))
		}
	}
	return remember(&x.cells, address, func() string {
		if loc, ok := lang.Pointee(x.pointees, address); ok {
			return loc
		}
		return lang.Cell("@", address)
	})
}

// discover notes the addresses of the strays under the current choice of rf. It
// reports whether it could compute any.
func (x *follower) discover() (some bool) {
	for _, s := range x.strays {
		x.renew()
		if address := x.value(s.address); !x.circular {
			x.note(s.stmt, address)
			some = true
		} else if x.abridging != nil {
			x.abridging.failed = true
		}
	}
	return some
}

func (x *follower) note(s *lang.Stmt, address int64) {
	if x.found == nil {
		x.found = map[*lang.Stmt][]int64{}
		maps.Copy(x.found, x.addresses)
	}
	if !slices.Contains(x.found[s], address) {
		x.found[s] = append(slices.Clone(x.found[s]), address)
		slices.Sort(x.found[s])
	}
}

// guessAddresses is the slow way, for the current path. It reports whether some address depends on itself.
func (x *follower) guessAddresses() (selfDependent bool) {
	var needed set
	for _, c := range x.constraints {
		needed = x.union(needed, x.terms[c.term].reads)
	}
	for _, s := range x.strays {
		needed = x.union(needed, x.terms[s.address].reads)
	}
	selfDependent = x.guess(needed, 0)
	if x.model.Mixed {
		return x.straysMayFeedThemselves()
	}
	return selfDependent
}

// guess gives sources to the reads that are needed, and to those that they need.
func (x *follower) guess(needed, done set) (selfDependent bool) {
	x.spend()
	for r := range x.members(x.minus(needed, done)) {
		done = x.union(done, x.only(r))
		sources := x.possibleSources(r)
		if strayWrites := x.both(sources, x.locs[x.findLocation(nowhere)].accesses); x.model.Mixed && strayWrites != 0 {
			x.busy[r] = true // the value is not known
			x.guess(needed, done)
			x.busy[r] = false
			sources = x.minus(sources, strayWrites)
			if x.locs[x.events[r].loc].name == nowhere {
				sources = 0
			}
		}
		for w := range x.members(sources) {
			if x.err != nil {
				break
			}
			x.source[r] = uint8(w)
			selfDependent = x.guess(x.union(needed, x.terms[x.written[w]].reads), done) || selfDependent
		}
		return selfDependent
	}
	x.renew()
	return x.satisfies(x.constraints) && !x.discover()
}

// possibleSources gives the writes that a read may take, on a path with strays.
func (x *follower) possibleSources(r int) set {
	anywhere := &x.locs[x.findLocation(nowhere)]
	sources := x.union(x.locs[x.events[r].loc].writes, x.minus(anywhere.writes, x.in(cat.IW)))
	if x.full(anywhere.accesses).Has(r) {
		sources = x.in(cat.W)
	}
	if x.model.Coherent && !x.unordered { // then no read sees a later write of its thread
		sources = x.minus(sources, x.row(cat.PO, r))
	}
	return x.minus(sources, x.only(r))
}

// straysMayFeedThemselves reports whether values may flow in a cycle through the address of a stray.
func (x *follower) straysMayFeedThemselves() bool {
	needs := make([]relation.Set, x.N)
	for e := range x.N {
		if x.events[e].kind&load != 0 {
			needs[e] = x.full(x.possibleSources(e))
		}
		if x.events[e].kind&store != 0 {
			needs[e] = needs[e].Or(x.full(x.terms[x.written[e]].reads))
		}
	}
	for _, s := range x.strays {
		for e := range x.members(x.locs[x.findLocation(nowhere)].accesses) {
			if x.events[e].stmt == s.stmt {
				needs[e] = needs[e].Or(x.full(x.terms[s.address].reads).And(relation.Below(e)))
			}
		}
	}
	for e := range x.members(x.locs[x.findLocation(nowhere)].accesses) {
		reached := x.full(x.column(cat.Addr, e)).And(needs[e])
		for before := (relation.Set{}); reached != before; {
			before = reached
			for other := range before.All() {
				reached = reached.Or(needs[other])
			}
		}
		if reached.Has(e) {
			return true
		}
	}
	return false
}
