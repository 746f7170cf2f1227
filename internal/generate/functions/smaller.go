package functions

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// Cuts lists the functions that have less code than one, the largest cuts first.
func (f *Function) Cuts() (list []*Function) {
	walk(f.Body, func(s *Stmt) { // most bugs need one statement
		if s.Op <= Fence && s.Op != Share && f.Events() > 1 {
			alone := []Stmt{*s}
			if s.Reg != 0 {
				alone = append(alone, Stmt{Op: Add, Value: &Expr{Op: Reg, N: int64(s.Reg)}})
			}
			list = append(list, f.edited(func(g *Function) { g.Body = alone }))
		}
	})
	for b, block := range f.blocks() {
		for at, s := range *block {
			instead := [][]Stmt{nil}
			if s.Op >= If {
				instead = append(instead, s.Body, s.Else)
			}
			for _, others := range instead {
				list = append(list, f.edited(func(g *Function) {
					block := g.blocks()[b]
					*block = slices.Replace(*block, at, at+1, cloneBlock(others)...)
				}))
			}
		}
	}
	return list
}

// Plainer lists those that are plainer in one way. Shrinking thus comes to the same form of a bug from many
// starts, and what is left is what the bug needs.
func (f *Function) Plainer() (list []*Function) {
	list = f.muchPlainer()
	for i, v := range f.Variables {
		if !has(f.Body, func(s *Stmt) bool { return s.Op.hasVariable() && (s.Variable == i || s.From == i) }) {
			list = append(list, f.edited(func(g *Function) { g.dropVariable(i) }))
		}
		for _, plainer := range v.plainer() {
			list = append(list, f.edited(func(g *Function) { g.Variables[i] = plainer }))
		}
	}
	for b, block := range f.blocks() {
		for at, s := range *block {
			for _, plainer := range s.plainer() {
				plainer.Body, plainer.Else = cloneBlock(s.Body), cloneBlock(s.Else)
				list = append(list, f.edited(func(g *Function) { (*g.blocks()[b])[at] = plainer }))
			}
		}
	}
	for i, t := range f.Parameters {
		for _, plainer := range t.plainer() {
			list = append(list, f.edited(func(g *Function) { g.Parameters[i] = plainer }))
		}
	}
	return list
}

// muchPlainer takes many steps at once, since each costs a compilation. The largest come first.
func (f *Function) muchPlainer() (list []*Function) {
	variables := func(g *Function) {
		for i, v := range g.Variables {
			g.Variables[i] = Variable{Type: v.Type, Kind: v.Kind}
		}
	}
	types := func(g *Function) {
		for i := range g.Variables {
			g.Variables[i].Type = usual
		}
	}
	forms := func(g *Function) { walk(g.Body, func(s *Stmt) { s.Weak, s.Legacy = false, false }) }
	values := func(n int64) func(*Function) {
		return func(g *Function) {
			walk(g.Body, func(s *Stmt) {
				if s.Op.accesses() && s.Value != nil && (n == 1 || s.Value.Op != Const || s.Value.N != 1) {
					s.Value = number(n)
				}
			})
		}
	}
	for _, edits := range [][]func(*Function){
		{variables, types, forms, values(1)}, {variables, types, forms, values(0)}, {variables, types, forms}, {variables, forms, values(1)}, {variables, forms},
	} {
		list = append(list, f.edited(func(g *Function) {
			for _, edit := range edits {
				edit(g)
			}
		}))
	}
	return list
}

func (f *Function) edited(edit func(*Function)) *Function {
	g := f.clone()
	edit(g)
	return g.tidy()
}

func (t Type) plainer() []Type {
	return slices.DeleteFunc([]Type{usual, {Bits: t.Bits, Signed: true}}, func(other Type) bool { return other == t })
}

func (v Variable) plainer() (list []Variable) {
	offer := func(edit func(*Variable)) {
		other := v
		edit(&other)
		if other != v {
			list = append(list, other)
		}
	}
	offer(func(v *Variable) { *v = Variable{Type: usual, Kind: v.Kind} })
	offer(func(v *Variable) { v.Home = Extern })
	offer(func(v *Variable) { v.Home = min(v.Home, Global) })
	offer(func(v *Variable) { v.Kind = Plain })
	offer(func(v *Variable) { v.Length = 0 })
	offer(func(v *Variable) { v.Length = min(v.Length, max(v.Length/2, 2)) })
	offer(func(v *Variable) { v.Width = 0 })
	offer(func(v *Variable) { v.Volatile = false })
	offer(func(v *Variable) { v.Restrict, v.Aligned = false, false })
	if v.Kind == Qualified {
		offer(func(v *Variable) { v.Kind = Atomic })
	}
	for _, t := range v.Type.plainer() {
		offer(func(v *Variable) { v.Type = t })
	}
	return list
}

func (s Stmt) plainer() (list []Stmt) {
	offer := func(when bool, edit func(*Stmt)) {
		if when {
			other := s
			edit(&other)
			list = append(list, other)
		}
	}
	offer(s.Op == Wait || s.Op == Update || s.Op == Compare, func(s *Stmt) {
		s.Op = Load
		s.Value, s.Expected = nil, nil
	})
	offer(s.Op == Update || s.Op == Compare || s.Op == Fill, func(s *Stmt) {
		s.Op = Store
		s.Reg, s.Expected = 0, nil
	})
	offer(s.Op == Compare, func(s *Stmt) {
		s.Op = Update
		s.Operation, s.Expected = Exchange, nil
	})
	offer(s.Weak || s.Other || s.Legacy, func(s *Stmt) { s.Weak, s.Legacy = false, false })
	offer(s.Other, func(s *Stmt) { s.Other = false })
	offer(s.Op == For && s.Value != nil, func(s *Stmt) { s.Value = nil })
	offer(s.Op == For && s.Count > 2, func(s *Stmt) { s.Count /= 2 })
	for operation := range s.Operation {
		offer(s.Op == Update, func(s *Stmt) { s.Operation = operation })
	}
	for _, m := range orders {
		offer(m != s.Order && m.AtMost(s.Order) && !s.Order.Asm() && (s.Op != Fence || m != lang.Rlx), func(s *Stmt) { s.Order = m })
		offer(s.Op == Compare && m != s.Failure && m.AtMost(s.Failure), func(s *Stmt) { s.Failure = m })
	}
	for i, e := range s.expressions() {
		for _, plainer := range (*e).plainer() {
			offer(s.Op != Fill, func(s *Stmt) { *s.expressions()[i] = plainer })
		}
	}
	return list
}

// plainer prefers 1 to 0, which an optimiser may treat specially.
func (e *Expr) plainer() (list []*Expr) {
	switch {
	case e == nil, e.Op == Const && e.N == 1:
		return nil
	case e.Op == Const && e.N == 0:
		return []*Expr{number(1)}
	case e.Op == Const && e.N == 2:
		return []*Expr{number(1), number(0)}
	}
	list = []*Expr{number(1), number(0), number(2)}
	if e.Op == Const && e.N != -1 { // its low bits may all be set
		list = append(list, number(-1))
	}
	for i, operand := range []*Expr{e.X, e.Y, e.Z} {
		if operand != nil {
			list = append(list, operand)
		}
		for _, plainer := range operand.plainer() {
			other := *e
			*[]**Expr{&other.X, &other.Y, &other.Z}[i] = plainer
			list = append(list, &other)
		}
	}
	return list
}
