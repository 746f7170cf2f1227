package emitted

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

var (
	irCasts     = strings.Fields("trunc zext sext bitcast ptrtoint ptrtoaddr inttoptr fpext fptrunc sitofp uitofp fptosi fptoui")
	irOperators = map[string]lang.Operator{
		"add": lang.Add, "sub": lang.Sub, "mul": lang.Mul, "and": lang.BitAnd, "or": lang.BitOr, "xor": lang.BitXor,
		"shl": lang.Shl, "ashr": lang.Shr, "lshr": lang.Shr, "sdiv": lang.Div, "udiv": lang.Div, "srem": lang.Mod, "urem": lang.Mod,
	}
	irComparisons = map[string]lang.Operator{"eq": lang.Eq, "ne": lang.Ne, "lt": lang.Lt, "le": lang.Le, "gt": lang.Gt, "ge": lang.Ge}
	irFastMath    = strings.Fields("fast nnan ninf nsz arcp contract afn reassoc samesign")
)

// A computation gives the parts of a result, one lane at a time. Each call notes when that lane is poison.
type computation struct {
	lanes int
	lane  func(i int) []*lang.Expr
}

// words makes one whose lanes are one number each.
func words(lanes int, lane func(i int) *lang.Expr) *computation {
	return &computation{lanes, func(i int) []*lang.Expr { return []*lang.Expr{lane(i)} }}
}

// each makes one that only moves parts about, so that each has its own flag.
func each(parts []*lang.Expr) *computation {
	return words(len(parts), func(i int) *lang.Expr { return parts[i] })
}

// pair reads two operands of one type, which a constant expression gives twice.
func (c *cursor) pair(constant bool) (a, b irValue) {
	a = c.value()
	c.expect(",")
	if constant {
		c.irType()
	}
	if a.lane().bits == 0 {
		c.fail("a value of this type is not supported here")
	}
	return a, irValue{a.irType, c.parts(a.irType)}
}

// operation reads one that only computes, and gives nil for any other opcode.
func (c *cursor) operation(opcode string, constant bool) *computation {
	switch {
	case irOperators[opcode] != lang.Const:
		a, b := c.pair(constant)
		return &computation{a.lanes(), func(i int) []*lang.Expr { return c.binary(opcode, a.at(i), b.at(i)) }}
	case slices.Contains(strings.Fields("fadd fsub fmul fdiv"), opcode):
		a, b := c.pair(constant)
		t := a.lane()
		return words(a.lanes(), func(i int) *lang.Expr { return t.held(program.Float(opcode[1:], a.parts[i], b.parts[i], t.bits/8)) })
	case opcode == "fneg":
		a := c.value()
		return words(a.lanes(), func(i int) *lang.Expr {
			return a.lane().held(program.Negated(c.word(a.at(i)), max(a.lane().bits/8, 1)))
		})
	case opcode == "icmp", opcode == "fcmp":
		c.skipUntil(func(token string) bool { return !slices.Contains(irFastMath, token) })
		predicate := c.must()
		a, b := c.pair(constant)
		return words(a.lanes(), func(i int) *lang.Expr { return c.compare(predicate, a.at(i), b.at(i)) })
	case slices.Contains(irCasts, opcode):
		from := c.value()
		c.expect("to")
		to := c.irType()
		if opcode == "bitcast" {
			return each(c.regrouped(from, to))
		}
		return &computation{from.lanes(), func(i int) []*lang.Expr { return c.convert(opcode, from.at(i), to.lane()) }}
	case opcode == "getelementptr":
		return c.element()
	}
	return c.rearrange(opcode)
}

