package compiled

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/machine/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A fault is a way in which a target differs from its source, and which may be why it is
// unsound. In a program that is shrunk, the first is. It never decides a verdict.
type fault struct {
	// kind names it as a cause, and note says where it is.
	kind, note string
	// suspects, for a loss of order, are the kinds of instruction that promised it.
	suspects []string
	// at has the offsets in the output of the instructions at fault.
	at []int32
}

// Some kinds of fault.
const (
	lostOrder = "an order is lost"
	trapped   = "the code does what is undefined"
	lostLoad  = "a load is deleted"
	moved     = "an access is moved up"
	different = "the code computes something else"
	lostWait  = "a wait that never ends is deleted"
)

func (f fault) cause() string {
	if len(f.suspects) == 0 {
		return f.kind
	}
	return f.kind + " at " + strings.Join(f.suspects, " or ")
}

// causes lists those that would account for it: its own, and any that needs fewer suspects.
func (f fault) causes() []string {
	list := []string{f.cause()}
	for subset := 1; subset < 1<<len(f.suspects)-1; subset++ {
		fewer := fault{kind: f.kind}
		for i, suspect := range f.suspects {
			if subset>>i&1 != 0 {
				fewer.suspects = append(fewer.suspects, suspect)
			}
		}
		list = append(list, fewer.cause())
	}
	return list
}

// diagnose lists the faults of an unsound pair, the most telling first. There is at least one.
func (t *Tester) diagnose(ctx context.Context, p *Pair) []fault {
	traps, races := t.undefined(ctx, p)
	switch {
	case t.endsAWait(ctx, p, traps != nil):
		return []fault{{kind: lostWait, note: lostWait, at: traps}}
	case traps != nil:
		return []fault{{kind: trapped, note: trapped, at: traps}}
	}
	var grave, slight []fault
	for i := range p.Source.Threads {
		more, less := p.differences(i)
		grave, slight = append(grave, more...), append(slight, less...)
	}
	faults := slices.Concat(grave, t.disorder(ctx, p), slight)
	if len(faults) > 0 {
		return faults
	}
	other := fault{kind: different}
	if races {
		other.kind = "a race is added"
	}
	other.note = other.kind
	p.Target.Walk(func(_ int, s *lang.Stmt) {
		if s.Mode == lang.NA || !races && (s.Op.Memory() || s.Op == lang.If && !s.Inner) {
			other.at = append(other.at, s.Pos)
		}
	})
	return []fault{other}
}

// endsAWait reports whether the source can hang, and the target has lost a loop, so that it
// traps or cannot hang.
func (t *Tester) endsAWait(ctx context.Context, p *Pair, traps bool) bool {
	hangs := func(m *engine.Model, side *lang.Program) bool {
		var r engine.Result
		return m.Explore(ctx, engine.Query{Program: side, Unroll: trial.Unroll, Budget: budget, Hangs: true}, &r) == nil && r.Hangs
	}
	lost := false
	for i := range p.Source.Threads {
		lost = lost || waits(p.Target.Threads[i]) < waits(p.Source.Threads[i])
	}
	return lost && hangs(t.Source, p.Source) && (traps || !hangs(t.Target, p.Target))
}

func waits(block []lang.Stmt) (loops int) {
	lang.Walk(block, func(s *lang.Stmt) {
		if s.Op == lang.While {
			loops++
		}
	})
	return loops
}

// undefined says why a target is, if it is. Either it races, or it comes to one of some traps:
// an unreachable, or an access to no variable.
func (t *Tester) undefined(ctx context.Context, p *Pair) (traps []int32, races bool) {
	q := engine.Query{Program: p.Target.Clone(), Unroll: trial.Unroll, Budget: budget, UntilRace: true}
	is := func() bool {
		var r engine.Result
		return t.Target.Explore(ctx, q, &r) == nil && r.Undefined
	}
	if !is() {
		return nil, false
	}
	q.Program.Walk(func(_ int, s *lang.Stmt) {
		if s.Reg == lang.Undefined {
			traps = append(traps, s.Pos)
			s.Value = lang.Int(0)
		}
	})
	if is() {
		return nil, true
	}
	return traps, false
}

// A use counts the accesses to one location, on the way through a thread that has most.
// idle counts the loads whose values are unused, which any compiler may drop.
type use struct{ loads, idle, stores, updates int }

