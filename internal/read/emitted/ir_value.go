package emitted

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A value of type i1 is held as 0 or 1, and any other as a signed number. undef is one fixed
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

var (
	irCasts     = strings.Fields("trunc zext sext bitcast ptrtoint ptrtoaddr inttoptr")
	irConstants = strings.Fields("true false null undef poison zeroinitializer getelementptr icmp")
	irOperators = map[string]lang.Operator{
		"add": lang.Add, "sub": lang.Sub, "mul": lang.Mul, "and": lang.BitAnd, "or": lang.BitOr, "xor": lang.BitXor,
		"shl": lang.Shl, "ashr": lang.Shr, "lshr": lang.Shr, "sdiv": lang.Div, "udiv": lang.Div, "srem": lang.Mod, "urem": lang.Mod,
	}
	irComparisons = map[string]lang.Operator{"eq": lang.Eq, "ne": lang.Ne, "lt": lang.Lt, "le": lang.Le, "gt": lang.Gt, "ge": lang.Ge}
)

func startsValue(token string) bool {
	return token != "" && strings.ContainsRune("%@-0123456789", rune(token[0])) ||
		slices.Contains(irConstants, token) || slices.Contains(irCasts, token) || irOperators[token] != lang.Const
}

// scalar reads a value of an integer or a pointer type.
func (c *cursor) scalar(t irType) *lang.Expr {
	defer c.nest()()
	if t.bits == 0 {
		c.fail("a value of this type is not supported here")
	}
	token := c.must()
	switch n, err := strconv.ParseInt(token, 10, 64); {
	case err == nil:
		return t.held(lang.Int(n))
	case token[0] == '%':
		return lang.Reg(c.local(token))
	case token[0] == '@':
		return lang.Int(c.global(token[1:]))
	case token == "true":
		return lang.Int(1)
	case token == "false", token == "null", token == "zeroinitializer":
		return lang.Int(0)
	case token == "undef", token == "poison":
		return t.unset(token)
	}
	// A constant expression is an instruction with its operands in brackets.
	if open := slices.Index(c.tokens, "("); open >= 0 {
		c.tokens = slices.Delete(c.tokens, open, open+1)
	}
	e := c.operation(token, true)
	if e == nil {
		c.fail("the constant %.40s is not supported", token)
	}
	c.expect(")")
	return e
}

// typed reads a type and a value of it.
func (c *cursor) typed() (irType, *lang.Expr) {
	t := c.flaggedType()
	c.skipUntil(startsValue)
	return t, c.scalar(t)
}

// pair reads two operands of one type, which a constant expression gives twice.
func (c *cursor) pair(constant bool) (t irType, a, b *lang.Expr) {
	t, a = c.typed()
	c.expect(",")
	if constant {
		c.irType()
	}
	return t, a, c.scalar(t)
}

// operation reads one that only computes, and gives nil for any other opcode.
func (c *cursor) operation(opcode string, constant bool) *lang.Expr {
	switch {
	case irOperators[opcode] != lang.Const:
		t, a, b := c.pair(constant)
		result := arithmetic(opcode, t, a, b)
		c.checkArithmetic(opcode, t, a, b, result)
		return result
	case opcode == "icmp":
		c.accept("samesign")
		predicate := c.must()
		t, a, b := c.pair(constant)
		c.poisonIf("samesign", negative(lang.Binary(lang.BitXor, t.signed(a), t.signed(b))))
		return c.comparison(predicate, t, a, b)
	case slices.Contains(irCasts, opcode):
		from, e := c.typed()
		c.expect("to")
		to := c.irType()
		result := converted(opcode, from, to, e)
		c.checkConversion(from, to, e, result)
		return result
	case opcode == "getelementptr":
		return c.element()
	}
	return nil
}

func arithmetic(opcode string, t irType, a, b *lang.Expr) *lang.Expr {
	op := irOperators[opcode]
	switch opcode {
	case "and", "or", "xor":
		return lang.Binary(op, a, b)
	case "lshr":
		return t.held(program.ShiftZeros(t.unsigned(a), lang.Binary(lang.BitAnd, b, lang.Int(63))))
	case "udiv":
		return t.held(program.Quotient(t.unsigned(a), t.unsigned(b)))
	case "urem":
		return t.held(lang.Binary(lang.Sub, a, lang.Binary(lang.Mul, program.Quotient(t.unsigned(a), t.unsigned(b)), b)))
	}
	return t.held(lang.Binary(op, a, b))
}

func (c *cursor) comparison(predicate string, t irType, a, b *lang.Expr) *lang.Expr {
	op := irComparisons[strings.TrimLeft(predicate, "su")]
	switch {
	case op == lang.Const:
		c.fail("the comparison %.40s is not supported", predicate)
	case predicate[0] == 's':
		a, b = t.signed(a), t.signed(b)
	case predicate[0] == 'u': // extending the sign keeps the unsigned order
		flipped := program.Below(a, b)
		a, b = flipped.X, flipped.Y
	}
	return lang.Binary(op, a, b)
}

func converted(opcode string, from, to irType, e *lang.Expr) *lang.Expr {
	switch {
	case to.bits < from.bits:
		return to.held(e)
	case to.bits == from.bits:
		return e
	case opcode == "sext":
		return from.signed(e)
	}
	return from.unsigned(e)
}

// element reads the operands of getelementptr.
func (c *cursor) element() *lang.Expr {
	stepped := new(c.flaggedType())
	c.expect(",")
	_, address := c.typed()
	for c.peek() == "," && len(c.tokens) > 1 && startsType(c.tokens[1]) {
		if stepped == nil || stepped.size() == 0 {
			c.fail("an index into a structure is not supported")
		}
		c.next()
		t, index := c.typed()
		address = lang.Binary(lang.Add, address, lang.Binary(lang.Mul, t.signed(index), lang.Int(stepped.size())))
		stepped = stepped.element
	}
	return address
}

// parts reads a value that may be a structure, as a number for each field.
func (c *cursor) parts(t irType) (list []*lang.Expr) {
	if t.fields == nil {
		return []*lang.Expr{c.scalar(t)}
	}
	token := c.must()
	for i, field := range t.fields {
		switch {
		case token[0] == '%':
			list = append(list, lang.Reg(part(c.local(token), i)))
		case token == "undef" || token == "poison":
			list = append(list, field.unset(token))
		default:
			c.fail("this constant structure is not supported")
		}
	}
	return list
}

// part is the register of a field. The first has that of the whole.
func part(reg string, field int) string {
	if field == 0 {
		return reg
	}
	return reg + "f" + strconv.Itoa(field)
}

// intrinsic gives the value of a call of one that only computes, or nil.
func (c *cursor) intrinsic(name string, t irType, arguments []*lang.Expr) *lang.Expr {
	if len(arguments) != 2 || t.bits == 0 {
		return nil
	}
	a, b := arguments[0], arguments[1]
	switch name {
	case "smax", "umax":
		return program.Select(c.comparison(name[:1]+"gt", t, a, b), a, b)
	case "smin", "umin":
		return program.Select(c.comparison(name[:1]+"lt", t, a, b), a, b)
	case "abs": // the second argument says whether the least number gives poison
		c.poisons = append(c.poisons, lang.Binary(lang.And, b, t.isLeast(a)))
		return t.held(program.Select(lang.Binary(lang.Lt, a, lang.Int(0)), &lang.Expr{Op: lang.Neg, X: a}, a))
	case "usub.sat":
		return t.held(lang.Binary(lang.Mul, lang.Binary(lang.Sub, a, b), c.comparison("ugt", t, a, b)))
	}
	return nil
}
