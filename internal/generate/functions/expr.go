package functions

// An Expr has no type of its own, and is computed at whatever type its place needs. So an edit to a
// variable or to a parameter leaves it valid.
type Expr struct {
	Op      Operator
	X, Y, Z *Expr
	// N is a constant, a distance to shift, or the number of a parameter or of a register.
	N int64
	// Type is the one that a Cast goes through. After typed, every node has that of its value.
	Type Type
}

// An Operator is a kind of expression.
type Operator uint8

// The operators.
const (
	Const Operator = iota
	Least          // the number with only its top bit set
	Param
	Reg
	Round // of the loop around it
	Leads // 1 if the pointer to the variable that is Followed leads to a certain global, and otherwise 0
	Cast
	Sum
	Difference
	BitAnd
	BitOr
	BitXor
	Left
	Right
	Join // of a high half and a low one
	Equal
	Unequal
	Less
	Select // X ? Y : Z
)

func number(n int64) *Expr { return &Expr{N: n} }

func (e *Expr) compares() bool { return e.Op >= Equal && e.Op <= Less }

// rewritten applies a change to each node, from the leaves up.
func (e *Expr) rewritten(change func(*Expr) *Expr) *Expr {
	if e == nil {
		return nil
	}
	node := *e
	node.X, node.Y = e.X.rewritten(change), e.Y.rewritten(change)
	node.Z = e.Z.rewritten(change)
	return change(&node)
}

// A typer spells out the conversions of a function's expressions, so that the languages agree on them.
type typer struct {
	*Function
	registers map[int64]Type
}

func newTyper(f *Function) typer {
	t := typer{f, map[int64]Type{}}
	walk(f.Body, func(s *Stmt) {
		if s.Reg != 0 {
			t.registers[int64(s.Reg)] = f.resultOf(s)
		}
	})
	return t
}

// own gives the type that an expression has when nothing asks for another.
func (t typer) own(e *Expr) Type {
	switch {
	case e.Op == Param:
		return t.Parameters[e.N].integer()
	case e.Op == Reg:
		return t.registers[e.N]
	case e.Op == Cast:
		return e.Type
	case e.Op == Select:
		return t.own(e.Y)
	case e.X != nil && !e.compares():
		return t.own(e.X)
	}
	return usual
}

func cast(e *Expr, to Type) *Expr {
	if e.Type == to {
		return e
	}
	return &Expr{Op: Cast, X: e, Type: to}
}

// typed gives an expression in which the operands of each operator have one type. It has no Join.
func (t typer) typed(e *Expr, to Type) *Expr {
	if to == boolean && !e.compares() {
		e = &Expr{Op: Unequal, X: e, Y: number(0)}
	}
	// C would promote anything narrower to a signed int, which may overflow.
	wide := Type{Bits: max(to.Bits, 32)}
	switch e.Op {
	case Const, Least:
		return &Expr{Op: e.Op, N: e.N, Type: to}
	case Param, Reg, Round, Leads:
		return cast(&Expr{Op: e.Op, N: e.N, Type: t.own(e)}, to)
	case Cast:
		return cast(t.typed(e.X, e.Type), to)
	case Left, Right:
		wide.Bits = max(wide.Bits, t.own(e.X).Bits)
		return cast(&Expr{Op: e.Op, X: t.typed(e.X, wide), N: e.N % int64(wide.Bits), Type: wide}, to)
	case Join:
		half := Type{Bits: max(to.Bits/2, 8)}
		high := &Expr{Op: Left, X: cast(t.typed(e.X, half), wide), N: int64(half.Bits), Type: wide}
		return cast(&Expr{Op: BitOr, X: high, Y: cast(t.typed(e.Y, half), wide), Type: wide}, to)
	case Equal, Unequal, Less:
		return cast(&Expr{Op: e.Op, X: t.typed(e.X, t.own(e.X)), Y: t.typed(e.Y, t.own(e.X)), Type: boolean}, to)
	case Select:
		return &Expr{Op: Select, X: t.typed(e.X, boolean), Y: t.typed(e.Y, to), Z: t.typed(e.Z, to), Type: to}
	}
	return cast(&Expr{Op: e.Op, X: t.typed(e.X, wide), Y: t.typed(e.Y, wide), Type: wide}, to)
}

// constant gives the value of a typed Const or Least of up to 64 bits, as its type reads it.
func (e *Expr) constant() int64 {
	n, spare := e.N, 64-min(e.Type.Bits, 64)
	if e.Op == Least {
		n = 1 << (63 - spare)
	}
	if e.Type.Signed {
		return n << spare >> spare
	}
	return int64(uint64(n) << spare >> spare)
}

// subscript gives the typed index of an access to an array, in a loop of so many rounds.
func (t typer) subscript(s *Stmt, rounds int) *Expr {
	last := int64(t.Variables[s.Variable].Length - 1)
	switch {
	case s.Index.Op == Const:
		return t.typed(number(s.Index.N&last), usual)
	case s.Index.Op == Round && int64(rounds) <= last+1:
		return t.typed(s.Index, usual)
	}
	return t.typed(&Expr{Op: BitAnd, X: s.Index, Y: number(last)}, usual)
}

// rounds gives those of a For.
func (t typer) rounds(s *Stmt) *Expr {
	if s.Value == nil {
		return t.typed(number(int64(s.Count)), usual)
	}
	return t.typed(&Expr{Op: BitAnd, X: s.Value, Y: number(int64(s.Count - 1))}, usual)
}
