package lang

// An Operator says what an expression computes.
type Operator uint8

// Leaves, then unary operators, then binary ones.
const (
	Const  Operator = iota // Value
	Var                    // a register; in a condition, a register or a location
	AddrOf                 // the address of location Name
	Neg
	Not
	Mul
	Div
	Mod
	Add
	Sub
	Shl
	Shr
	Lt
	Le
	Gt
	Ge
	Eq
	Ne
	BitAnd
	BitXor
	BitOr
	And
	Or
	// Freeze is unary, and is LLVM's. It changes only a value that was read in a race.
	Freeze
	// The rest compute on the bits of IEEE 754 numbers, and are written as calls: see float.go.
	FloatAdd
	FloatMul
	FloatDiv
	FloatLess
	FloatEqual
	FloatRoot
	FloatOfInt
	IntOfFloat
	FloatWiden
	FloatNarrow
)

// Spellings and precedences are C's.
var operators = [...]struct {
	text       string
	precedence int
}{
	Const: {"", 12}, Var: {"", 12}, AddrOf: {"&", 12}, Neg: {"-", 11}, Not: {"!", 11},
	Mul: {"*", 10}, Div: {"/", 10}, Mod: {"%", 10}, Add: {"+", 9}, Sub: {"-", 9},
	Shl: {"<<", 8}, Shr: {">>", 8}, Lt: {"<", 7}, Le: {"<=", 7}, Gt: {">", 7}, Ge: {">=", 7},
	Eq: {"==", 6}, Ne: {"!=", 6}, BitAnd: {"&", 5}, BitXor: {"^", 4}, BitOr: {"|", 3},
	And: {"&&", 2}, Or: {"||", 1}, Freeze: {"freeze", 12},
	FloatAdd: {"fp_add", 12}, FloatMul: {"fp_mul", 12}, FloatDiv: {"fp_div", 12}, FloatLess: {"fp_less", 12}, FloatEqual: {"fp_equal", 12},
	FloatRoot: {"fp_sqrt", 12}, FloatOfInt: {"fp_of_int", 12}, IntOfFloat: {"fp_to_int", 12}, FloatWiden: {"fp_widen", 12}, FloatNarrow: {"fp_narrow", 12},
}

func (o Operator) String() string { return operators[o].text }

// BinaryOperator returns the binary operator spelt text and how tightly it
// binds, or a precedence of zero if there is none.
func BinaryOperator(text string) (op Operator, precedence int) {
	for op := Mul; op <= Or; op++ {
		if operators[op].text == text {
			return op, operators[op].precedence
		}
	}
	return Const, 0
}

// Apply computes a o b; a unary operator ignores b. Arithmetic wraps, a/0 is 0,
// a%0 is a, and a shift uses the low six bits of b.
func (o Operator) Apply(a, b int64) int64 {
	switch o {
	case Freeze:
		return a
	case Neg:
		return -a
	case Mul:
		return a * b
	case Div:
		if b == 0 {
			return 0
		}
		return a / b
	case Mod:
		if b == 0 {
			return a
		}
		return a % b
	case Add:
		return a + b
	case Sub:
		return a - b
	case Shl:
		return a << (b & 63)
	case Shr:
		return a >> (b & 63)
	case BitAnd:
		return a & b
	case BitXor:
		return a ^ b
	case BitOr:
		return a | b
	}
	if o > Freeze {
		return o.applyFloat(a, b)
	}
	if o.holds(a, b) {
		return 1
	}
	return 0
}

func (o Operator) holds(a, b int64) bool {
	switch o {
	case Not:
		return a == 0
	case Lt:
		return a < b
	case Le:
		return a <= b
	case Gt:
		return a > b
	case Ge:
		return a >= b
	case Eq:
		return a == b
	case Ne:
		return a != b
	case And:
		return a != 0 && b != 0
	}
	return a != 0 || b != 0
}

// An Expr is a computation without side effects. It is never changed once
// built, so programs share their expressions.
type Expr struct {
	Op Operator
	// Name is that of a Var or an AddrOf. In a statement, its Thread is unused.
	Name  Name
	Value int64
	X, Y  *Expr
}

var smallInts = func() (table [64]Expr) {
	for i := range table {
		table[i].Value = int64(i)
	}
	return table
}()

// Int returns the constant v.
func Int(v int64) *Expr {
	if v >= 0 && v < int64(len(smallInts)) {
		return &smallInts[v]
	}
	return &Expr{Value: v}
}

// Reg returns the value of a register of the thread that evaluates it.
func Reg(name string) *Expr { return &Expr{Op: Var, Name: Name{ID: name}} }

// Pointer returns the address of a location.
func Pointer(loc string) *Expr { return &Expr{Op: AddrOf, Name: Location(loc)} }

// Binary returns x op y.
func Binary(op Operator, x, y *Expr) *Expr { return &Expr{Op: op, X: x, Y: y} }

// Eval computes e, taking the value of each Var from env.
func (e *Expr) Eval(env func(Name) int64) int64 {
	switch e.Op {
	case Const:
		return e.Value
	case Var:
		return env(e.Name)
	case AddrOf:
		return Address(e.Name.ID)
	}
	if e.Y == nil {
		return e.Op.Apply(e.X.Eval(env), 0)
	}
	return e.Op.Apply(e.X.Eval(env), e.Y.Eval(env))
}

// Leaves calls visit on each leaf of e, from the left. e may be nil.
func (e *Expr) Leaves(visit func(*Expr)) {
	switch {
	case e == nil:
	case e.X == nil:
		visit(e)
	default:
		e.X.Leaves(visit)
		e.Y.Leaves(visit)
	}
}

// Map returns e with each leaf replaced by f of it. e may be nil.
func (e *Expr) Map(f func(*Expr) *Expr) *Expr {
	switch {
	case e == nil:
		return nil
	case e.X == nil:
		return f(e)
	}
	x, y := e.X.Map(f), e.Y.Map(f)
	if x == e.X && y == e.Y {
		return e
	}
	return Binary(e.Op, x, y)
}

// Uses reports whether e reads the register reg. e may be nil.
func (e *Expr) Uses(reg string) bool {
	return e != nil && (e.Op == Var && e.Name.ID == reg || e.X.Uses(reg) || e.Y.Uses(reg))
}

// Equal reports whether e and f are the same tree. Either may be nil.
func (e *Expr) Equal(f *Expr) bool {
	if e == nil || f == nil || e == f {
		return e == f
	}
	return e.Op == f.Op && e.Name == f.Name && e.Value == f.Value && e.X.Equal(f.X) && e.Y.Equal(f.Y)
}
