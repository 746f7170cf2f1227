package program

import (
	"math"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// Sized is the integer type of that many bytes.
func Sized(bytes int, signed bool) lang.Width {
	if signed {
		return lang.Width(-8 * bytes)
	}
	return lang.Width(8 * bytes)
}

var opposites = [math.MaxUint8 + 1]lang.Operator{lang.Eq: lang.Ne, lang.Ne: lang.Eq, lang.Lt: lang.Ge, lang.Ge: lang.Lt, lang.Le: lang.Gt, lang.Gt: lang.Le}

// Opposite is the comparison that holds when op does not, or lang.Const if op is none.
func Opposite(op lang.Operator) lang.Operator { return opposites[op] }

// GivesTruth reports whether every value of op is 0 or 1.
func GivesTruth(op lang.Operator) bool {
	return Opposite(op) != lang.Const || op == lang.Not || op == lang.And || op == lang.Or || op == lang.FloatLess || op == lang.FloatEqual
}

// IsZero reports whether e is plainly 0, as a^a is.
func IsZero(e *lang.Expr) bool {
	return e.Equal(lang.Int(0)) || (e.Op == lang.BitXor || e.Op == lang.Sub) && e.X.Equal(e.Y)
}

// Not is 1 if e is 0, and otherwise 0.
func Not(e *lang.Expr) *lang.Expr {
	if opposite := Opposite(e.Op); opposite != lang.Const {
		return lang.Binary(opposite, e.X, e.Y)
	}
	return lang.Binary(lang.Eq, e, lang.Int(0))
}

// Below compares two values as unsigned numbers of 64 bits.
func Below(x, y *lang.Expr) *lang.Expr {
	top := lang.Int(math.MinInt64)
	return lang.Binary(lang.Lt, lang.Binary(lang.BitXor, x, top), lang.Binary(lang.BitXor, y, top))
}

// ShiftZeros shifts all 64 bits of x to the right, with zeros coming in.
func ShiftZeros(x, count *lang.Expr) *lang.Expr {
	kept := lang.Binary(lang.Shl, lang.Int(2), lang.Binary(lang.Sub, lang.Int(63), count))
	return lang.Binary(lang.BitAnd, lang.Binary(lang.Shr, x, count), lang.Binary(lang.Sub, kept, lang.Int(1)))
}

// Wild is the test that an address is that of no location, as a null pointer is.
func Wild(address *lang.Expr) *lang.Expr {
	const addressBit = 52 // see lang.Address
	return lang.Binary(lang.Ne, lang.Binary(lang.Shr, address, lang.Int(addressBit)), lang.Int(1))
}

// Quotient divides two values as unsigned numbers of 64 bits. By 0 it gives 0.
func Quotient(x, y *lang.Expr) *lang.Expr {
	// Half of x is not negative. Twice its quotient is at most 1 too small.
	rough := lang.Binary(lang.Shl, lang.Binary(lang.Div, ShiftZeros(x, lang.Int(1)), y), lang.Int(1))
	rough = lang.Binary(lang.Mul, rough, lang.Binary(lang.Gt, y, lang.Int(0)))
	rest := lang.Binary(lang.Sub, x, lang.Binary(lang.Mul, rough, y))
	return lang.Binary(lang.Add, rough, lang.Binary(lang.And, y, Not(Below(rest, y))))
}

// HighProduct is the upper 64 bits of the product of two values.
func HighProduct(x, y *lang.Expr, signed bool) *lang.Expr {
	low := func(e *lang.Expr) *lang.Expr { return lang.Width(32).Wrap(e) }
	high := func(e *lang.Expr) *lang.Expr { return low(lang.Binary(lang.Shr, e, lang.Int(32))) }
	sum := func(a, b *lang.Expr) *lang.Expr { return lang.Binary(lang.Add, a, b) }
	times := func(a, b *lang.Expr) *lang.Expr { return lang.Binary(lang.Mul, a, b) }
	first := sum(times(high(x), low(y)), high(times(low(x), low(y))))
	second := sum(times(low(x), high(y)), low(first))
	product := sum(sum(times(high(x), high(y)), high(first)), high(second))
	if !signed {
		return product
	}
	// A negative factor was taken to be 2^64 greater than it is.
	excess := func(a, b *lang.Expr) *lang.Expr { return times(lang.Binary(lang.Lt, a, lang.Int(0)), b) }
	return lang.Binary(lang.Sub, product, sum(excess(x, y), excess(y, x)))
}

// Thawed gives p without lang.Freeze, for a language in which a race is no way to get a value.
func Thawed(p *lang.Program) *lang.Program {
	var thaw func(e *lang.Expr) *lang.Expr
	thaw = func(e *lang.Expr) *lang.Expr {
		switch {
		case e == nil || e.X == nil:
			return e
		case e.Op == lang.Freeze:
			return thaw(e.X)
		}
		return lang.Binary(e.Op, thaw(e.X), thaw(e.Y))
	}
	p = p.Clone()
	p.Walk(func(_ int, s *lang.Stmt) {
		s.Addr = thaw(s.Addr)
		s.Expected = thaw(s.Expected)
		s.Value = thaw(s.Value)
		s.MapRest(func(w *lang.Word) { w.Expected, w.Value = thaw(w.Expected), thaw(w.Value) })
	})
	return p
}

// IsConstant reports whether e reads no register.
func IsConstant(e *lang.Expr) bool {
	return e == nil || e.Op != lang.Var && IsConstant(e.X) && IsConstant(e.Y)
}
