package lemma

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/proof/checker"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A sourceRun follows the source behind one path of the target. Each of its accesses is tied to
// one of the target's: it reads what that one reads, or else the last write that is tied to it,
// and it writes just before that one writes. Any ties will do if the values agree.
//
// In { store X, U; store X, V } => { store X, V }, both stores are tied to the target's one. They
// stand next to each other in co, no other block reads U, and both sides leave V.
type sourceRun struct {
	run
	target *targetRun
	ties   []int
	// stored has, for each access of the target, the values that the source has written there.
	stored [][]term
	ran    []law.Event
	holds  map[string]law.Seclusion
	// unused is the location of the load that is tied to nothing, if there is one.
	unused string
}

// maxTies bounds the ways to tie the accesses of one instance.
const maxTies = 4096

// follow gives runs of the source that, between them, answer each run along the target's path.
func follow(m *cat.Model, g *law.Generic, target *targetRun) (runs []*sourceRun, err error) {
	each := []int{0}
	for i := 1; i < len(target.accesses); i++ {
		each = append(each, i)
	}
	var choices [][]int
	ways := 1
	lang.Walk(g.Source, func(s *lang.Stmt) {
		if s.Op.Access() {
			choices = append(choices, each)
			ways = min(ways*len(each), maxTies+1)
		}
	})
	if ways > maxTies {
		return nil, uncovered("it has too many accesses")
	}
	var all [][]int
	for ties := range sample.Product(choices) {
		all = append(all, slices.Clone(ties))
	}
	// The ties that merge the least are the likeliest to keep the source consistent.
	distinct := func(ties []int) int { return len(slices.Compact(slices.Sorted(slices.Values(ties)))) }
	slices.SortStableFunc(all, func(a, b []int) int { return distinct(b) - distinct(a) })
	for _, ties := range all {
		runs, fault := followTied(m, g, target, ties)
		if fault == nil {
			return runs, nil
		}
		if err == nil || err == untied { //nolint:errorlint // it is never wrapped
			err = fault
		}
	}
	return nil, err
}

const untied = uncovered("it drops an access, or changes its kind")

func followTied(m *cat.Model, g *law.Generic, target *targetRun, ties []int) (runs []*sourceRun, err error) {
	defer catch(&err)
	for choices, more := new(trail), true; more; more = choices.advance() {
		if len(runs) == maxPaths {
			refuse("it has over %d paths", maxPaths)
		}
		v := values{trail: choices, zero: maps.Clone(target.zero), assumed: slices.Clone(target.assumed), operations: target.operations, bits: target.bits}
		r := &sourceRun{run: newRun(m, v), target: target, ties: ties, stored: make([][]term, len(target.accesses))}
		r.access, r.holds = r.tiedAccess, g.Holds
		if r.block(g.Source) != onward {
			refuse("it jumps out of the match")
		}
		r.compare(g)
		r.placeWrites()
		runs = append(runs, r)
	}
	return runs, nil
}

func (r *sourceRun) tiedAccess(s *lang.Stmt) (read term) {
	tie := r.ties[len(r.ran)]
	if tie == checker.None {
		return r.unusedLoad(s)
	}
	if tie >= len(r.target.accesses) || r.target.accesses[tie].location != s.Loc {
		panic(untied)
	}
	behind, earlier := &r.target.accesses[tie], len(r.stored[tie])
	// Until placeWrites, a point at the write end has the number of writes up to it.
	e := checker.Event{Access: tie}
	switch {
	case !s.Op.Reads():
	case earlier > 0: // it reads this block's own write
		read, e.Points[checker.Read] = r.stored[tie][earlier-1], checker.Point{End: checker.Write, Before: int8(earlier)}
	case behind.reads: // it reads the write that the target reads
		read = behind.read
	default:
		panic(untied)
	}
	writes := s.Op.Writes()
	if s.Op.Compares() {
		writes = r.isZero(read.plus(-1, r.eval(s.Expected)))
	}
	if writes && s.Op == lang.WeakCAS && r.target.mishaps > 0 { // or a target that always fails could hang
		writes = behind.writes
	}
	if writes {
		r.stored[tie] = append(r.stored[tie], r.written(s, read))
		e.Points[checker.Write] = checker.Point{End: checker.Write, Before: int8(earlier + 1)}
	}
	if s.Op == lang.WeakCAS {
		r.set(lang.Swapped, truthValue(writes), 0)
	}
	ran := law.Event{Op: s.Op, Mode: s.Mode, Writes: writes, Seclusion: r.holds[s.Loc]}
	if !writes {
		ran.Mode = cmp.Or(s.FailMode, s.Mode)
	}
	r.ran = append(r.ran, ran)
	e.Sets = accessSets(s, writes)
	r.emit(e)
	return read
}

// compare requires that the two sides leave the same in memory and in the registers.
func (r *sourceRun) compare(g *law.Generic) {
	for i, a := range r.target.accesses {
		switch stored := r.stored[i]; {
		case len(stored) > 0 && !a.writes:
			panic(untied)
		case len(stored) == 0 && a.writes && !slices.Contains(g.Fresh, a.location):
			refuse("the target may write where the source does not")
		case len(stored) > 0 && !r.agrees(a.written, stored[len(stored)-1]):
			refuse("the two sides are not seen to write the same value")
		}
	}
	for _, reg := range slices.Concat(g.Kept, []string{lang.Swapped}) {
		if !r.agrees(r.target.register(reg), r.register(reg)) {
			refuse("the two sides are not seen to leave the same value in %s", strings.TrimPrefix(reg, law.Symbol))
		}
	}
}

func (r *sourceRun) placeWrites() {
	for i := range r.events {
		e := &r.events[i]
		for end := range e.Points {
			if p := &e.Points[end]; p.End == checker.Write {
				p.Before = int8(len(r.stored[e.Access])) - p.Before
			}
		}
	}
}
