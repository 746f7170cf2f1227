package lemma

import (
	"fmt"
	"maps"
	"math/bits"
	"slices"
	"strconv"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A term is a constant plus multiples of unknowns, modulo 2^64. Any other operation makes an
// unknown that is named after its operands. So two terms that are spelt alike are equal.
//
// (a + b) - b comes to the term a. That (a | b) | b is a | b takes a solver. To miss an equality
// only leaves a law open.
type term struct {
	constant int64
	parts    map[string]int64
	// fits says that it is one of the source's numbers as it stands.
	fits bool
	// unwrapped, if set, has the same low bits, as many as those numbers have.
	unwrapped *term
}

func constant(n int64) term { return term{constant: n} }

func unknown(name string) term { return term{parts: map[string]int64{name: 1}} }

// number is an unknown that the source holds in a register or in memory.
func number(name string) term { return term{parts: map[string]int64{name: 1}, fits: true} }

func (t term) isConstant() bool { return len(t.parts) == 0 }

// String spells 2a + 1 as (1 2*"a"). The names are quoted, so that no two terms are spelt alike.
func (t term) String() string {
	text := "(" + strconv.FormatInt(t.constant, 10)
	for _, name := range slices.Sorted(maps.Keys(t.parts)) {
		text += " " + strconv.FormatInt(t.parts[name], 10) + "*" + strconv.Quote(name)
	}
	return text + ")"
}

// plus is t + times*u.
func (t term) plus(times int64, u term) term {
	sum := term{constant: t.constant + times*u.constant, parts: map[string]int64{}}
	maps.Copy(sum.parts, t.parts)
	for name, n := range u.parts {
		sum.parts[name] += times * n
	}
	maps.DeleteFunc(sum.parts, func(_ string, n int64) bool { return n == 0 })
	return sum
}

// values evaluates expressions along one path, and knows what the path has assumed.
type values struct {
	*trail
	regs map[string]term
	// zero says of some terms whether they are 0.
	zero    map[string]bool
	assumed []assumption
	*operations
	// bits is that of law.Generic.
	bits int
}

func (v *values) register(name string) term {
	if t, set := v.regs[name]; set {
		return t
	}
	if isScratch(name) {
		return unknown("register " + name)
	}
	return number("register " + name)
}

func (v *values) eval(e *lang.Expr) term {
	if inner := v.wrapped(e); inner != nil {
		return v.wrap(e, v.eval(inner))
	}
	switch e.Op {
	case lang.Const:
		return constant(e.Value)
	case lang.Var:
		return v.register(e.Name.ID)
	case lang.AddrOf:
		return unknown("address " + e.Name.ID)
	case lang.Neg:
		return constant(0).plus(-1, v.eval(e.X))
	case lang.Not:
		return truthValue(v.isZero(v.eval(e.X)))
	}
	return v.apply(e.Op, v.eval(e.X), v.eval(e.Y))
}

func truthValue(holds bool) term {
	if holds {
		return constant(1)
	}
	return constant(0)
}

// apply splits the path at each comparison, so that its value is a constant.
func (v *values) apply(op lang.Operator, a, b term) term {
	switch {
	case a.isConstant() && b.isConstant():
		return constant(op.Apply(a.constant, b.constant))
	case op == lang.Add:
		return a.plus(1, b)
	case op == lang.Sub, op == lang.BitXor && a.String() == b.String():
		return a.plus(-1, b)
	case op == lang.Mul && a.isConstant():
		return constant(0).plus(a.constant, b)
	case op == lang.Mul && b.isConstant():
		return constant(0).plus(b.constant, a)
	case op == lang.Eq, op == lang.Ne:
		return truthValue(v.isZero(a.plus(-1, b)) == (op == lang.Eq))
	case op == lang.And:
		return truthValue(!v.isZero(a) && !v.isZero(b))
	case op == lang.Or:
		return truthValue(!v.isZero(a) || !v.isZero(b))
	case op >= lang.Lt && op <= lang.Ge:
		return truthValue(!v.isZero(v.opaque(op, a, b)))
	case b.isConstant() && isIdentity(op, b.constant):
		return a
	}
	return v.opaque(op, a, b)
}

// isIdentity reports whether a bitwise operation with n leaves its other operand as it is.
func isIdentity(op lang.Operator, n int64) bool {
	if op == lang.BitAnd {
		return n == -1
	}
	return n == 0 && (op == lang.BitOr || op == lang.BitXor)
}

func (v *values) opaque(op lang.Operator, a, b term) term {
	operands := []string{a.String(), b.String()}
	if op == lang.Mul || op >= lang.BitAnd && op <= lang.BitOr {
		slices.Sort(operands)
	}
	name := v.name(fmt.Sprint(op, operands))
	v.meanings[name] = meaning{op, a, b}
	return unknown(name)
}

// knownZero is whether t is 0, as far as the path has said.
func (v *values) knownZero(t term) (zero, known bool) {
	if t.isConstant() {
		return t.constant == 0, true
	}
	zero, known = v.zero[t.String()]
	return zero, known
}

// isZero follows both answers, one on each path.
func (v *values) isZero(t term) bool {
	zero, known := v.knownZero(t)
	if !known {
		zero = v.choose(2) == 0
		v.zero[t.String()], v.assumed = zero, append(v.assumed, assumption{t, zero})
		v.zero[constant(0).plus(-1, t).String()] = zero
	}
	return zero
}

// agrees reports whether a value of the target is certainly one that the source has computed.
func (v *values) agrees(target, source term) bool {
	zero, _ := v.knownZero(target.plus(-1, source))
	return zero || target.unwrapped != nil && v.agrees(*target.unwrapped, source) || v.areEqual(v.assumed, target, source)
}

// wrapped gives the operand of a conversion that keeps all the bits of the source's numbers, or nil.
func (v *values) wrapped(e *lang.Expr) *lang.Expr {
	if v.bits == 0 || e.Y == nil || e.Y.Op != lang.Const {
		return nil
	}
	n := uint64(e.Y.Value)
	switch {
	case e.Op == lang.BitAnd && n&(n+1) == 0 && bits.Len64(n) >= v.bits: // a mask of low bits
		return e.X
	case e.Op == lang.Shr && e.X.Op == lang.Shl && e.X.Y.Equal(e.Y) && n <= uint64(64-v.bits): // a sign extension
		return e.X.X
	}
	return nil
}

func (v *values) wrap(conversion *lang.Expr, t term) term {
	if t.fits || t.isConstant() && t.constant >= 0 && t.constant < 1<<(v.bits-1) {
		return t
	}
	result := unknown(v.name(fmt.Sprint("convert ", conversion.Op, conversion.Y.Value, t)))
	result.unwrapped = &t
	return result
}

// A trail lists the choices that make one path. Each path is run from the start.
type trail struct {
	taken, options []int
	position       int
}

func (t *trail) choose(options int) int {
	if t.position == len(t.taken) {
		t.taken, t.options = append(t.taken, 0), append(t.options, options)
	}
	t.position++
	return t.taken[t.position-1]
}

// advance moves to the next path, and reports whether there is one.
func (t *trail) advance() bool {
	t.position = 0
	for last := len(t.taken) - 1; last >= 0; last-- {
		if t.taken[last]+1 < t.options[last] {
			t.taken[last]++
			t.taken, t.options = t.taken[:last+1], t.options[:last+1]
			return true
		}
	}
	return false
}
