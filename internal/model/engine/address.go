package engine

import (
	"maps"
	"math/bits"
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
	if x.causal() {
		return nowhere, false
	}
	x.locate(nowhere) // an exclusive store that fails has an address, and no event
	return nowhere, true
}

func (x *follower) cell(address int64) string {
	if x.pointees == nil {
		x.pointees = x.query.Program.Names()
	}
	if loc, ok := lang.Pointee(x.pointees, address); ok {
		return loc
	}
	return lang.Cell("@", address)
}

// discover notes the addresses of the strays under the current choice of rf. It
// reports whether it could compute any.
func (x *follower) discover() (some bool) {
	for _, s := range x.strays {
		x.renew()
		if address := x.value(s.address); !x.circular {
			x.note(s.stmt, address)
			some = true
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
	var needed uint64
	for _, c := range x.constraints {
		needed |= x.terms[c.term].reads
	}
	for _, s := range x.strays {
		needed |= x.terms[s.address].reads
	}
	return x.guess(needed, 0)
}

// guess gives sources to the reads that are needed, and to those that they need.
func (x *follower) guess(needed, done uint64) (selfDependent bool) {
	x.spend()
	if needed&^done == 0 {
		x.renew()
		return x.satisfies(x.constraints) && !x.discover()
	}
	r := bits.TrailingZeros64(needed &^ done)
	anywhere := &x.locs[x.findLocation(nowhere)]
	sources := x.locs[x.events[r].loc].writes | anywhere.writes&^x.Sets[cat.IW]
	if anywhere.accesses>>r&1 != 0 {
		sources = x.Sets[cat.W]
	}
	if x.model.Coherent && !x.unordered { // then no read sees a later write of its thread
		sources &^= x.Rel(cat.PO)[r]
	}
	for w := range relation.Members(sources &^ (1 << r)) {
		if x.err != nil {
			break
		}
		x.source[r] = uint8(w)
		selfDependent = x.guess(needed|x.terms[x.written[w]].reads, done|1<<r) || selfDependent
	}
	return selfDependent
}
