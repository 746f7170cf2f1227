package functions

import "slices"

// The kernel shares memory through volatile accesses, and relies on one depending on another. So its functions
// have few variables, mostly volatile, and each result goes into the next address, value or condition.

var kernelTheme = theme{[]Op{Load, Load, Store, Store, If, If}, []Op{Fence, Helper, For}, [2]int{0, 0}, [2]int{2, 3}, [2]int{1, 3}}

// asKernels changes a variable to suit. Only one of a function's may be Followed.
func (d *drawing) asKernels(v Variable) Variable {
	v.Type, v.Width = Type{Bits: pick(d, 8, 32, 32, 32, 64, 64), Signed: v.Signed}, 0
	v.Volatile, v.Length = !d.oneIn(8), pick(d, 0, 0, 0, 2, 4)
	v.Kind = Plain
	v.Home = pick(d, Extern, Global, Pointee, Member)
	if d.followed() < 0 && d.oneIn(2) {
		v.Home = Followed
	}
	return v
}

// dependent starts a function with a read, for the rest to depend on.
func (d *drawing) dependent() []Stmt {
	first := d.access(Load, nil, false)
	known := []*Expr{{Op: Reg, N: int64(first.Reg)}}
	if d.followed() >= 0 && d.oneIn(2) { // the read of the pointer will do
		return d.block(d.room, []*Expr{{Op: Leads}}, false)
	}
	return append([]Stmt{first}, d.block(d.room, known, false)...)
}

// followed gives the number of the variable that is, or -1.
func (f *Function) followed() int {
	return slices.IndexFunc(f.Variables, func(v Variable) bool { return v.Home == Followed })
}
