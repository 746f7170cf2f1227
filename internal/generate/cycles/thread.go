package cycles

import (
	"slices"
	"strconv"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A thread is one that is being made.
type thread struct {
	*builder
	// isFree says that its accesses and what orders them are drawn each by itself.
	isFree bool
	block  []lang.Stmt
	// results has the registers that are set so far, and branches the places in block at which one is tested.
	results  []string
	branches []int
}

func (b *builder) newThread(isFree bool) *thread { return &thread{builder: b, isFree: isFree} }

// How often each number of accesses is drawn, from 0. A rule of a model seldom names more than three.
var (
	freeOdds   = []int{0, 2, 42, 38, 16, 2}
	simpleOdds = []int{0, 20, 80}
)

// How often, in a hundred:
const (
	freeShare   = 15 // a later thread is free too
	stayShare   = 35 // an access in the middle has the location of the one before it
	earlyShare  = 25 // it has that of the one after it
	returnShare = 8  // it has any location that is in use
	latestShare = 75 // a dependency is on the latest result
	fullShare   = 50 // the fence of a simple thread is the strongest
	silentShare = 15 // an update's result goes nowhere, which Arm's and Linux's models tell apart
	unsetShare  = 65 // a compare-and-swap expects the initial value
)

// lead makes the accesses from one end to another, and gives the last. If mayStay, that can be the first.
func (t *thread) lead(from, to end, mayStay bool) end {
	odds := simpleOdds
	if t.isFree {
		odds = freeOdds
	}
	accesses := t.weighted(odds)
	switch {
	case accesses == 1 && (mayStay || from == to):
		t.add(t.first(from.role), from.loc)
		return from
	case !t.isFree:
		t.ordered(from, to)
		return to
	}
	t.add(t.anyAccess(from.role), from.loc)
	for loc := from.loc; accesses > 2; accesses-- {
		switch drawn := t.intn(100); {
		case drawn < stayShare:
		case drawn < stayShare+earlyShare:
			loc = to.loc
		case drawn < stayShare+earlyShare+returnShare:
			loc = t.knownLocation()
		default:
			loc = t.location()
		}
		t.step(end{role(t.intn(2)), loc})
	}
	if mayStay && t.chance(returnShare) {
		to.loc = from.loc
	}
	t.step(to)
	return to
}

// first is the access of a thread that has no other.
func (t *thread) first(r role) lang.Stmt {
	if t.isFree {
		return t.anyAccess(r)
	}
	return t.plain(r)
}

// The ways to order two accesses.
const (
	byNothing = iota
	byFence
	byDependency
	byFirst  // by the annotation of the first
	bySecond // or of the second
	byBoth
)

var (
	simpleOrders = []int{byNothing: 3, byFence: 40, byDependency: 25, byFirst: 12, bySecond: 15, byBoth: 5}
	freeOrders   = []int{byNothing: 38, byFence: 24, byDependency: 38}
)

// ordered makes two accesses, and does one thing to keep them in order.
func (t *thread) ordered(from, to end) {
	first, second := t.plain(from.role), t.plain(to.role)
	way := t.weighted(simpleOrders)
	switch way {
	case byFirst:
		first = t.annotated(from.role)
	case bySecond:
		second = t.annotated(to.role)
	case byBoth:
		first, second = t.anyAccess(from.role), t.anyAccess(to.role)
	}
	t.add(first, from.loc)
	isAnnotated := first.Mode != lang.Rlx || second.Mode != lang.Rlx
	switch {
	case way == byDependency && len(t.results) > 0:
		t.dependent(second, to.loc)
		return
	case way == byNothing, isAnnotated:
	case t.full != nil && t.chance(fullShare):
		t.block = append(t.block, t.full...)
	default:
		t.fence()
	}
	t.add(second, to.loc)
}

// step adds an access to a free thread, with anything or nothing to order it.
func (t *thread) step(e end) {
	s := t.anyAccess(e.role)
	switch way := t.weighted(freeOrders); {
	case way == byDependency && len(t.results) > 0:
		t.dependent(s, e.loc)
		return
	case way == byFence:
		t.fence()
	}
	t.add(s, e.loc)
}

func (t *thread) fence() {
	if len(t.fences) > 0 {
		t.block = append(t.block, pick(t.builder, t.fences))
	}
}

func (t *thread) maybeFence() {
	if t.weighted(freeOrders) == byFence {
		t.fence()
	}
}

// The dependencies.
const (
	byAddress = iota
	byData
	byControl
	byControlAndFence
)

var dependencyOdds = []int{byAddress: 35, byData: 35, byControl: 20, byControlAndFence: 10}

// dependent adds an access that depends on an earlier result. No value changes, so the cycle stays as it is.
func (t *thread) dependent(s lang.Stmt, loc string) {
	result := t.results[len(t.results)-1]
	if !t.chance(latestShare) {
		result = pick(t.builder, t.results)
	}
	way := t.weighted(dependencyOdds)
	if way >= byControl {
		t.branches = append(t.branches, len(t.block))
		t.block = append(t.block, program.Branch(result))
	}
	if way == byControlAndFence {
		t.fence()
	}
	t.add(s, loc)
	switch last := &t.block[len(t.block)-1]; {
	case way == byData && last.Op.Writes():
		last.Value = program.DependingOn(last.Value, result)
	case way < byControl:
		program.AddressDependsOn(last, result)
	}
}

// The kinds of access.
const (
	plainAccess = iota
	annotatedAccess
	updateAccess
	exclusiveAccess
)

var accessOdds = []int{plainAccess: 52, annotatedAccess: 18, updateAccess: 21, exclusiveAccess: 9}

func (t *thread) anyAccess(r role) lang.Stmt {
	switch kind := t.weighted(accessOdds); {
	case kind == annotatedAccess:
		return t.annotated(r)
	case kind == updateAccess && len(t.updates) > 0:
		return pick(t.builder, t.updates)
	case kind >= updateAccess && len(t.exclusive[writer]) > 0:
		return pick(t.builder, t.exclusive[max(r, role(t.intn(2)))])
	}
	return t.plain(r)
}

func (t *thread) annotated(r role) lang.Stmt { return pick(t.builder, t.ordinary[r]) }

func (t *thread) plain(r role) lang.Stmt { return relaxed(t.ordinary[r]) }

func relaxed(list []lang.Stmt) lang.Stmt {
	return list[max(0, slices.IndexFunc(list, func(s lang.Stmt) bool { return s.Mode == lang.Rlx }))]
}

// add gives an instruction its operands. An exclusive store comes after the load that reserves its location.
func (t *thread) add(s lang.Stmt, loc string) {
	if s.Exclusive && s.Op == lang.Store && !t.holdsReservation(loc) {
		opener := relaxed(t.exclusive[reader])
		if t.chance(50) {
			opener = pick(t.builder, t.exclusive[reader])
		}
		t.add(opener, loc)
	}
	s.Loc = loc
	if s.Op.Writes() {
		s.Value = t.value(loc)
	}
	isSilent := s.Op.RMW() && (s.Mode == lang.Named || t.chance(silentShare)) || s.Exclusive && s.Op == lang.Store && t.machine.StatusIsFlag()
	if s.Op == lang.CAS {
		s.Expected = lang.Int(1)
		if isSilent || t.chance(unsetShare) {
			s.Expected = lang.Int(0)
		}
	}
	if (s.Op.Reads() || s.Exclusive) && !isSilent {
		s.Reg = "r" + strconv.Itoa(len(t.results))
		t.results = append(t.results, s.Reg)
	}
	t.block = append(t.block, s)
}

func (t *thread) holdsReservation(loc string) bool {
	for _, s := range slices.Backward(t.block) {
		if s.Exclusive {
			return s.Op == lang.Load && s.Loc == loc
		}
	}
	return false
}

// finish gives each branch its body. In the kernel's C, nothing after that depends on the condition.
func (t *thread) finish() []lang.Stmt {
	for _, at := range slices.Backward(t.branches) {
		if t.machine.Tagged {
			past := at + 2 + t.intn(len(t.block)-at-1)
			t.block[at].Body = slices.Clone(t.block[at+1 : past])
			t.block = slices.Delete(t.block, at+1, past)
		}
	}
	return t.block
}
