package emitted

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Each value of IR has a flag that says whether it is poison. For
//
//	%b = add nuw i32 %a, 1
//	br i1 (something of %b), ...
//
// the flag of %b is set if that of %a is, or if the sum wraps. The branch is then undefined.
//
// A store of poison is taken to be undefined too, where LangRef lets the poison wait in memory.
// getelementptr passes on the poison of its operands, and makes its own only in a user's source: see checkBounds.

// poisonConstant is the register of the constant poison, whose flag is always set.
const poisonConstant = "_poison"

// unset is the value of the constant undef or poison.
func (t irType) unset(token string) *lang.Expr {
	if token == "poison" {
		return t.held(lang.Reg(poisonConstant))
	}
	return t.held(lang.Reg(asm.Undef))
}

func flagOf(reg string) string { return reg + "_poison" }

// anyOf is 1 if one of some conditions holds.
func anyOf(conditions ...*lang.Expr) *lang.Expr {
	result := lang.Int(0)
	for _, c := range conditions {
		switch {
		case c.Equal(lang.Int(0)):
		case result.Equal(lang.Int(0)):
			result = c
		default:
			result = lang.Binary(lang.BitOr, result, c)
		}
	}
	return result
}

// poisonOf is the flag of an expression, which is poison if any operand is.
func (f *irFrame) poisonOf(e *lang.Expr) *lang.Expr {
	var flags []*lang.Expr
	e.Leaves(func(leaf *lang.Expr) {
		flag := lang.Reg(flagOf(leaf.Name.ID))
		switch {
		case leaf.Op != lang.Var, f.clean[leaf.Name.ID], slices.ContainsFunc(flags, flag.Equal):
		case leaf.Name.ID == poisonConstant:
			flags = append(flags, lang.Int(1))
		default: // a flag that is never set is 0
			flags = append(flags, flag)
		}
	})
	return anyOf(flags...)
}

// define gives a value of the function its number and its flag, which is also set by any of some conditions.
func (f *irFrame) define(reg string, e *lang.Expr, conditions ...*lang.Expr) {
	poison := anyOf(append(conditions, f.poisonOf(e))...)
	if poison.Equal(lang.Int(0)) {
		f.clean[reg] = true
	} else if reg != "" {
		f.Assign(flagOf(reg), poison)
	}
	f.Assign(reg, e)
}

// move is define for a register that is set in several places, so that each must set its flag.
func (f *irFrame) move(assign func(string, *lang.Expr), reg string, e *lang.Expr) {
	assign(flagOf(reg), f.poisonOf(e))
	assign(reg, e)
}

// need makes it undefined for a value to be poison.
func (f *irFrame) need(e *lang.Expr) { f.TrapIf(f.poisonOf(e)) }

// needDefined makes it undefined for a value to be poison, or to come from a read that races.
func (f *irFrame) needDefined(e *lang.Expr) {
	f.need(e)
	f.TrapIf(lang.Binary(lang.BitXor, e, e))
}

// poisonIf notes when the line gives poison, if it has a flag.
func (c *cursor) poisonIf(flag string, condition *lang.Expr) {
	if slices.Contains(c.line, flag) {
		c.poisons = append(c.poisons, condition)
	}
}

func negative(e *lang.Expr) *lang.Expr  { return lang.Binary(lang.Lt, e, lang.Int(0)) }
func differ(a, b *lang.Expr) *lang.Expr { return lang.Binary(lang.Ne, a, b) }

func (t irType) isLeast(e *lang.Expr) *lang.Expr {
	return lang.Binary(lang.Eq, t.signed(e), lang.Int(-1<<(t.bits-1)))
}

// checkArithmetic notes when an operation gives poison, and when it is undefined.
func (c *cursor) checkArithmetic(opcode string, t irType, a, b, result *lang.Expr) {
	xor := func(x, y *lang.Expr) *lang.Expr { return lang.Binary(lang.BitXor, t.signed(x), t.signed(y)) }
	switch opcode {
	case "add": // the result's sign is that of neither operand
		c.poisonIf("nsw", negative(lang.Binary(lang.BitAnd, xor(a, result), xor(b, result))))
		c.poisonIf("nuw", program.Below(t.unsigned(result), t.unsigned(a)))
	case "sub":
		c.poisonIf("nsw", negative(lang.Binary(lang.BitAnd, xor(a, b), xor(a, result))))
		c.poisonIf("nuw", program.Below(t.unsigned(a), t.unsigned(b)))
	case "mul":
		c.poisonIf("nsw", t.productDiffers(t.signed(a), t.signed(b), t.signed(result), true))
		c.poisonIf("nuw", t.productDiffers(t.unsigned(a), t.unsigned(b), t.unsigned(result), false))
	case "or":
		c.poisonIf("disjoint", differ(lang.Binary(lang.BitAnd, a, b), lang.Int(0)))
	case "shl", "lshr", "ashr": // a flag says that the shift can be undone
		c.poisons = append(c.poisons, t.tooFar(b))
		c.poisonIf("nsw", differ(arithmetic("ashr", t, result, b), a))
		c.poisonIf("nuw", differ(arithmetic("lshr", t, result, b), a))
		c.poisonIf("exact", differ(arithmetic("shl", t, result, b), a))
	case "sdiv", "srem", "udiv", "urem":
		c.traps = append(c.traps, lang.Binary(lang.Eq, b, lang.Int(0)))
		if opcode[0] == 's' && (b.Op != lang.Const || t.signed(b).Eval(nil) == -1) {
			c.traps = append(c.traps, lang.Binary(lang.And, t.isLeast(a), lang.Binary(lang.Eq, t.signed(b), lang.Int(-1))))
		}
		c.divisors = append(c.divisors, b)
		c.poisonIf("exact", differ(arithmetic("mul", t, result, b), a))
	}
}

// tooFar holds if a shift's count is not below the bits of its type.
func (t irType) tooFar(count *lang.Expr) *lang.Expr {
	return beyond(t.unsigned(count), t.bits)
}

// productDiffers holds if the whole product of two numbers is not the result.
func (t irType) productDiffers(a, b, result *lang.Expr, signed bool) *lang.Expr {
	low := differ(lang.Binary(lang.Mul, a, b), result)
	if t.bits <= 32 {
		return low
	}
	extension := lang.Int(0)
	if signed {
		extension = lang.Binary(lang.Shr, result, lang.Int(63))
	}
	return anyOf(low, differ(program.HighProduct(a, b, signed), extension))
}

func (c *cursor) checkConversion(from, to irType, e, result *lang.Expr) {
	if c.fromC && from.bits == 8 && to.bits == 1 { // a bool is 0 or 1, which clang says only when it optimises
		c.poisons = append(c.poisons, differ(to.unsigned(result), from.unsigned(e)))
	}
	c.poisonIf("nneg", negative(from.signed(e)))
	c.poisonIf("nsw", differ(to.signed(result), from.signed(e)))
	c.poisonIf("nuw", differ(to.unsigned(result), from.unsigned(e)))
}
