package engine

import (
	"errors"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/read/macros"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// The kernel's primitives make the events that herd7 7.58 gives them. An update is a read and then a
// write. The events of a lock are neither: the model itself says what they read, and where they go in co.
// A control dependency ends with its if or its loop, but passes to the registers that are set there.

// The tags to which herd gives a meaning, unless this variant is set. The kernel sets it since 6.15.
const (
	plainTags = "lkmmv2"

	once, acquire, release = "once", "acquire", "release"
	fullBarrier, noReturn  = "mb", "noreturn"
)

// anyTags has the sets that an access of the kernel's may be in, beyond R and W.
const anyTags = 1<<cat.UN - 1<<cat.Kind | 1<<cat.RMW | 1<<cat.Observed

func (m *Model) primitives() (*macros.Set, error) {
	if !m.IsTagged() {
		return nil, nil
	}
	return macros.Parse(&textfile.File{Name: "the macros of " + m.Name, Text: m.Macros})
}

// tagged is an event of some kind with a tag, if the model has that.
func (x *follower) tagged(k kind, tag string) instruction {
	if i := slices.Index(x.model.Fences, tag); i >= 0 {
		k |= 1 << (int(cat.Kind) + i)
	}
	return instruction{kind: k}
}

// linuxHas reports whether a memory statement is one of the kernel's, with a tag that the model knows.
func (m *Model) linuxHas(s *lang.Stmt) bool {
	switch {
	case s.Exclusive, s.Volatile, s.FailMode != lang.NoMode, s.Op == lang.WeakCAS, s.Op.Chooses():
		return false
	case s.Mode == lang.NA:
		return s.Op == lang.Load || s.Op == lang.Store
	case s.Mode == lang.Spin:
		return s.Op.Access() && !program.Fetches(s.Op)
	}
	return (s.Mode == lang.Named || s.Mode == lang.SRCU && s.Op == lang.Store) && slices.Contains(m.Fences, s.Kind)
}

var errLinuxBytes = errors.New("a program for Linux that has sizes can have no lock, no SRCU, and no update with the tag mb")

func (x *follower) linuxAccess(o operands) {
	switch s := o.stmt; {
	case o.bytes != nil && (program.IsLock(s) || s.Op.RMW() && s.Kind == fullBarrier):
		x.err = errLinuxBytes
	case s.Mode == lang.Spin:
		x.spin(o)
	case s.Mode == lang.SRCU:
		x.mark(x.tagged(0, s.Kind), o)
	case s.Op.RMW():
		x.linuxUpdate(o)
	default:
		x.receive(&o, operand{term: o.read, deps: x.emitAccess(x.tagged(kindOf(s.Op), s.Kind), &o)})
	}
}

// mark adds an event that has a location, and is no access.
func (x *follower) mark(in instruction, o operands) set {
	loc := x.locate(o.loc)
	e := x.emit(o.stmt, in, -1)
	x.events[uint8(e)].loc = loc
	x.written[uint8(e)] = zero
	x.locs[loc].marks = x.union(x.locs[loc].marks, x.only(e))
	return x.only(e)
}

func (x *follower) spin(o operands) {
	event := func(b cat.Base) set {
		e := x.mark(instruction{kind: 1 << b}, o)
		x.linkAll(cat.Addr, o.address.deps, e)
		return e
	}
	switch op := o.stmt.Op; {
	case op == lang.Store:
		event(cat.Unlock)
	case op == lang.Load && x.choose(2) == 0:
		x.set(o.stmt.Reg, operand{term: x.constant(1), deps: event(cat.ReadLocked)})
	case op == lang.Load:
		x.set(o.stmt.Reg, operand{deps: event(cat.ReadUnlocked)})
	case op == lang.CAS && x.choose(2) == 0:
		x.set(o.stmt.Reg, operand{deps: event(cat.LockFailure)})
	default:
		event(cat.LockRead)
		x.mark(instruction{kind: 1 << cat.LockWrite}, o)
		x.set(o.stmt.Reg, operand{term: x.constant(1)})
	}
}

func (x *follower) linuxUpdate(o operands) {
	s, isOlder := o.stmt, !slices.Contains(x.model.Variants, plainTags)
	read, write := s.Kind, s.Kind
	failure := s.Kind
	if isOlder {
		read, write = once, once
		failure = once
		switch s.Kind {
		case acquire, noReturn:
			read = s.Kind
		case release:
			write = release
		}
	}
	// A fence may come first, and a read's variable is named after its event.
	fences := isOlder && s.Kind == fullBarrier
	writes := s.Expected == nil || x.choose(2) == 0
	if fences && writes {
		x.emit(s, x.tagged(fence, fullBarrier), -1)
		o.read = x.variable(x.N)
	}
	if s.Expected != nil {
		_, isEqual := x.compared(&o)
		x.constraints = append(x.constraints, constraint{isEqual, writes == (s.Op == lang.CAS)})
	}
	result := operand{term: o.read}
	if !writes {
		o.value = operand{}
		result.deps = x.emitAccess(x.tagged(failed, failure), &o)
		x.receive(&o, result)
		return
	}
	x.update(&o)
	result.deps = x.emitHalves(o, x.tagged(failed, read), x.tagged(written, write))
	if fences { // to herd the result then comes from the last fence, and only a branch on it sees the read
		x.emit(s, x.tagged(fence, fullBarrier), -1)
		result.picks, result.deps = result.deps, 0
	}
	x.receive(&o, result)
}

// compound runs an if or a loop. In the kernel's C, its condition controls nothing after it.
func (x *follower) compound(s *lang.Stmt, run func(*lang.Stmt) bool) bool {
	control, picking := x.control, x.picking
	goesOn := run(s)
	if goesOn && x.model.IsTagged() {
		x.control, x.picking = control, picking
	}
	return goesOn
}

// markObserved fills the set of that name.
func (x *follower) markObserved() {
	for _, o := range x.observed {
		if o.loc < 0 {
			continue
		}
		if writes := x.locs[o.loc].writes; x.large {
			x.wide.Sets[cat.Observed] = x.wide.Sets[cat.Observed].Or(x.full(writes))
		} else {
			x.Sets[cat.Observed] |= uint64(writes)
		}
	}
}

// compareValues fills the relation Unequal. An event that is no access differs from all.
func (x *Candidate) compareValues() {
	var values [maxEvents]int64
	var distinct []int64
	var holders []set
	accesses := x.union(x.in(cat.R), x.in(cat.W))
	for e := range x.members(accesses) {
		term := x.written[e]
		if x.events[e].kind&load != 0 {
			term = x.events[e].read
		}
		values[e] = x.value(term)
		i := slices.Index(distinct, values[e])
		if i < 0 {
			i = len(distinct)
			distinct, holders = append(distinct, values[e]), append(holders, 0)
		}
		holders[i] = x.union(holders[i], x.only(e))
	}
	for e := range x.N {
		others := x.in(cat.All)
		if x.events[e].kind&(load|store) != 0 {
			others = x.minus(others, holders[slices.Index(distinct, values[e])])
		}
		x.setRow(cat.Unequal, e, others)
	}
}

// labelOf gives the tag of an event, or for one of a lock, its set.
func (m *Model) labelOf(k kind) (tag, lock string) {
	for i, name := range m.Fences {
		if k>>(int(cat.Kind)+i)&1 != 0 {
			tag = name
		}
	}
	for b := cat.LockRead; b <= cat.ReadUnlocked; b++ {
		if k>>b&1 != 0 {
			lock = b.String()
		}
	}
	return tag, lock
}
