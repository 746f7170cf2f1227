package engine

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A machine's accesses make the events and the dependencies that herd7 7.58 gives them.
// Where machines differ, their descriptions in the package arch say how.

// The marks that a machine's access may have.
const (
	exclusive kind = 1 << cat.Exclusive
	acqPC     kind = 1 << cat.AcqPC
	noRet     kind = 1 << cat.NoRet
)

var machineModes = []lang.Mode{lang.Rlx, lang.Acq, lang.Rel, lang.AcqRel}

// machineInstructions lists the accesses that m may make, and a few more.
func machineInstructions(m *arch.Machine) []instruction {
	list := []instruction{{initial, lang.NA}, {kind: load | acqPC}, {load | exclusive | noRet, lang.Rlx}}
	kinds := []kind{load, store, load | exclusive, store | exclusive}
	if len(m.Updates) > 0 && !m.SplitsUpdates {
		kinds = append(kinds, update|exclusive)
	}
	for _, k := range kinds {
		for _, mode := range machineModes {
			list = append(list, instruction{k, mode})
		}
	}
	return list
}

// machineHas reports whether a memory statement is an instruction of m.
func machineHas(m *arch.Machine, s *lang.Stmt) bool {
	switch {
	case s.Op == lang.Fence:
		return s.Mode == lang.Named && slices.Contains(m.Fences, s.Kind)
	case s.Op == lang.WeakCAS, s.FailMode != lang.NoMode, s.Exclusive && s.Op.RMW():
		return false
	case s.Op == lang.CAS && !m.CompareAndSwap, s.Exclusive && s.Mode == lang.AcqPC:
		return false
	case s.Op == lang.Load:
		return slices.Contains(m.Loads, s.Mode.String())
	case s.Op == lang.Store:
		return slices.Contains(m.Stores, s.Mode.String())
	}
	return slices.Contains(m.Updates, s.Mode.String())
}

// A monitor is what a thread remembers for its next exclusive store.
type monitor struct {
	// loc is the location that is reserved, or "". address is how it was reached.
	loc     string
	address operand
	// opener holds the last event of any update, if that was a read.
	opener uint64
}

// reservation stands for the monitor where registers are counted.
const reservation = "_reservation"

func (x *follower) machineAccess(o operands) {
	s := o.stmt
	switch {
	case s.Op == lang.Load:
		x.machineLoad(o)
	case s.Op == lang.Store && s.Exclusive:
		x.storeConditional(o)
	case s.Op == lang.Store:
		x.machineEvent(instruction{store, s.Mode}, o)
	case !x.model.Machine.SplitsUpdates:
		o.value.term = x.updated(s, o.read, o.value.term)
		o.address.deps |= o.value.deps // to herd, every operand of a read is an address
		e := x.machineEvent(instruction{update | exclusive, s.Mode}, o)
		x.set(s.Reg, operand{term: o.read, deps: 1 << e})
	case s.Op == lang.CAS:
		x.pairedSwap(o)
	default:
		r := x.firstHalf(o, exclusive)
		o.value.term = x.updated(s, o.read, o.value.term)
		if s.Op != lang.Xchg {
			o.value.deps |= 1 << r
		}
		x.secondHalf(o, r)
		x.set(s.Reg, operand{term: o.read, deps: 1 << r})
	}
}

// machineEvent emits an access. An exclusive write is paired with the read before it,
// unless another part of an update came between.
func (x *follower) machineEvent(in instruction, o operands) int {
	e := x.emitAccess(in, &o)
	link(x.Rel(cat.PickAddr), o.address.picks, e)
	link(x.Rel(cat.PickData), o.value.picks, e)
	switch {
	case in.kind&exclusive == 0 || x.err != nil:
	case in.kind&store == 0:
		x.monitor.opener = 1 << e
	case in.kind&load == 0:
		link(x.Rel(cat.Pair), x.monitor.opener&x.locs[x.events[e].loc].accesses, e)
		fallthrough
	default:
		x.monitor.opener = 0
	}
	return e
}

