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
	// opener holds the last access of any update, if that was a read.
	opener set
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
	case !x.model.Machine.SplitsUpdates && s.Op == lang.CAS:
		x.wholeSwap(o)
	case !x.model.Machine.SplitsUpdates:
		x.update(&o)
		o.address.deps = x.union(o.address.deps, o.value.deps) // to herd, every operand of a read is an address
		x.receive(&o, operand{term: o.read, deps: x.machineEvent(instruction{update | exclusive, s.Mode}, o)})
	case s.Op == lang.CAS:
		x.pairedSwap(o)
	default:
		r := x.firstHalf(o, exclusive)
		x.update(&o)
		if s.Op != lang.Xchg {
			o.value.deps = x.union(o.value.deps, r)
		}
		x.secondHalf(o, r)
		x.receive(&o, operand{term: o.read, deps: r})
	}
}

// machineEvent emits an access. An exclusive write is paired with the read before it,
// unless another part of an update came between.
func (x *follower) machineEvent(in instruction, o operands) set {
	events := x.emitAccess(in, &o)
	if x.err != nil {
		return events
	}
	x.linkAll(cat.PickAddr, o.address.picks, events)
	x.linkAll(cat.PickData, o.value.picks, events)
	switch {
	case in.kind&exclusive == 0:
	case in.kind&store == 0:
		x.monitor.opener = events
	case in.kind&load == 0:
		x.pair(x.monitor.opener, events)
		fallthrough
	default:
		x.monitor.opener = 0
	}
	return events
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
	x.receive(&o, operand{term: o.read, deps: x.machineEvent(in, o)})
}

// storeConditional may fail for no reason, and must if its location is not reserved.
func (x *follower) storeConditional(o operands) {
	addressUnknown := o.loc == nowhere || x.monitor.loc == nowhere
	reserved := x.monitor.loc == o.loc || x.monitor.loc != "" && addressUnknown
	status := operand{term: x.constant(1)}
	if x.model.Machine.Status == arch.OnOperands { // the reservation is data, and the status waits for every operand
		o.value.deps = x.union(o.value.deps, x.monitor.address.deps)
		status.deps = x.union(o.value.deps, o.address.deps)
	}
	switch {
	case reserved && x.choose(2) == 0:
		events := x.machineEvent(instruction{store | exclusive, o.stmt.Mode}, o)
		status.term = zero
		if x.model.Machine.Status == arch.OnTheStore {
			status.deps = x.union(events, o.address.deps)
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
func (x *follower) firstHalf(o operands, marks kind) set {
	in := instruction{load | marks, lang.Rlx}
	switch s := o.stmt; {
	case s.Reg == "" && (len(s.Rest()) == 0 || s.Rest()[0].Reg == ""):
		in.kind |= noRet | exclusive
	case lang.Acq.AtMost(s.Mode):
		in.mode = lang.Acq
	}
	o.value = operand{}
	return x.machineEvent(in, o)
}

// secondHalf emits the write that goes with the read r, and is not after it in po.
func (x *follower) secondHalf(o operands, r set) set {
	in := instruction{store | exclusive, lang.Rlx}
	if lang.Rel.AtMost(o.stmt.Mode) {
		in.mode = lang.Rel
	}
	o.read = zero
	w := x.machineEvent(in, o)
	for e := range x.members(r) {
		x.setRow(cat.PO, e, x.minus(x.row(cat.PO, e), w))
	}
	x.linkAll(cat.Instance, r, w)
	x.linkAll(cat.Instance, w, r)
	return w
}

// pairedSwap is a compare-and-swap that is split. Arm lets it go several ways:
// a success may return the register that it compared with, and a failure may write back
// what it read.
func (x *follower) pairedSwap(o operands) {
	expected, equal := x.compared(&o)
	compared := x.union(expected.deps, expected.picks)
	succeeds := x.decide(equal)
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
		o.writeBack()
	}
	if writes {
		o.value.picks = x.union(o.value.picks, x.union(compared, r))
		x.linkAll(cat.Ctrl, x.union(expected.deps, r), x.secondHalf(o, r))
	}
	result := operand{term: o.read, deps: r}
	switch {
	case succeeds && way == 1:
		result = operand{expected.term, expected.deps, x.union(compared, r)}
	case succeeds:
		result.term = expected.term // so that a test of success needs no choice
	case way == 2:
		result.picks = compared
	}
	x.receive(&o, result)
}

// wholeSwap is a compare-and-swap that is one event, as in RISC-V's Zacas. One that fails may write
// back what it read, and is not sure to release. Then it orders no less than if it only read, and
// no read can tell the write from the one before. So it is taken to be only a read.
func (x *follower) wholeSwap(o operands) {
	expected, equal := x.compared(&o)
	o.value = x.merge(o.value, expected)
	in, result := instruction{load, lang.Rlx}, o.read
	switch {
	case x.decide(equal):
		in, result = instruction{update | exclusive, o.stmt.Mode}, expected.term
	case lang.Acq.AtMost(o.stmt.Mode):
		in = instruction{load | exclusive, lang.Acq}
	}
	events := x.machineEvent(in, o)
	x.monitor.opener = 0
	x.receive(&o, operand{term: result, deps: events})
}