func (u use) plus(v use) use {
	return use{u.loads + v.loads, u.idle + v.idle, u.stores + v.stores, u.updates + v.updates}
}

func (u use) reads() int { return u.loads + u.idle }

func (u use) writes() int { return u.stores + u.updates }

// locationOf gives the variable that an access names, or "" if it goes through a pointer.
func locationOf(s *lang.Stmt) string {
	loc := s.Loc
	s.Addr.Leaves(func(e *lang.Expr) {
		if e.Op == lang.AddrOf {
			loc = e.Name.ID
		}
	})
	base, _ := lang.SplitCell(loc)
	return base
}

func usesOf(block []lang.Stmt) map[string]use {
	uses := map[string]use{}
	for i := range block {
		s := &block[i]
		inner := usesOf(s.Body)
		for loc, other := range usesOf(s.Else) {
			u := inner[loc]
			inner[loc] = use{max(u.loads, other.loads), max(u.idle, other.idle), max(u.stores, other.stores), max(u.updates, other.updates)}
		}
		switch {
		case s.Op.RMW(), s.Op == lang.Load && s.Exclusive:
			inner[locationOf(s)] = use{updates: 1}
		case s.Op == lang.Load && s.Reg != "":
			inner[locationOf(s)] = use{loads: 1}
		case s.Op == lang.Load:
			inner[locationOf(s)] = use{idle: 1}
		case s.Op == lang.Store && !s.Exclusive:
			inner[locationOf(s)] = use{stores: 1}
		}
		for loc, more := range inner {
			uses[loc] = uses[loc].plus(more)
		}
	}
	return uses
}

// rewritten says what became of the writes to a location, with %s for its name, or gives "".
func rewritten(from, to use) string {
	switch lost := to.updates < from.updates; {
	case lost && to.reads() > from.reads() && to.stores > from.stores:
		return "an update%s becomes a load and a store"
	case lost && to.stores > from.stores:
		return "an update%s becomes a store"
	case lost && to.reads() > from.reads():
		return "an update%s becomes a load"
	case lost:
		return "an update%s is deleted"
	case to.writes() < from.writes():
		return "a store%s is deleted"
	case to.writes() > from.writes():
		return "a store%s is added"
	}
	return ""
}

// differences compares the accesses of one thread on the two sides. Those in what it writes are grave.
func (p *Pair) differences(t int) (grave, slight []fault) {
	source, target := p.Source.Threads[t], p.Target.Threads[t]
	from, to := usesOf(source), usesOf(target)
	if _, indirect := from[""]; indirect { // the two sides may name different locations for it
		from, to = pooled(from), pooled(to)
	}
	for _, loc := range slices.Sorted(maps.Keys(from)) {
		if what := rewritten(from[loc], to[loc]); what != "" && (from[loc].updates > 0 || !p.isDead(loc)) {
			grave = append(grave, p.faultAt(t, what, loc))
		}
		if to[loc].reads() < from[loc].loads {
			slight = append(slight, p.faultAt(t, "a load%s is deleted", loc))
		}
	}
	before, after := sequence(source), sequence(target)
	before = slices.DeleteFunc(before, func(a access) bool { return !slices.Contains(after, a) })
	after = slices.DeleteFunc(after, func(a access) bool { return !slices.Contains(before, a) })
	for i := range before {
		if before[i] != after[i] {
			return grave, append(slight, p.faultAt(t, "an access%s is moved up", after[i].loc))
		}
	}
	return grave, slight
}

// isDead reports whether nothing can see the target's stores to a location.
func (p *Pair) isDead(loc string) bool {
	dead := loc != "" && !slices.Contains(p.Observed, lang.Location(loc))
	p.Target.Walk(func(_ int, s *lang.Stmt) { dead = dead && (!s.Op.Reads() || locationOf(s) != loc) })
	return dead
}

func pooled(uses map[string]use) map[string]use {
	var sum use
	for loc, u := range uses {
		if !strings.HasPrefix(loc, emitted.Sink) {
			sum = sum.plus(u)
		}
	}
	return map[string]use{"": sum}
}

// An access stands for the first load of a location, or its first write.
type access struct {
	loc    string
	writes bool
}

