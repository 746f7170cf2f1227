package lang

import "math"

// Compiled code computes with floating-point numbers, which a register holds as their bits. The
// operators work on doubles. fp_widen makes one of a float, and fp_narrow rounds it back, which
// gives what the operation on floats would. Every NaN that arithmetic makes is the same one.
// Widening and narrowing keep the bits of a NaN, as Power does when it only moves a float.

const (
	doubleNaN = 0x7ff8 << 48
	floatNaN  = 0x7fc0 << 16
	// A double's fraction has so many more bits than a float's.
	moreFraction  = 29
	floatFraction = 1<<23 - 1
)

func (o Operator) applyFloat(a, b int64) int64 {
	x, y := math.Float64frombits(uint64(a)), math.Float64frombits(uint64(b))
	switch o {
	case FloatAdd:
		x += y
	case FloatMul:
		x *= y
	case FloatDiv:
		x /= y
	case FloatLess:
		return truth(x < y)
	case FloatEqual:
		return truth(x == y)
	case FloatRoot:
		x = math.Sqrt(x)
	case FloatOfInt:
		x = float64(a)
	case FloatWiden:
		x = float64(math.Float32frombits(uint32(a)))
		if math.IsNaN(x) {
			return a>>31<<63 | 0x7ff<<52 | a&floatFraction<<moreFraction
		}
	case FloatNarrow:
		if fraction := a >> moreFraction & floatFraction; math.IsNaN(x) && fraction != 0 {
			return a>>63&1<<31 | 0xff<<23 | fraction
		}
		if math.IsNaN(x) {
			return floatNaN
		}
		return int64(math.Float32bits(float32(x)))
	default: // a number that does not fit gives the least, as on x86
		if math.Abs(x) < 1<<63 {
			return int64(x)
		}
		return math.MinInt64
	}
	if math.IsNaN(x) {
		return doubleNaN
	}
	return int64(math.Float64bits(x))
}

func truth(holds bool) int64 {
	if holds {
		return 1
	}
	return 0
}

// call reads one such as "fp_add(a, b)", and gives nil if none comes next.
func (p *parser) call() *Expr {
	for op := Freeze; op <= FloatNarrow && p.variable == nil && p.Peek().Text == "("; op++ {
		if !p.Accept(op.String()) {
			continue
		}
		p.Enter()
		defer p.Leave()
		p.Next()
		p.SkipNewlines()
		e := &Expr{Op: op, X: p.expr(1)}
		if op >= FloatAdd && op <= FloatEqual {
			p.Expect(",")
			e.Y = p.expr(1)
		}
		p.SkipNewlines()
		p.Expect(")")
		return e
	}
	return nil
}