func (c *cursor) binary(opcode string, a, b irValue) []*lang.Expr {
	if a.bits > 64 {
		return c.wideBinary(opcode, a, b)
	}
	result := arithmetic(opcode, a.irType, a.parts[0], b.parts[0])
	c.checkArithmetic(opcode, a.irType, a.parts[0], b.parts[0], result)
	return []*lang.Expr{result}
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

func (c *cursor) compare(predicate string, a, b irValue) *lang.Expr {
	if a.float {
		test := program.FloatTest(predicate, a.parts[0], b.parts[0], a.bits/8)
		if test == nil {
			c.fail("the comparison %.40s is not supported", predicate)
		}
		return test
	}
	top := len(a.parts) - 1
	c.poisonIf("samesign", negative(lang.Binary(lang.BitXor, a.signed(a.parts[top]), a.signed(b.parts[top]))))
	test := c.comparison(predicate, a.irType, a.parts[top], b.parts[top])
	if top == 0 {
		return test
	}
	if len(predicate) == 3 {
		predicate = "u" + predicate[1:]
	}
	return program.Select(lang.Binary(lang.Eq, a.parts[1], b.parts[1]), c.comparison(predicate, a.irType, a.parts[0], b.parts[0]), test)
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

func (c *cursor) convert(opcode string, from irValue, to irType) []*lang.Expr {
	var e *lang.Expr
	switch signed := strings.Contains(opcode, "si"); {
	case from.bits == 0 || to.bits == 0 || from.float && to.bits > 64:
		c.fail("a value of this type is not supported here")
	case (from.bits > 64 || to.bits > 64) && !from.float && !to.float:
		return c.wideConvert(opcode, from, to)
	case from.float && to.float:
		e = to.held(program.Rounded(program.Double(from.parts[0], from.bits/8), to.bits/8))
	case from.float:
		e = to.held(program.IntOf(from.parts[0], signed, from.bits/8))
	case to.float && signed:
		e = to.held(program.FloatOf(from.signed(c.word(from)), true, to.bits/8))
	case to.float:
		e = to.held(program.FloatOf(from.unsigned(c.word(from)), false, to.bits/8))
	default:
		e = converted(opcode, from.irType, to, from.parts[0])
		c.checkConversion(from.irType, to, from.parts[0], e)
	}
	return []*lang.Expr{e}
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

// regrouped gives the same bits as another type has them, the lowest first.
func (c *cursor) regrouped(v irValue, to irType) (parts []*lang.Expr) {
	start := 0
	for _, l := range c.leaves(to) {
		e, at := lang.Int(0), 0
		for i, from := range c.leaves(v.irType) {
			switch ahead := int64(at - start); {
			case ahead == 0 && from.bits == l.bits:
				e = v.parts[i]
			case ahead >= 0 && ahead < int64(l.bits):
				e = l.held(anyOf(e, lang.Binary(lang.Shl, from.unsigned(v.parts[i]), lang.Int(ahead))))
			case ahead < 0 && -ahead < int64(from.bits):
				e = l.held(program.ShiftZeros(from.unsigned(v.parts[i]), lang.Int(-ahead)))
			}
			at += from.bits
		}
		parts, start = append(parts, e), start+l.bits
	}
	return parts
}

// element reads the operands of getelementptr.
func (c *cursor) element() *computation {
	outer := irType{element: new(c.flaggedType())}
	operands, lanes := []irValue{c.nextValue()}, 1
	for c.peek() == "," && len(c.tokens) > 1 && c.startsType(c.tokens[1]) {
		operands = append(operands, c.nextValue())
	}
	for _, v := range operands {
		lanes = max(lanes, v.lanes())
	}
	return words(lanes, func(i int) *lang.Expr {
		address, t := c.word(operands[0].at(i)), outer
		for _, v := range operands[1:] {
			index := v.lane().signed(c.word(v.at(i)))
			c.checkIndex(t, address, index)
			offset := lang.Binary(lang.Mul, index, lang.Int(t.offset(1)))
			if t.element == nil {
				offset = lang.Int(t.offset(c.index(index, t.members())))
			}
			address, t = lang.Binary(lang.Add, address, offset), t.member(index.Value)
		}
		return address
	})
}

func (c *cursor) index(e *lang.Expr, limit int64) int64 {
	if e.Op != lang.Const || e.Value < 0 || e.Value >= limit {
		c.fail("this index must be a constant below %d", limit)
	}
	return e.Value
}

// rearrange is operation for those that take vectors and structures apart, or put them together.
func (c *cursor) rearrange(opcode string) *computation {
	switch opcode {
	case "extractvalue":
		v := c.value()
		from, to := c.path(v.irType)
		return each(v.parts[from:to])
	case "insertvalue":
		v, member := c.value(), c.nextValue()
		from, to := c.path(v.irType)
		return each(slices.Replace(v.parts, from, to, c.counted(member.parts, to-from)...))
	case "extractelement":
		v, index := c.value(), c.nextValue()
		return &computation{1, func(int) []*lang.Expr { return c.picked(v, c.word(index)) }}
	case "insertelement":
		v := c.value()
		member, index := c.nextValue(), c.nextValue()
		return &computation{v.lanes(), func(i int) []*lang.Expr {
			at := c.word(index)
			c.poisons = append(c.poisons, beyond(at, v.lanes()))
			return chosen(lang.Binary(lang.Eq, at, lang.Int(int64(i))), c.counted(member.parts, len(v.at(i).parts)), v.at(i).parts)
		}}
	case "shufflevector":
		a := c.value()
		b, mask := c.nextValue(), c.nextValue()
		both := irValue{irType{vector: true, count: 2 * int64(a.lanes()), element: new(a.lane())}, slices.Concat(a.parts, c.counted(b.parts, len(a.parts)))}
		return &computation{mask.lanes(), func(i int) []*lang.Expr {
			if index := c.word(mask.at(i)); !index.Equal(mask.lane().unset("undef")) {
				return c.picked(both, index)
			}
			return slices.Repeat([]*lang.Expr{a.lane().unset("undef")}, len(a.at(0).parts))
		}}
	}
	return nil
}

// path reads the indices of a member, and gives the range of its parts.
func (c *cursor) path(t irType) (from, to int) {
	for c.peek() == "," && len(c.tokens) > 1 && c.tokens[1][0] != '!' {
		c.next()
		index := c.index(lang.Int(c.integer()), t.members())
		for i := range index {
			from += len(c.leaves(t.member(i)))
		}
		t = t.member(index)
	}
	return from, from + len(c.leaves(t))
}

func beyond(index *lang.Expr, lanes int) *lang.Expr {
	return folded(program.Not(program.Below(index, lang.Int(int64(lanes)))))
}

func folded(e *lang.Expr) *lang.Expr {
	if program.IsConstant(e) {
		return lang.Int(e.Eval(nil))
	}
	return e
}

// chosen gives one list of parts or the other. Unless the test is a constant, it takes the poison of both.
func chosen(test *lang.Expr, yes, no []*lang.Expr) (parts []*lang.Expr) {
	test = folded(test)
	switch {
	case test.Op == lang.Const && test.Value != 0:
		return yes
	case test.Op == lang.Const:
		return no
	}
	for i := range yes {
		parts = append(parts, program.Select(test, yes[i], no[i]))
	}
	return parts
}

// picked gives a lane, which is poison if there is none.
func (c *cursor) picked(v irValue, index *lang.Expr) []*lang.Expr {
	c.poisons = append(c.poisons, beyond(index, v.lanes()))
	if index.Op == lang.Const || index.Uses(poisonConstant) {
		return v.at(int(uint16(index.Value))).parts
	}
	parts := slices.Repeat([]*lang.Expr{lang.Int(0)}, len(v.at(0).parts))
	for i := range v.lanes() {
		for w, e := range v.at(i).parts {
			parts[w] = asm.Or(parts[w], lang.Binary(lang.Mul, lang.Binary(lang.Eq, index, lang.Int(int64(i))), e))
		}
	}
	return parts
}
