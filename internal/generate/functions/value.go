package functions

// Values are mostly simple. The others are put together from pieces, or taken apart, or lie at the edge of their type.

func (d *drawing) constant() *Expr {
	switch d.IntN(8) {
	case 0:
		return &Expr{Op: Least}
	case 1:
		return number(1 << d.IntN(64))
	case 2:
		return number(^(1 << d.IntN(16)))
	}
	return number(pick(d, 0, 0, 1, 1, 2, int64(-1)))
}

func (d *drawing) leaf(known []*Expr) *Expr {
	if len(known) > 0 && (d.oneIn(2) || d.Kernel && d.oneIn(2)) {
		return known[max(d.IntN(len(known)), d.IntN(len(known)))]
	}
	return &Expr{Op: Param, N: int64(d.IntN(len(d.Parameters)))}
}

func (d *drawing) value(known []*Expr, depth int) *Expr {
	switch choice := d.IntN(16); {
	case choice < 6:
		return d.constant()
	case choice < 11 || depth == 0:
		return d.leaf(known)
	case choice < 13:
		return &Expr{Op: Join, X: d.leaf(known), Y: d.value(known, 0)}
	case choice < 14:
		return &Expr{Op: Cast, X: d.value(known, depth-1), Type: Type{Bits: min(d.size(), 64), Signed: d.oneIn(2)}}
	case choice < 15:
		return &Expr{Op: Select, X: d.condition(known), Y: d.value(known, 0), Z: d.value(known, 0)}
	}
	return &Expr{Op: pick(d, Sum, Difference, BitAnd, BitOr, BitXor), X: d.leaf(known), Y: d.value(known, depth-1)}
}

func (d *drawing) condition(known []*Expr) *Expr {
	if d.oneIn(2) {
		return d.leaf(known)
	}
	return &Expr{Op: pick(d, Equal, Unequal, Less), X: d.leaf(known), Y: d.value(known, 0)}
}

// use gives what is made of a result. A back end has patterns for one that is tested against its own operand.
func (d *drawing) use(result *Expr, known []*Expr) *Expr {
	other := d.value(known, 0)
	if len(d.operands) > 0 && !d.oneIn(3) {
		other = d.operands[len(d.operands)-1]
	}
	switch d.IntN(12) {
	case 0:
		return &Expr{Op: pick(d, Equal, Unequal, Less), X: result, Y: pick(d, other, number(0))}
	case 1:
		return &Expr{Op: BitAnd, X: result, Y: other}
	case 2:
		return &Expr{Op: pick(d, Left, Right), X: result, N: pick(d, 8, 16, 32, int64(64))}
	case 3:
		return &Expr{Op: Cast, X: result, Type: Type{Bits: min(d.size(), 32), Signed: d.oneIn(2)}}
	}
	return result
}
