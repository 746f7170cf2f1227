package program

import (
	"math"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// Wraps makes the conversions of a program that is being read. Most tests keep to small
// values, and read better without one at every step. So a test is first read without
// those to 32 bits, and again with Exact set only if some value could have needed one.
type Wraps struct {
	Exact                        bool
	sparedSigned, sparedUnsigned bool
	// metNegative and metWide say what Meet was given.
	metNegative, metWide bool
}

// Meet notes a number that is folded away as the program is read, and so may not be in it.
func (w *Wraps) Meet(n int64) {
	w.metNegative = w.metNegative || n < 0
	w.metWide = w.metWide || n != int64(int32(n))
}

// Spares reports whether the conversion to a type is left out, and notes that.
func (w *Wraps) Spares(to lang.Width) bool {
	if w.Exact || to.Bits() != 32 {
		return to.Bits() == 64
	}
	w.sparedSigned = w.sparedSigned || to.Signed()
	w.sparedUnsigned = w.sparedUnsigned || !to.Signed()
	return true
}

// Wrap keeps the bits of e that fit in a type. An address is kept whole.
func (w *Wraps) Wrap(e *lang.Expr, to lang.Width) *lang.Expr {
	if e.Op == lang.AddrOf || e.Op != lang.Const && w.Spares(to) {
		return e
	}
	return to.Wrap(e)
}

// Include notes the conversions that other left out as well.
func (w *Wraps) Include(other Wraps) {
	w.sparedSigned = w.sparedSigned || other.sparedSigned
	w.sparedUnsigned = w.sparedUnsigned || other.sparedUnsigned
	w.metNegative = w.metNegative || other.metNegative
	w.metWide = w.metWide || other.metWide
}

// SparedWrongly reports whether p must be read again.
func (w *Wraps) SparedWrongly(p *lang.Program) bool {
	if !w.sparedSigned && !w.sparedUnsigned {
		return false
	}
	bound, negative := Magnitude(p)
	return bound > math.MaxInt32 || w.metWide || (negative || w.metNegative) && w.sparedUnsigned
}

// Fits reports whether every number that p computes is the same in a signed and in an
// unsigned integer of so many bits.
func Fits(p *lang.Program, bits int) bool {
	bound, negative := Magnitude(p)
	return bound < math.Ldexp(1, bits-1) && !negative
}

// Magnitude bounds the numbers that p computes, and says whether one may be negative.
func Magnitude(p *lang.Program) (bound float64, negative bool) {
	g := growth{greatest: 1}
	for _, b := range p.Init {
		g.expression(b.Value, false)
	}
	for _, block := range p.Threads {
		g.block(block, false)
	}
	if g.unbounded {
		return math.Inf(1), g.negative
	}
	return math.Pow(math.Ldexp(g.greatest*(1+g.steps), g.sums), math.Ldexp(1, g.products)), g.negative
}

// A growth counts what can make values larger. At worst, each step adds the greatest
// constant, each other sum then doubles the result, and each product squares it.
type growth struct {
	greatest, steps     float64
	sums, products      int
	unbounded, negative bool
}

// mostRounds is more than the rounds of all the loops of any execution that is judged.
const mostRounds = 1 << 18

func (g *growth) block(block []lang.Stmt, repeats bool) {
	for i := range block {
		s := &block[i]
		repeats := repeats || s.Op == lang.While
		if op, fetches := s.Op.Combines(); fetches {
			g.operation(op, s.Value, repeats)
		}
		if s.Reg != lang.Undefined {
			g.expression(s.Addr, repeats)
			g.expression(s.Expected, repeats)
			g.expression(s.Value, repeats)
		}
		g.block(s.Body, repeats)
		g.block(s.Else, repeats)
	}
}

func (g *growth) expression(e *lang.Expr, repeats bool) {
	if e == nil {
		return
	}
	g.greatest = max(g.greatest, math.Abs(float64(e.Value)))
	g.negative = g.negative || e.Value < 0 || e.Op == lang.Sub || e.Op == lang.Neg
	g.operation(e.Op, e.Y, repeats)
	g.expression(e.X, repeats)
	g.expression(e.Y, repeats)
}

func (g *growth) operation(op lang.Operator, right *lang.Expr, repeats bool) {
	sum := op == lang.Add || op == lang.Sub || op >= lang.BitAnd && op <= lang.BitOr
	step := (op == lang.Add || op == lang.Sub) && right.Op == lang.Const
	switch {
	case step && repeats:
		g.steps = max(g.steps, mostRounds)
	case step:
		g.steps++
	case op == lang.Shl, op > lang.Freeze, repeats && (sum || op == lang.Mul):
		g.unbounded = true
	case sum:
		g.sums++
	case op == lang.Mul:
		g.products++
	}
}
