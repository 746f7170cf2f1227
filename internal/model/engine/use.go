package engine

import (
	"math"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// In LLVM, a read that races gives an undefined value, which does harm only once it is used. A
// model says that with the set USED, and this file fills that set in.
//
// A freeze is no use. It keeps a defined value, and makes any one value of an undefined one:
//
//	store.na x, 1 │ a = load.na x; b = freeze(a)
//
// Here b may be 7. So a path may guess that a read behind a freeze races, and take another value.
// A candidate of that path counts only if the model's races would have the read, were it used.

// uses is what one path does with the values that it reads.
type uses struct {
	// reads are used. undefined are guessed to race.
	reads, undefined set
	// frozen keeps one value from being frozen to two.
	frozen []frozen
}

type frozen struct {
	from operand
	to   termID
}

// useResults counts the registers that are compared, once their thread has ended.
func (x *follower) useResults(thread int) {
	for _, n := range x.names {
		if n.Thread == thread {
			x.uses.reads = x.union(x.uses.reads, x.regs.get(n.ID).deps)
		}
	}
}

func (x *follower) markUses(reads set) {
	for e := range x.N {
		x.setRow(cat.Use, e, x.both(reads, x.only(e)))
	}
}

func (x *follower) freeze(from operand) operand {
	if !x.model.SeesUses || len(x.model.Orders) > 0 { // a guess could not be checked for each order
		return from
	}
	if i := slices.IndexFunc(x.uses.frozen, func(f frozen) bool { return f.from == from }); i >= 0 {
		return operand{term: x.uses.frozen[i].to}
	}
	to := from.term
	for read := range x.members(from.deps) {
		if x.mayConflict(read) && x.choose(2) == 1 {
			values := x.arbitrary(from.term)
			x.uses.undefined = x.union(x.uses.undefined, x.only(read))
			to = x.constant(values[x.choose(len(values))])
			break
		}
	}
	x.uses.frozen = append(x.uses.frozen, frozen{from, to})
	return operand{term: to}
}

// mayConflict reports whether a read's location may be written at the same time, with one of the
// two accesses plain.
func (x *follower) mayConflict(read int) (may bool) {
	e := &x.events[read]
	x.query.Program.Walk(func(thread int, s *lang.Stmt) {
		alongside := thread != e.thread || x.unordered
		aliases := s.Addr != nil || x.touches(s, &x.locs[e.loc])
		plain := s.Mode == lang.NA || e.mode == lang.NA
		may = may || s.Op.Writes() && alongside && aliases && plain
	})
	return may
}

// maxArbitrary bounds the values that stand for any.
const maxArbitrary = 16

// arbitrary lists those: both truth values, or else a few numbers and those that the thread
// compares with.
func (x *follower) arbitrary(id termID) []int64 {
	if program.GivesTruth(x.terms[id].op) {
		return []int64{0, 1}
	}
	values := []int64{0, 1, -1, math.MaxInt32, math.MinInt32}
	var gather func(e *lang.Expr)
	gather = func(e *lang.Expr) {
		if e == nil {
			return
		}
		if program.Opposite(e.Op) != lang.Const {
			for _, side := range []*lang.Expr{e.X, e.Y} {
				if side.Op == lang.Const && !slices.Contains(values, side.Value) {
					values = append(values, side.Value)
				}
			}
		}
		gather(e.X)
		gather(e.Y)
	}
	lang.Walk(x.query.Program.Threads[x.thread], func(s *lang.Stmt) { gather(s.Value) })
	return values[:min(len(values), maxArbitrary)]
}

// guessesRace reports whether the candidate bears out each guess of its path.
func (x *Candidate) guessesRace() bool {
	x.markUses(x.uses.undefined)
	x.loadRows()
	var racing relation.Set
	for _, c := range x.model.Races {
		for e := range x.N {
			row := x.rows.Row(c.Node, e)
			racing = racing.Or(row)
			if !row.Empty() && !x.model.Nodes[c.Node].Set {
				racing.Add(e)
			}
		}
	}
	x.markUses(x.uses.reads)
	x.loadRows()
	return x.full(x.uses.undefined).Minus(racing).Empty()
}
