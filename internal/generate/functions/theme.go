package functions

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A theme is a kind of function, in which some part of a compiler has most to do.
type theme struct {
	// It has some of the usual statements, and now and then one of the rare.
	usual, rare []Op
	// atomics and plains bound its variables of each kind, and statements those of its body, unless that straddles.
	atomics, plains [2]int
	statements      [2]int
}

var themes = []theme{
	// Anything.
	{[]Op{Load, Load, Load, Store, Store, Store, Update, Update, Compare, Fence, If, If}, []Op{For, Wait, Call, Helper, Copy, Fill}, [2]int{0, 2}, [2]int{0, 3}, [2]int{2, 6}},
	// An atomic or two, for the back end to expand.
	{[]Op{Update, Update, Update, Update, Compare, Compare, Load, Store, Store}, []Op{If, Fence}, [2]int{1, 1}, [2]int{0, 1}, [2]int{1, 2}},
	{[]Op{Update, Update, Compare, Load, Store, Store, If}, []Op{Fence, Wait, For}, [2]int{1, 2}, [2]int{0, 0}, [2]int{1, 3}},
	// Accesses in branches and loops, to be made unconditional or merged.
	{[]Op{Store, Store, Update, Update, Load, If, If, If, For, For}, []Op{Copy, Fill}, [2]int{0, 1}, [2]int{1, 3}, [2]int{1, 3}},
	// Plain accesses on each side of what synchronises. See straddling.
	{[]Op{Load, Store, Update, Fence, Fence, Wait}, []Op{Call, Compare, If}, [2]int{1, 2}, [2]int{1, 1}, [2]int{}},
}

// straddling gives two accesses to a plain variable, or to neighbours in it, that an optimiser would like to bring
// together. Between them is something that may synchronise, at times in a function of its own.
func (d *drawing) straddling() []Stmt {
	plain := max(slices.IndexFunc(d.Variables, func(v Variable) bool { return v.Kind == Plain }), 0)
	if d.oneIn(4) { // then the compiler sees all that uses it
		d.Variables[plain].Home = Static
	}
	var results []*Expr
	note := func(s Stmt) Stmt {
		if s.Reg != 0 {
			results = append(results, &Expr{Op: Reg, N: int64(s.Reg)})
		}
		return s
	}
	side := func() Stmt {
		s := Stmt{Op: pick(d, Load, Store), Variable: plain, Index: number(int64(d.IntN(2)))}
		d.complete(&s, nil)
		return note(s)
	}
	body := []Stmt{side()}
	ops := []Op{pick(d, d.ops...), pick(d, d.ops...)}[:1+d.IntN(2)]
	// Only between a release and an acquire can another thread access the variable without a race.
	isLock := d.oneIn(2)
	if isLock {
		ops = []Op{pick(d, Store, Store, Update), Wait}
		d.orders = append(d.orders[:d.IntN(2)], lang.AcqRel, lang.SC)
	}
	var middle []Stmt
	for _, op := range ops {
		d.ops, d.room = []Op{op}, 0
		d.last = nil
		s := d.statement(nil, false)
		if s.Op.accesses() && s.Variable == plain {
			s.Variable = (plain + 1) % len(d.Variables)
		}
		middle = append(middle, note(s))
	}
	if d.oneIn(3) {
		middle = []Stmt{{Op: Helper, Body: middle}}
	}
	if !isLock && d.oneIn(2) {
		return slices.Concat(body, middle, []Stmt{d.guarded(results)})
	}
	body = slices.Concat(body, middle, []Stmt{side()})
	return append(body, d.summed(results, nil)...)
}

// guarded gives a branch with one access. An earlier load may sink into it, or its own access rise out of it.
func (d *drawing) guarded(known []*Expr) Stmt {
	s := d.access(pick(d, Load, Store, Store), known, false)
	if len(known) > 0 && s.Op == Store {
		s.Value = known[0]
	}
	branch := Stmt{Op: If, Value: d.condition(known), Body: []Stmt{s}}
	if s.Reg != 0 {
		branch.Body = append(branch.Body, d.summed([]*Expr{{Op: Reg, N: int64(s.Reg)}}, known)...)
	}
	return branch
}

// Bounds on a function. A bug needs few events, and the time to judge one doubles with each branch.
const maxEvents, maxBranches = 7, 4

func (f *Function) isFit() bool {
	return f.Events() > 0 && f.Events() <= maxEvents && f.branches(f.Body) <= maxBranches
}

// branches counts the statements that may become one, and counts those in a loop twice.
func (f *Function) branches(block []Stmt) (n int) {
	for _, s := range block {
		inner := f.branches(s.Body) + f.branches(s.Else)
		switch {
		case s.Op == For && has(s.Body, func(s *Stmt) bool { return s.Op == Compare || s.Op == Wait || s.Operation > Minus && s.Op == Update }):
			n += maxBranches + inner
		case s.Op.accesses() && f.Variables[s.Variable].Bits > 64 && f.Variables[s.Variable].Kind != Plain: // often a loop over two words
			n += 2
		case s.Op == For:
			n += 1 + 2*inner
		case s.Op == If, s.Op == Compare, s.Op == Wait, s.Op == Update && s.Operation > Minus:
			n += 1 + inner
		default:
			n += inner
		}
	}
	return n
}
