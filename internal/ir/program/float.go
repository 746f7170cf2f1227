package program

import (
	"math"
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// These work on the bits of a floating-point number of 4 or 8 bytes.

func unary(op lang.Operator, e *lang.Expr) *lang.Expr { return &lang.Expr{Op: op, X: e} }

// Double gives such a number as a double.
func Double(e *lang.Expr, size int) *lang.Expr {
	if size == 4 {
		return unary(lang.FloatWiden, e)
	}
	return e
}

// Rounded gives a double as such a number.
func Rounded(e *lang.Expr, size int) *lang.Expr {
	if size == 4 {
		return unary(lang.FloatNarrow, e)
	}
	return e
}

// FloatBits is the constant that has a value.
func FloatBits(value float64, size int) *lang.Expr {
	return lang.Int(Rounded(lang.Int(int64(math.Float64bits(value))), size).Eval(nil))
}

// SignBit is the bit that makes a number negative.
func SignBit(size int) *lang.Expr { return lang.Int(1 << (8*size - 1)) }

// Negated flips the sign.
func Negated(e *lang.Expr, size int) *lang.Expr { return lang.Binary(lang.BitXor, e, SignBit(size)) }

// Absolute clears it.
func Absolute(e *lang.Expr, size int) *lang.Expr {
	return lang.Binary(lang.BitAnd, e, lang.Int(SignBit(size).Value-1))
}

// Root is the square root.
func Root(e *lang.Expr, size int) *lang.Expr {
	return Rounded(unary(lang.FloatRoot, Double(e, size)), size)
}

// Float computes "add", "sub", "mul" or "div", and gives nil for any other name.
func Float(name string, a, b *lang.Expr, size int) *lang.Expr {
	op, known := map[string]lang.Operator{"add": lang.FloatAdd, "sub": lang.FloatAdd, "mul": lang.FloatMul, "div": lang.FloatDiv}[name]
	if !known {
		return nil
	}
	if name == "sub" {
		b = Negated(b, size)
	}
	return Rounded(lang.Binary(op, Double(a, size), Double(b, size)), size)
}

// Fused is a*b + c. It rounds twice, as the source that was contracted to it may.
func Fused(a, b, c *lang.Expr, size int) *lang.Expr {
	return Float("add", Float("mul", a, b, size), c, size)
}

// FloatTest compares by one of LLVM's predicates, such as "olt" or "une". It gives nil for any other name.
func FloatTest(predicate string, a, b *lang.Expr, size int) *lang.Expr {
	a, b = Double(a, size), Double(b, size)
	less := lang.Binary(lang.FloatLess, a, b)
	greater, equal := lang.Binary(lang.FloatLess, b, a), lang.Binary(lang.FloatEqual, a, b)
	either := func(x, y *lang.Expr) *lang.Expr { return lang.Binary(lang.Or, x, y) }
	for _, test := range []struct {
		name, opposite string
		holds          *lang.Expr
	}{
		{"oeq", "une", equal}, {"olt", "uge", less}, {"ogt", "ule", greater},
		{"ole", "ugt", either(less, equal)}, {"oge", "ult", either(greater, equal)}, {"one", "ueq", either(less, greater)},
		{"ord", "uno", either(either(less, greater), equal)}, {"false", "true", lang.Int(0)},
	} {
		switch predicate {
		case test.name:
			return test.holds
		case test.opposite:
			return Not(test.holds)
		}
	}
	return nil
}

// FloatOf converts an integer of 64 bits.
func FloatOf(n *lang.Expr, signed bool, size int) *lang.Expr {
	if signed {
		return Rounded(unary(lang.FloatOfInt, n), size)
	}
	upper := lang.Binary(lang.FloatMul, unary(lang.FloatOfInt, Bits(n, 4, 4)), FloatBits(1<<32, 8))
	return Rounded(lang.Binary(lang.FloatAdd, upper, unary(lang.FloatOfInt, Bits(n, 0, 4))), size)
}

// IntOf drops the fraction. C leaves a number that does not fit undefined, and processors differ on it.
func IntOf(e *lang.Expr, signed bool, size int) *lang.Expr {
	e = Double(e, size)
	if signed {
		return unary(lang.IntOfFloat, e)
	}
	excess := lang.Binary(lang.BitXor, unary(lang.IntOfFloat, Float("sub", e, FloatBits(1<<63, 8), 8)), SignBit(8))
	return Select(lang.Binary(lang.FloatLess, e, FloatBits(1<<63, 8)), unary(lang.IntOfFloat, e), excess)
}

// HasFloats reports whether an operand of a statement has an operator on them.
func HasFloats(s *lang.Stmt) bool {
	var has func(e *lang.Expr) bool
	has = func(e *lang.Expr) bool { return e != nil && (e.Op > lang.Freeze || has(e.X) || has(e.Y)) }
	return has(s.Addr) || slices.ContainsFunc(s.Words(), func(w lang.Word) bool { return has(w.Value) || has(w.Expected) })
}

// FloatClass has one bit set. From bit 0, they are for the negative infinite, normal, subnormal and zero, for the
// positive ones in the other order, and for a signalling and a quiet NaN.
func FloatClass(e *lang.Expr, size int) *lang.Expr {
	normal := map[int]int64{4: 1 << 23, 8: 1 << 52}[size]
	most := int64(1<<(8*size-1) - 1)
	infinite := most &^ (normal - 1)
	magnitude := lang.Binary(lang.BitAnd, e, lang.Int(most))
	bit := lang.Int(4)
	for _, least := range []int64{1, normal, infinite, infinite + 1, infinite + normal/2} {
		bit = lang.Binary(lang.Add, bit, lang.Binary(lang.Ge, magnitude, lang.Int(least)))
	}
	isNegative := lang.Binary(lang.Ne, lang.Binary(lang.BitAnd, e, SignBit(size)), lang.Int(0))
	isMirrored := lang.Binary(lang.BitAnd, isNegative, lang.Binary(lang.Le, magnitude, lang.Int(infinite)))
	return lang.Binary(lang.Shl, lang.Int(1), lang.Binary(lang.BitXor, bit, lang.Binary(lang.Mul, isMirrored, lang.Int(7))))
}