func (x *follower) machineLoad(o operands) {
	in := instruction{load, o.stmt.Mode}
	if in.mode == lang.AcqPC {
		in = instruction{kind: load | acqPC}
	}
	if o.stmt.Exclusive {
		in.kind |= exclusive
		x.monitor.loc, x.monitor.address = o.loc, o.address
		x.waits.assigned(reservation)
	}
	e := x.machineEvent(in, o)
	x.set(o.stmt.Reg, operand{term: o.read, deps: 1 << e})
}

// storeConditional may fail for no reason, and must if its location is not reserved.
func (x *follower) storeConditional(o operands) {
	addressUnknown := o.loc == nowhere || x.monitor.loc == nowhere
	reserved := x.monitor.loc == o.loc || x.monitor.loc != "" && addressUnknown
	status := operand{term: x.constant(1)}
	if x.model.Machine.Status == arch.OnOperands { // the reservation is data, and the status waits for every operand
		o.value.deps |= x.monitor.address.deps
		status.deps = o.value.deps | o.address.deps
	}
	switch {
	case reserved && x.choose(2) == 0:
		e := x.machineEvent(instruction{store | exclusive, o.stmt.Mode}, o)
		status.term = zero
		if x.model.Machine.Status == arch.OnTheStore {
			status.deps = 1<<e | o.address.deps
		}
	case reserved:
		x.waits.mishaps++
	}
	x.monitor.loc = ""
	x.waits.assigned(reservation)
	x.set(o.stmt.Reg, status)
}

// firstHalf emits the read of an update that is split. One whose result goes to the zero
// register does not acquire, and is no load to a barrier.
func (x *follower) firstHalf(o operands, marks kind) int {
	in := instruction{load | marks, lang.Rlx}
	switch s := o.stmt; {
	case s.Reg == "":
		in.kind |= noRet | exclusive
	case lang.Acq.AtMost(s.Mode):
		in.mode = lang.Acq
	}
	o.value = operand{}
	return x.machineEvent(in, o)
}

// secondHalf emits the write that goes with the read r, and is not after it in po.
func (x *follower) secondHalf(o operands, r int) int {
	in := instruction{store | exclusive, lang.Rlx}
	if lang.Rel.AtMost(o.stmt.Mode) {
		in.mode = lang.Rel
	}
	o.read = zero
	w := x.machineEvent(in, o)
	x.Rel(cat.PO)[r] &^= 1 << w
	x.Rel(cat.Instance)[r] |= 1 << w
	x.Rel(cat.Instance)[w] |= 1 << r
	return w
}

// pairedSwap is a compare-and-swap that is split. Arm lets it go several ways:
// a success may return the register that it compared with, and a failure may write back
// what it read.
func (x *follower) pairedSwap(o operands) {
	expected := x.eval(o.stmt.Expected)
	compared := expected.deps | expected.picks
	succeeds := x.decide(x.apply(lang.Eq, o.read, expected.term))
	ways := 2
	switch {
	case x.query.Count && !succeeds:
		ways = 3 // the last only adds a dependency to the first, but herd counts it
	case !x.query.Count && succeeds && o.stmt.Reg == "":
		ways = 1
	}
	way := x.choose(ways)
	writes := succeeds || way == 1

	var marks kind
	if writes {
		marks = exclusive
	}
	r := x.firstHalf(o, marks)
	if !succeeds {
		o.value = operand{term: o.read}
	}
	if writes {
		o.value.picks |= compared | 1<<r
		link(x.Rel(cat.Ctrl), expected.deps|1<<r, x.secondHalf(o, r))
	}

	result := operand{term: o.read, deps: 1 << r}
	switch {
	case succeeds && way == 1:
		result = operand{expected.term, expected.deps, compared | 1<<r}
	case succeeds:
		result.term = expected.term // so that a test of success needs no choice
	case way == 2:
		result.picks = compared
	}
	x.set(o.stmt.Reg, result)
}
