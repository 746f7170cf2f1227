package lemma

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/proof/checker"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A run follows one side of an instance along one path, with unknown values.
type run struct {
	values
	model  *cat.Model
	events []checker.Event
	// access makes the events of one, and gives the value that it reads.
	access func(*lang.Stmt) term
	// before has the events that precede the next, and tested those that a branch has tested.
	before, tested checker.Events
	// depends has the reads that each register's value has come from.
	depends map[string]checker.Events
	// loop runs one, or is nil for a side that may have none.
	loop func(*lang.Stmt) jump
}

// A jump says how a statement ends: by going on, by a break or a continue, or by a retry.
type jump lang.Op

const (
	onward jump = 0
	retry       = jump(lang.While) // the path is a round that is followed by another
)

// An uncovered says why the lemma does not hold of an instance, or cannot tell.
type uncovered string

func (u uncovered) Error() string { return string(u) }

func refuse(format string, args ...any) { panic(uncovered(fmt.Sprintf(format, args...))) }

func catch(err *error) {
	switch cause := recover().(type) {
	case nil:
	case uncovered:
		*err = cause
	default:
		panic(cause)
	}
}

func isScratch(name string) bool { return strings.HasPrefix(name, asm.Scratch) }

func (r *run) block(list []lang.Stmt) jump {
	for i := range list {
		if j := r.statement(&list[i]); j != onward {
			return j
		}
	}
	return onward
}

func (r *run) statement(s *lang.Stmt) jump {
	switch {
	case s.Op == lang.Skip:
	case s.Op == lang.Assign:
		r.set(s.Reg, r.eval(s.Value), r.dependencies(s.Value))
	case s.Op == lang.Block:
		return r.block(s.Body)
	case s.Op == lang.Unordered:
		r.sideBySide(s.Body)
	case s.Op == lang.If && r.branch(s):
		return r.block(s.Body)
	case s.Op == lang.If:
		return r.block(s.Else)
	case s.Op == lang.Break, s.Op == lang.Continue:
		return jump(s.Op)
	case s.Op == lang.While && r.loop != nil:
		return r.loop(s)
	case s.Op == lang.While:
		refuse("it rewrites a loop")
	case s.Op == lang.Fence:
		r.emit(checker.Event{Sets: fenceSets(r.model, s), Access: checker.None})
	case s.Op.Access() && s.Addr == nil:
		first := len(r.events)
		value := r.access(s)
		var from checker.Events
		if s.Op.Reads() && !s.Op.Compares() {
			from = 1 << first
		}
		if s.Op == lang.Store && s.Exclusive && r.model.Machine.Status == arch.OnOperands {
			from = r.dependencies(s.Value)
		}
		r.set(s.Reg, value, from)
	case s.Op.Access():
		refuse("it computes an address")
	default:
		refuse("it has a run of statements")
	}
	return onward
}

func (r *run) set(reg string, t term, from checker.Events) {
	if zero, _ := r.knownZero(t); reg == lang.Undefined && !zero {
		refuse("it may do what is undefined")
	}
	if reg != "" {
		r.regs[reg], r.depends[reg] = t, from
	}
}

func (r *run) dependencies(e *lang.Expr) (from checker.Events) {
	e.Leaves(func(leaf *lang.Expr) {
		if leaf.Op == lang.Var {
			from |= r.depends[leaf.Name.ID]
		}
	})
	return from
}

func (r *run) branch(s *lang.Stmt) bool {
	if !s.Inner {
		r.tested |= r.dependencies(s.Value)
	}
	return !r.isZero(r.eval(s.Value))
}

func (r *run) sideBySide(branches []lang.Stmt) {
	before, tested := r.before, r.tested
	after := before
	for i := range branches {
		r.before, r.tested = before, tested
		if r.block(branches[i:i+1]) != onward {
			refuse("it jumps out of unordered statements")
		}
		after |= r.before
	}
	r.before, r.tested = after, tested
}

// emit adds the next event, and returns its number.
func (r *run) emit(e checker.Event) int {
	n := len(r.events)
	if n == checker.MaxEvents {
		refuse("it has over %d events", checker.MaxEvents)
	}
	e.Sets |= 1 << cat.All
	e.Before, e.Tested = r.before, r.tested
	r.events = append(r.events, e)
	r.before |= 1 << n
	return n
}

// The sets of an event of C or x86, but for that of its mode.
const (
	loadSets   uint64 = 1 << cat.R
	storeSets  uint64 = 1 << cat.W
	failedSets        = loadSets | 1<<cat.RMW
	updateSets        = failedSets | storeSets
)

func fenceSets(m *cat.Model, s *lang.Stmt) uint64 {
	if s.Mode != lang.Named {
		return 1<<cat.F | 1<<s.Mode
	}
	kind := slices.Index(m.Fences, s.Kind)
	if kind < 0 {
		refuse("its model has no fence %s", s.Kind)
	}
	return 1<<cat.F | 1<<(int(cat.Kind)+kind)
}

// accessSets gives those of an access of C or x86, which writes or does not.
func accessSets(s *lang.Stmt, writes bool) uint64 {
	switch {
	case s.Exclusive || s.Mode > lang.MF:
		refuse("it has an instruction that its model lacks")
	case s.Op == lang.Load:
		return loadSets | 1<<s.Mode
	case s.Op == lang.Store:
		return storeSets | 1<<s.Mode
	case !writes && s.FailMode != lang.NoMode:
		return failedSets | 1<<s.FailMode
	case !writes:
		return failedSets | 1<<s.Mode
	}
	return updateSets | 1<<s.Mode
}
