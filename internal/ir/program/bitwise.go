package program

import "github.com/fencepost-fuzz/fencepost/lang"

// A Holder puts a value in a register, and gives that. An expression that used the value several
// times would otherwise be computed as often.
type Holder func(*lang.Expr) *lang.Expr

func and(e *lang.Expr, mask int64) *lang.Expr { return lang.Binary(lang.BitAnd, e, lang.Int(mask)) }
func down(e *lang.Expr, n int64) *lang.Expr   { return lang.Binary(lang.Shr, e, lang.Int(n)) }

// Ones counts the bits that are set.
func (hold Holder) Ones(e *lang.Expr) *lang.Expr {
	for i, mask := range []int64{0x5555555555555555, 0x3333333333333333, 0x0f0f0f0f0f0f0f0f} {
		e = hold(e)
		e = lang.Binary(lang.Add, and(e, mask), and(down(e, 1<<i), mask))
	}
	return down(lang.Binary(lang.Mul, e, lang.Int(0x0101010101010101)), 56)
}

// LeadingZeros counts those of a number of so many bits, which has zeros above them.
func (hold Holder) LeadingZeros(e *lang.Expr, bits int) *lang.Expr {
	for n := int64(1); n < int64(bits); n *= 2 {
		e = hold(e)
		e = lang.Binary(lang.BitOr, e, down(e, n))
	}
	return lang.Binary(lang.Sub, lang.Int(int64(bits)), hold.Ones(e))
}

// TrailingZeros counts those of a number of so many bits.
func (hold Holder) TrailingZeros(e *lang.Expr, bits int) *lang.Expr {
	e = hold(e)
	below := lang.Binary(lang.BitAnd, lang.Binary(lang.Sub, e, lang.Int(1)), lang.Binary(lang.BitXor, e, lang.Int(-1)))
	return hold.Ones(lang.Width(bits).Wrap(below))
}

// SwapBytes reverses the low bytes of e.
func (hold Holder) SwapBytes(e *lang.Expr, size int) *lang.Expr {
	e, swapped := hold(e), lang.Int(0)
	for i := range int64(size) {
		swapped = lang.Binary(lang.BitOr, lang.Binary(lang.Shl, swapped, lang.Int(8)), Bits(e, i, 1))
	}
	return swapped
}

// ReverseBits reverses the bits of the low bytes of e.
func (hold Holder) ReverseBits(e *lang.Expr, size int) *lang.Expr {
	for i, mask := range []int64{0x5555555555555555, 0x3333333333333333, 0x0f0f0f0f0f0f0f0f} {
		e = hold(e)
		e = lang.Binary(lang.BitOr, lang.Binary(lang.Shl, and(e, mask), lang.Int(1<<i)), and(down(e, 1<<i), mask))
	}
	return hold.SwapBytes(e, size)
}
