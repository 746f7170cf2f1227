package asm

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Each flag is a register that is 0 or 1. less and below say how a comparison came out
// as signed and as unsigned. So below is x86's carry, and the opposite of Arm's.
const (
	zeroFlag     = "_zero"
	signFlag     = "_sign"
	overflowFlag = "_overflow"
	lessFlag     = "_less"
	belowFlag    = "_below"
	// parityFlag is kept only for what it says of a comparison of floating-point numbers.
	parityFlag = "_parity"
)

func (t *Thread) setFlag(flag string, e *lang.Expr) {
	t.assign(flag, e)
	if flag == zeroFlag {
		delete(t.flags, parityFlag)
	}
	if !e.Uses(flag) {
		t.flags[flag] = e
	}
}

// flag gives what the flag was set to, if that still has the same value. Most flags are
// then never read, and a test reads as "a < b".
func (t *Thread) flag(name string) *lang.Expr {
	if e := t.flags[name]; e != nil {
		return e
	}
	return lang.Reg(name)
}

// A condition is a test of flags: that any of them is set, or that none is.
type condition struct {
	flags [2]string
	none  bool
}

func (t *Thread) holds(c condition) *lang.Expr {
	e := t.flag(c.flags[0])
	if c.flags[1] != "" {
		other := t.flag(c.flags[1])
		if e.Op == lang.Lt && other.Op == lang.Eq && e.X.Equal(other.X) && e.Y.Equal(other.Y) {
			e = lang.Binary(lang.Le, e.X, e.Y)
		} else {
			e = lang.Binary(lang.Or, e, other)
		}
	}
	if c.none {
		return program.Not(e)
	}
	return e
}

// conditions makes a table of them from their names, such as "e z/ne nz" for a flag that
// is set and for one that is not.
func conditions(zero, sign, overflow, less, lessOrZero, below, belowOrZero string) map[string]condition {
	table := map[string]condition{}
	for flags, names := range map[[2]string]string{
		{zeroFlag}: zero, {signFlag}: sign, {overflowFlag}: overflow, {lessFlag}: less, {lessFlag, zeroFlag}: lessOrZero,
		{belowFlag}: below, {belowFlag, zeroFlag}: belowOrZero,
	} {
		for side, list := range strings.Split(names, "/") {
			for name := range strings.FieldsSeq(list) {
				table[name] = condition{flags, side == 1}
			}
		}
	}
	return table
}

// The functions below must come before an operand is overwritten.

// compare sets the flags as a - b does, and gives below for the caller to set.
func (t *Thread) compare(a, b *lang.Expr, size int) (below *lang.Expr) {
	x, y := t.signed(a, size), t.signed(b, size)
	sign, less := negative(t.signed(lang.Binary(lang.Sub, a, b), size)), lang.Binary(lang.Lt, x, y)
	t.setFlag(zeroFlag, lang.Binary(lang.Eq, x, y))
	t.setFlag(signFlag, sign)
	t.setFlag(lessFlag, less)
	t.setFlag(overflowFlag, lang.Binary(lang.Ne, sign, less))
	return t.below(a, b, size)
}

// sum sets the flags as a + b does, and gives the carry.
func (t *Thread) sum(a, b *lang.Expr, size int) (carry *lang.Expr) {
	result := lang.Binary(lang.Add, a, b)
	t.describe(result, negative(t.signed(And(Xor(a, result), Xor(b, result)), size)), size)
	return t.below(result, a, size)
}

// describe sets all the flags but below from a result. overflow is nil for none.
func (t *Thread) describe(result, overflow *lang.Expr, size int) {
	result = t.signed(result, size)
	less := negative(result)
	if overflow == nil {
		overflow = lang.Int(0)
	} else {
		less = lang.Binary(lang.Ne, less, overflow)
	}
	t.setFlag(zeroFlag, IsZero(result))
	t.setFlag(signFlag, negative(result))
	t.setFlag(lessFlag, less)
	t.setFlag(overflowFlag, overflow)
}
