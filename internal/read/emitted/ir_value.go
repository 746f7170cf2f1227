package emitted

import (
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A value of type i1 is held as 0 or 1, and any other as a signed number, the bits of a float
// too. undef is one fixed
// number. Poison has a number too, and a flag beside it: see ir_poison.go.

// held is the value of the type that has the low bits of e.
func (t irType) held(e *lang.Expr) *lang.Expr {
	if t.bits == 1 {
		return lang.Width(1).Wrap(e)
	}
	return lang.Width(-t.bits).Wrap(e)
}

// signed and unsigned take a value that is held.
func (t irType) signed(e *lang.Expr) *lang.Expr {
	if t.bits == 1 {
		return &lang.Expr{Op: lang.Neg, X: e}
	}
	return e
}

func (t irType) unsigned(e *lang.Expr) *lang.Expr {
	if t.bits == 1 {
		return e
	}
	return lang.Width(t.bits).Wrap(e)
}

// An irValue has a number for each leaf of its type.
type irValue struct {
	irType
	parts []*lang.Expr
}

// lanes counts those of a vector, and is 1 for anything else.
func (t irType) lanes() int {
	if t.vector {
		return int(t.count)
	}
	return 1
}

// at gives a lane. Anything but a vector is the same in all.
func (v irValue) at(i int) irValue {
	if !v.vector {
		return v
	}
	words := len(v.parts) / v.lanes()
	return irValue{*v.element, v.parts[i%v.lanes()*words:][:words]}
}

// word gives a value that is one number.
func (c *cursor) word(v irValue) *lang.Expr {
	if v.bits == 0 || v.bits > 64 {
		c.fail("a value of this type is not supported here")
	}
	return v.parts[0]
}

var irConstants = strings.Fields("true false null undef poison zeroinitializer splat getelementptr icmp < [ {")

func startsValue(token string) bool {
	return token != "" && strings.ContainsRune("%@-0123456789", rune(token[0])) || strings.HasPrefix(token, `c"`) ||
		slices.Contains(irConstants, token) || slices.Contains(irCasts, token) || irOperators[token] != lang.Const
}

// value reads a type and a value of it.
func (c *cursor) value() irValue {
	t := c.flaggedType()
	c.skipUntil(startsValue)
	return irValue{t, c.parts(t)}
}

func (c *cursor) nextValue() irValue {
	c.expect(",")
	return c.value()
}

// parts reads a value whose type is known.
func (c *cursor) parts(t irType) (list []*lang.Expr) {
	defer c.nest()()
	leaves := c.leaves(t)
	if leaves == nil {
		c.fail("a value of this type is not supported here")
	}
	if t.bits == 0 && strings.Contains("<[{", c.peek()) {
		c.members(t, func(int64) { list = append(list, c.value().parts...) })
		return c.counted(list, len(leaves))
	}
	token := c.must()
	for i, l := range leaves {
		switch token {
		case "false", "null", "zeroinitializer":
			list = append(list, lang.Int(0))
		case "undef", "poison":
			list = append(list, l.unset(token))
		default:
			if token[0] == '%' {
				list = append(list, lang.Reg(part(c.local(token), i)))
			}
		}
	}
	if list == nil {
		list = c.constant(t, token)
	}
	return c.counted(list, len(leaves))
}

func (c *cursor) counted(parts []*lang.Expr, want int) []*lang.Expr {
	if len(parts) != want {
		c.fail("a value here does not have the type that it should")
	}
	return parts
}

// members reads the brackets and commas of a constant, and has a function read each member.
func (c *cursor) members(t irType, member func(i int64)) {
	brackets := 1
	if t.packed {
		brackets++
	}
	for range brackets {
		c.must()
	}
	for i := range t.members() {
		member(i)
		c.accept(",")
	}
	for range brackets {
		c.must()
	}
}

// characters reads a string, in which a backslash starts two hexadecimal digits.
func (c *cursor) characters() []byte {
	quoted := strings.NewReplacer(`\\`, `\\`, `\`, `\x`).Replace(c.next()[1:])
	text, err := strconv.Unquote(quoted)
	if err != nil {
		c.fail("this string cannot be read")
	}
	return []byte(text)
}

func (c *cursor) constant(t irType, token string) (parts []*lang.Expr) {
	n, isInteger := new(big.Int).SetString(token, 10)
	switch {
	case t.float && strings.HasPrefix(token, "0x"): // even a float is written as a double
		bits, err := strconv.ParseUint(token, 0, 64)
		if err == nil {
			return []*lang.Expr{t.held(program.FloatBits(math.Float64frombits(bits), t.bits/8))}
		}
	case t.float && strings.ContainsAny(token[:1], "-0123456789"):
		value, err := strconv.ParseFloat(token, 64)
		if err == nil {
			return []*lang.Expr{t.held(program.FloatBits(value, t.bits/8))}
		}
	case isInteger && t.bits > 0:
		for _, l := range c.leaves(t) {
			word := new(big.Int).And(n, new(big.Int).SetUint64(math.MaxUint64))
			parts = append(parts, l.held(lang.Int(int64(word.Uint64()))))
			n.Rsh(n, 64)
		}
		return parts
	case token[0] == '@':
		return []*lang.Expr{c.global(symbolName(token))}
	case token == "true":
		return []*lang.Expr{lang.Int(1)}
	}
	// A constant expression is an instruction with its operands in brackets.
	if open := slices.Index(c.tokens, "("); open >= 0 {
		c.tokens = slices.Delete(c.tokens, open, open+1)
	}
	if token == "splat" {
		parts = slices.Repeat(c.value().parts, t.lanes())
	} else if op := c.operation(token, true); op != nil {
		for i := range op.lanes {
			parts = append(parts, op.lane(i)...)
		}
	} else {
		c.fail("the constant %.40s is not supported", token)
	}
	c.expect(")")
	return parts
}

// part is the register of a leaf. The first has that of the whole.
func part(reg string, leaf int) string {
	if leaf == 0 || reg == "" {
		return reg
	}
	return reg + "f" + strconv.Itoa(leaf)
}
