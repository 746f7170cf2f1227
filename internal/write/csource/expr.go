package csource

import (
	"math"
	"strconv"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A phrase is an expression of C.
type phrase struct {
	text string
	// compound says that it needs brackets to be an operand.
	compound bool
	// wraps says that arithmetic on it cannot overflow: it is unsigned, or the spelling is
	// one whose numbers all fit.
	wraps bool
}

func (p phrase) operand() string {
	if p.compound {
		return "(" + p.text + ")"
	}
	return p.text
}

func (p phrase) signed() string { return "(long)" + p.operand() }

func (p phrase) wrapping() string {
	if p.wraps {
		return p.operand()
	}
	return "(" + wideType + ")" + p.operand()
}

func literal(n int64) phrase {
	if n == math.MinInt64 { // C has only positive literals
		return phrase{text: "-9223372036854775807 - 1", compound: true}
	}
	return phrase{text: strconv.FormatInt(n, 10), compound: n < 0}
}

// value spells what is put in a register or a variable, which may be a pointer.
func (f *function) value(e *lang.Expr, pointer bool) string {
	if !pointer {
		return f.number(e).text
	}
	return f.pointer(e).text
}

func (f *function) pointer(e *lang.Expr) phrase {
	switch {
	case e.Op == lang.AddrOf:
		return f.cell(e.Name.ID)
	case e.Equal(lang.Int(0)):
		return literal(0)
	case !f.isPointer(f.thread, e):
		f.refuse("a value that is sometimes an address and sometimes a number")
	}
	return phrase{text: f.register(e.Name.ID)}
}

// cell is the address of a location.
func (f *function) cell(loc string) phrase {
	base, index := lang.SplitCell(loc)
	start := f.start(f.variables[base])
	if index == 0 {
		return phrase{text: start}
	}
	return phrase{text: start + " + " + literal(index).text, compound: true}
}

// test spells what is only compared with zero.
func (f *function) test(e *lang.Expr) phrase {
	if f.isPointer(f.thread, e) {
		return f.pointer(e)
	}
	return f.number(e)
}

func (f *function) number(e *lang.Expr) phrase {
	p := f.operation(e)
	p.wraps = p.wraps || f.Width == Narrow
	return p
}

func (f *function) operation(e *lang.Expr) phrase {
	infix := func(x, y string) phrase { return phrase{text: x + " " + e.Op.String() + " " + y, compound: true} }
	switch {
	case f.isPointer(f.thread, e):
		f.refuse("an address that is used as a number")
	case e.Op > lang.Freeze:
		f.refuse("floating-point numbers")
	case e.Op == lang.Const:
		return literal(e.Value)
	case e.Op == lang.Var:
		return phrase{text: f.register(e.Name.ID), wraps: true}
	case e.Op == lang.Not:
		return phrase{text: "!" + f.test(e.X).operand()}
	case e.Op == lang.Neg:
		return phrase{text: "-" + f.number(e.X).wrapping(), compound: true, wraps: true}
	case e.Op == lang.And, e.Op == lang.Or:
		return infix(f.test(e.X).operand(), f.test(e.Y).operand())
	case (e.Op == lang.Eq || e.Op == lang.Ne) && (f.isPointer(f.thread, e.X) || f.isPointer(f.thread, e.Y)):
		return infix(f.pointer(e.X).operand(), f.pointer(e.Y).operand())
	}
	x, y := f.number(e.X), f.number(e.Y)
	count := "(" + y.operand() + " & 63)"
	switch e.Op {
	case lang.Eq, lang.Ne:
		return infix(x.operand(), y.operand())
	case lang.Lt, lang.Le, lang.Gt, lang.Ge:
		return infix(f.ordered(x), f.ordered(y))
	case lang.Div, lang.Mod:
		return f.division(e, x, y)
	case lang.Shr:
		return infix(x.signed(), count)
	case lang.Shl:
		y = phrase{text: count}
	}
	p := infix(x.wrapping(), y.operand())
	p.wraps = true
	return p
}

// ordered is an operand of an operation that takes signed numbers.
func (f *function) ordered(p phrase) string {
	if f.Width == Narrow {
		return p.operand()
	}
	return p.signed()
}

// division leaves to C only the divisors for which it is defined.
func (f *function) division(e *lang.Expr, x, y phrase) phrase {
	text := f.ordered(x) + " " + e.Op.String() + " " + f.ordered(y)
	if e.Y.Op == lang.Const && e.Y.Value != 0 && e.Y.Value != -1 {
		return phrase{text: text, compound: true}
	}
	byZero, byMinusOne := "0", "-"+x.wrapping()
	if e.Op == lang.Mod {
		byZero, byMinusOne = x.operand(), "0"
	}
	return phrase{text: "(" + y.operand() + " == 0 ? " + byZero + " : " + y.operand() + " == -1 ? " + byMinusOne + " : " + text + ")"}
}