func sequence(block []lang.Stmt) (list []access) {
	lang.Walk(block, func(s *lang.Stmt) {
		a := access{locationOf(s), s.Op.Writes() || s.Exclusive}
		if s.Op.Access() && !slices.Contains(list, a) {
			list = append(list, a)
		}
	})
	return list
}

// faultAt blames what is left of a thread's accesses to a location. If nothing is, it blames
// the others, between which one is missing.
func (p *Pair) faultAt(t int, what, loc string) fault {
	of := ""
	if loc != "" {
		of = " of " + loc
	}
	f := fault{kind: fmt.Sprintf(what, ""), note: fmt.Sprintf(what+" in thread%d", of, t)}
	var others []int32
	lang.Walk(p.Target.Threads[t], func(s *lang.Stmt) {
		if s.Op.Access() && locationOf(s) == loc {
			f.at = append(f.at, s.Pos)
		} else if s.Op.Memory() {
			others = append(others, s.Pos)
		}
	})
	if f.at == nil {
		f.at = others
	}
	return f
}

// fullFence orders everything in a target.
func (t *Tester) fullFence() lang.Stmt {
	if kind := map[*emitted.Target]string{emitted.AArch64: "dmb_ish", emitted.RISCV: "rw_rw"}[t.compiler.Target]; kind != "" {
		return lang.Stmt{Op: lang.Fence, Mode: lang.Named, Kind: kind}
	}
	return lang.Stmt{Op: lang.Fence, Mode: lang.SC}
}

// A gap is the place before an instruction of a thread.
type gap struct {
	thread int
	pos    int32
}

func fenced(block []lang.Stmt, fence lang.Stmt, wanted func(pos int32) bool) (out []lang.Stmt) {
	for _, s := range block {
		if s.Op.Access() && wanted(s.Pos) {
			out = append(out, fence)
		}
		s.Body, s.Else = fenced(s.Body, fence, wanted), fenced(s.Else, fence, wanted)
		out = append(out, s)
	}
	return out
}

// disorder finds the fewest fences that would mend the target, and gives the fault if some would.
func (t *Tester) disorder(ctx context.Context, p *Pair) []fault {
	var gaps []gap
	previous, last := map[gap]int32{}, gap{thread: -1}
	p.Target.Walk(func(thread int, s *lang.Stmt) {
		here := gap{thread, s.Pos}
		if !s.Op.Access() || s.Pos < 0 {
			return
		}
		if _, listed := previous[here]; !listed {
			gaps = append(gaps, here)
			previous[here] = s.Pos
			if last.thread == thread {
				previous[here] = last.pos
			}
		}
		last = here
	})
	mended := func(gaps []gap) bool {
		c := p.Case
		c.Target = &lang.Program{Arch: p.Target.Arch, Init: p.Target.Init}
		for thread, block := range p.Target.Threads {
			c.Target.Threads = append(c.Target.Threads, fenced(block, t.fullFence(), func(pos int32) bool { return slices.Contains(gaps, gap{thread, pos}) }))
		}
		return t.Judge.Judge(ctx, &c).Verdict != oracle.Unsound
	}
	if !mended(gaps) {
		return nil
	}
	for i := len(gaps) - 1; i >= 0; i-- {
		if fewer := slices.Delete(slices.Clone(gaps), i, i+1); mended(fewer) {
			gaps = fewer
		}
	}
	f := fault{kind: lostOrder}
	var places []string
	for _, g := range gaps {
		f.at = append(f.at, previous[g], g.pos)
		f.suspects = append(f.suspects, promises(p.Source.Threads[g.thread])...)
		places = append(places, fmt.Sprint("thread", g.thread))
	}
	slices.Sort(f.suspects)
	f.suspects = slices.Compact(f.suspects)
	f.note = f.cause() + " in " + strings.Join(slices.Compact(places), " and ")
	return []fault{f}
}

// promises lists the kinds of a thread's instructions that are more than relaxed.
func promises(block []lang.Stmt) (kinds []string) {
	lang.Walk(block, func(s *lang.Stmt) {
		switch {
		case !s.Op.Memory(), s.Mode <= lang.Rlx && s.FailMode <= lang.Rlx, s.Mode == lang.NT:
		case s.Op.Compares():
			kinds = append(kinds, "a compare-exchange")
		case s.Op.RMW():
			kinds = append(kinds, "an update")
		default:
			kinds = append(kinds, "a "+s.Op.String())
		}
	})
	return kinds
}
