package lemma

import (
	"fmt"
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/proof/checker"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// The target is run first, since a proof must answer whatever the target does. Each read gives a
// new unknown, and each test of an unknown splits the path. So "A = cas.rlx X, E, V" has two
// paths: one on which the value read less E is 0 and V is written, and one on which it is not 0.

// A targetRun is a path of the target, each of whose reads returns an unknown.
type targetRun struct {
	run
	accesses []access
	fresh    []string
	// mishaps counts the exclusive stores and the weak compare-and-swaps that failed for no reason.
	mishaps int
	// reserved is the last exclusive load, as an event, if a store may still pair with it.
	reserved int
	// carried has, for each loop, the registers that a round may set before it retries.
	carried map[*lang.Stmt]map[string]bool
	// grown says that this path has added to carried, so that all must be run again.
	grown bool
}

// An access is one of the target's, with its values.
type access struct {
	location      string
	reads, writes bool
	read, written term
}

// maxPaths bounds those of one side of an instance.
const maxPaths = 512

// targetPaths gives the paths that end. retries says that a loop may go round before one does.
func targetPaths(m *cat.Model, g *law.Generic, a *algebra) (paths []*targetRun, retries bool) {
	carried, named := map[*lang.Stmt]map[string]bool{}, a.newOperations()
	choices := &trail{}
	for count := 0; ; count++ {
		if count == maxPaths {
			refuse("it has over %d paths", maxPaths)
		}
		r := &targetRun{run: newRun(m, values{trail: choices, zero: map[string]bool{}, operations: named, bits: g.Bits})}
		r.fresh, r.carried = g.Fresh, carried
		r.reserved = checker.None
		r.access, r.loop = r.anyAccess, r.lastRound
		switch r.block(g.Target) {
		case onward:
			paths = append(paths, r)
		case retry:
			retries = true
		default:
			refuse("it jumps out of the match")
		}
		if r.grown {
			paths, choices = nil, &trail{}
		} else if !choices.advance() {
			return paths, retries
		}
	}
}

func newRun(m *cat.Model, v values) run {
	v.regs = map[string]term{}
	return run{values: v, model: m, depends: map[string]checker.Events{}}
}

// lastRound stands for any number of rounds. Each but the last must write nothing, so that the
// source need not know of it, and must have had a mishap, so that it does not go on for ever.
// The last starts with unknowns in whatever the others may have set.
func (r *targetRun) lastRound(s *lang.Stmt) jump {
	if r.carried[s] == nil {
		r.carried[s] = map[string]bool{}
	}
	for _, reg := range slices.Sorted(maps.Keys(r.carried[s])) {
		r.regs[reg], r.depends[reg] = unknown(fmt.Sprintf("%s in a round of %p", reg, s)), 0
	}
	r.reserved = checker.None
	accesses, mishaps := len(r.accesses), r.mishaps
	regs, depends := maps.Clone(r.regs), maps.Clone(r.depends)
	if !r.branch(s) {
		return onward
	}
	switch r.block(s.Body) {
	case jump(lang.Break):
		return onward
	case retry:
		refuse("it has one loop inside another")
	}
	if r.mishaps == mishaps || slices.ContainsFunc(r.accesses[accesses:], func(a access) bool { return a.writes }) {
		refuse("it has a loop that does more than retry a store which failed for no reason")
	}
	for reg, t := range r.regs {
		before, wasSet := regs[reg]
		changed := !wasSet || before.String() != t.String() || depends[reg] != r.depends[reg]
		if changed && !r.carried[s][reg] {
			r.carried[s][reg], r.grown = true, true
		}
	}
	return retry
}

// anyAccess makes the events that the engine makes; see its machine.go.
func (r *targetRun) anyAccess(s *lang.Stmt) term {
	if s.Op == lang.Store && s.Exclusive {
		return r.storeConditional(s)
	}
	a := access{location: s.Loc, reads: s.Op.Reads(), writes: s.Op.Writes(), read: number(fmt.Sprint("read ", len(r.accesses)))}
	a.read.fits = !slices.Contains(r.fresh, s.Loc)
	if a.writes {
		a.written = r.written(s, a.read)
	}
	if s.Op.Compares() {
		a.writes = r.isZero(a.read.plus(-1, r.eval(s.Expected)))
	}
	if s.Op == lang.WeakCAS {
		if a.writes && r.choose(2) == 1 {
			a.writes = false
			r.mishaps++
		}
		r.set(lang.Swapped, truthValue(a.writes), 0)
	}
	mayWriteBack := r.model.Machine != nil && s.Op == lang.CAS && !a.writes // a processor's failed cas may write what it read
	if mayWriteBack && r.choose(2) == 1 {
		a.writes, a.written = true, a.read
	}
	r.accesses = append(r.accesses, a)
	if r.model.Machine == nil {
		r.emitOn(len(r.accesses)-1, accessSets(s, a.writes))
	} else {
		r.machineEvents(s, a.writes)
	}
	return a.read
}

// written is what a statement writes if it does, given what it read.
func (r *run) written(s *lang.Stmt, read term) term {
	if !program.Fetches(s.Op) {
		return r.eval(s.Value)
	}
	const old = "the value read"
	r.regs[old] = read
	defer delete(r.regs, old)
	return r.eval(program.Fetched(s, lang.Reg(old), s.Value))
}

func (r *targetRun) emitOn(access int, sets uint64) int {
	return r.emit(checker.Event{Sets: sets, Access: access, Points: [2]checker.Point{{End: checker.Read}, {End: checker.Write}}})
}

const exclusiveSet uint64 = 1 << cat.Exclusive

func (r *targetRun) machineEvents(s *lang.Stmt, writes bool) {
	last, mode := len(r.accesses)-1, uint64(1)<<s.Mode
	if s.Mode == lang.AcqPC {
		mode = 1 << cat.AcqPC
	}
	switch {
	case s.Op == lang.Load && s.Exclusive:
		r.reserved = r.emitOn(last, loadSets|exclusiveSet|mode)
	case s.Op == lang.Load:
		r.emitOn(last, loadSets|mode)
	case s.Op == lang.Store:
		r.emitOn(last, storeSets|mode)
	case !r.model.Machine.SplitsUpdates:
		r.emitOn(last, updateSets|exclusiveSet|mode)
		r.reserved = checker.None
	default:
		r.halves(s, writes)
		r.reserved = checker.None
	}
}

// halves makes the two events of an update that is split, which po does not order.
func (r *targetRun) halves(s *lang.Stmt, writes bool) {
	modeIf := func(strong lang.Mode, allowed bool) uint64 {
		if allowed && strong.AtMost(s.Mode) {
			return 1 << strong
		}
		return 1 << lang.Rlx
	}
	sets := loadSets | modeIf(lang.Acq, s.Reg != "")
	if s.Reg == "" {
		sets |= 1 << cat.NoRet
	}
	if s.Reg == "" || writes {
		sets |= exclusiveSet
	}
	read := r.emitOn(len(r.accesses)-1, sets)
	if !writes {
		return
	}
	write := r.emitOn(len(r.accesses)-1, storeSets|exclusiveSet|modeIf(lang.Rel, true))
	r.events[read].Instruction = 1 << write
	r.events[write].Instruction, r.events[write].Opener = 1<<read, 1<<read
	r.events[write].Before &^= 1 << read
}

// storeConditional makes one access with its exclusive load, or fails.
func (r *targetRun) storeConditional(s *lang.Stmt) (status term) {
	read := r.reserved
	r.reserved = checker.None
	if read == checker.None || r.accesses[r.events[read].Access].location != s.Loc {
		refuse("it has an exclusive store without an exclusive load of its own")
	}
	if r.choose(2) == 1 {
		r.mishaps++
		return constant(1)
	}
	a := &r.accesses[r.events[read].Access]
	a.writes, a.written = true, r.eval(s.Value)
	write := r.emitOn(r.events[read].Access, storeSets|exclusiveSet|1<<s.Mode)
	r.events[write].Opener = 1 << read
	return constant(0)
}
