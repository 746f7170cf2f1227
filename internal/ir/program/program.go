// Package program has what several packages need of programs, and users do not.
package program

import (
	"math"
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// Assign returns the statement "reg = value".
func Assign(reg string, value *lang.Expr) lang.Stmt {
	return lang.Stmt{Op: lang.Assign, Reg: reg, Value: value}
}

// An Instruction is an operation with its mode.
type Instruction struct {
	Op   lang.Op
	Mode lang.Mode
}

func (in Instruction) String() string { return (&lang.Stmt{Op: in.Op, Mode: in.Mode}).Mnemonic() }

// Instructions lists every load, store, update and fence. lang.AnyRMW stands for all
// the updates, which no model tells apart.
func Instructions() (list []Instruction) {
	for _, op := range []lang.Op{lang.Load, lang.Store, lang.AnyRMW, lang.Fence} {
		for _, mode := range op.Modes() {
			list = append(list, Instruction{op, mode})
		}
	}
	return list
}

// Updates lists the operations that lang.AnyRMW stands for.
var Updates = []lang.Op{
	lang.Xchg, lang.FetchAdd, lang.FetchAnd, lang.FetchOr, lang.FetchXor, lang.FetchMax, lang.FetchMin, lang.CAS, lang.WeakCAS,
}

// Ops is the length of a table with an entry for each operation.
const Ops = lang.Free + 1

// Fetches reports whether op computes what it writes from what it reads.
func Fetches(op lang.Op) bool {
	_, combines := op.Combines()
	return combines || op.Chooses()
}

// Fetched is what such a statement writes, given what it read and its operand.
func Fetched(s *lang.Stmt, old, operand *lang.Expr) *lang.Expr {
	if op, combines := s.Op.Combines(); combines {
		return s.Width.Wrap(lang.Binary(op, old, operand))
	}
	old, operand = s.Width.Wrap(old), s.Width.Wrap(operand)
	a, b := old, operand
	if s.Width == 64 { // flipping the top bits makes the signed order the unsigned one
		a = lang.Binary(lang.BitXor, a, lang.Int(math.MinInt64))
		b = lang.Binary(lang.BitXor, b, lang.Int(math.MinInt64))
	}
	if s.Op == lang.FetchMin {
		a, b = b, a
	}
	return Select(lang.Binary(lang.Lt, a, b), operand, old)
}

// Select is yes if cond is 1, and no if it is 0. It has no branch, so it makes a
// dependency of data and none of control.
func Select(cond, yes, no *lang.Expr) *lang.Expr {
	mask := &lang.Expr{Op: lang.Neg, X: cond}
	return lang.Binary(lang.BitXor, no, lang.Binary(lang.BitAnd, lang.Binary(lang.BitXor, no, yes), mask))
}

// DependingOn is e, with a dependency on a register that does not change its value.
func DependingOn(e *lang.Expr, reg string) *lang.Expr {
	return lang.Binary(lang.Add, e, lang.Binary(lang.BitXor, lang.Reg(reg), lang.Reg(reg)))
}

// AddressDependsOn has an access reach its location by way of a register.
func AddressDependsOn(s *lang.Stmt, reg string) {
	s.Loc, s.Addr = "", DependingOn(&lang.Expr{Op: lang.AddrOf, Name: lang.Location(s.Loc)}, reg)
}

// StaysPut reports whether an address is one that AddressDependsOn has made.
func StaysPut(e *lang.Expr) bool {
	return e != nil && e.Op == lang.Add && e.X.Op == lang.AddrOf && e.Y.Op == lang.BitXor && e.Y.X.Equal(e.Y.Y)
}

// Branch tests a register, and always goes the same way.
func Branch(reg string) lang.Stmt {
	return lang.Stmt{Op: lang.If, Value: lang.Binary(lang.Eq, lang.Reg(reg), lang.Reg(reg))}
}

// Typed reports whether each location of p is always plain or always atomic. A computed
// address counts for every location whose address is taken.
func Typed(p *lang.Program) bool {
	const plain, atomic = 1, 2
	uses := map[string]int{}
	var pointed []string
	point := func(e *lang.Expr) {
		if e.Op == lang.AddrOf {
			pointed = append(pointed, e.Name.ID)
		}
	}
	for _, b := range p.Init {
		point(b.Value)
	}
	p.Walk(func(_ int, s *lang.Stmt) {
		s.Leaves(point)
		switch {
		case s.Mode == lang.NA:
			uses[s.Loc] |= plain
		case s.Op.Access():
			uses[s.Loc] |= atomic
		}
	})
	for loc, use := range uses {
		base, _ := lang.SplitCell(loc)
		reachable := slices.ContainsFunc(pointed, func(other string) bool {
			start, _ := lang.SplitCell(other)
			return start == base
		})
		if reachable {
			use |= uses[""]
		}
		if use == plain|atomic {
			return false
		}
	}
	return true
}

// NamedFence returns the first fence of p whose kind is a model's own, or nil.
func NamedFence(p *lang.Program) *lang.Stmt {
	return First(p, func(s *lang.Stmt) bool { return s.Mode == lang.Named })
}

// Loops reports whether p has a loop.
func Loops(p *lang.Program) bool {
	return slices.ContainsFunc(p.Threads, hasLoop)
}

// HasUnorderedLoop reports whether p has a loop among unordered statements.
func HasUnorderedLoop(p *lang.Program) (has bool) {
	p.Walk(func(_ int, s *lang.Stmt) { has = has || s.Op == lang.Unordered && hasLoop(s.Body) })
	return has
}

func hasLoop(block []lang.Stmt) bool {
	for i := range block {
		if s := &block[i]; s.Op == lang.While || s.Op.Compound() && (hasLoop(s.Body) || hasLoop(s.Else)) {
			return true
		}
	}
	return false
}

// Written appends the locations and arrays that p may write. If an address is not plainly in
// one of them, it may write anywhere.
func Written(bases []string, p *lang.Program) (_ []string, anywhere bool) {
	add := func(e *lang.Expr) {
		base, index := lang.SplitCell(e.Name.ID)
		bases = append(bases, base)
		anywhere = anywhere || e.Op != lang.AddrOf || index > math.MaxInt8
	}
	p.Walk(func(t int, s *lang.Stmt) {
		switch address := s.Addr; {
		case !s.Op.Writes():
		case address == nil:
			base, _ := lang.SplitCell(s.Loc)
			bases = append(bases, base)
		case address.Op == lang.Add && (IsZero(address.Y) || GivesTruth(address.Y.Op)):
			add(address.X)
		case address.Op == lang.Var:
			lang.Walk(p.Threads[t], func(setter *lang.Stmt) {
				if setter.Reg == address.Name.ID && setter.Op == lang.Assign {
					add(setter.Value)
				} else if setter.Reg == address.Name.ID {
					anywhere = true
				}
			})
		default:
			add(address)
		}
	})
	return bases, anywhere
}

// MayWrite reports whether some statement of p may store a value in a location.
func MayWrite(p *lang.Program, loc string, value int64) (may bool) {
	p.Walk(func(_ int, s *lang.Stmt) {
		if s.Op.Writes() && (s.Addr != nil || s.Loc == loc) {
			may = may || Fetches(s.Op) || s.Value.Op != lang.Const || s.Value.Value == value
		}
	})
	return may
}

// SameCode reports whether two programs have the same statements, but for positions and tags.
func SameCode(p, q *lang.Program) bool {
	return slices.EqualFunc(p.Threads, q.Threads, func(a, b []lang.Stmt) bool { return slices.EqualFunc(a, b, lang.Stmt.Equal) })
}

// Uses reports whether an operand of a statement reads a register. The statements inside it do not count.
func Uses(s *lang.Stmt, reg string) bool {
	return s.Addr.Uses(reg) || s.Expected.Uses(reg) || s.Value.Uses(reg) ||
		slices.ContainsFunc(s.Rest(), func(w lang.Word) bool { return w.Expected.Uses(reg) || w.Value.Uses(reg) })
}

// Sets reports whether a statement sets a register, which for a weak compare-and-swap may be its flag.
func Sets(s *lang.Stmt, reg string) bool {
	setsFlag := s.Op == lang.WeakCAS && reg == lang.Swapped
	setsLater := slices.ContainsFunc(s.Rest(), func(w lang.Word) bool { return w.Reg == reg })
	return setsFlag || reg != "" && (s.Reg == reg || setsLater)
}

// HasModes reports whether accepts has the mode of a memory statement, and any failure mode.
func HasModes(s *lang.Stmt, accepts func(lang.Op, lang.Mode) bool) bool {
	return accepts(s.Op, s.Mode) && (s.FailMode == lang.NoMode || accepts(s.Op, s.FailMode))
}
