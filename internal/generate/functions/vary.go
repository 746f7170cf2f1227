package functions

import (
	"math/rand/v2"
	"slices"
)

// Vary gives a function that is like another.
func (d Dialect) Vary(f *Function, random *rand.Rand) *Function {
	w := d.start(random, f.clone())
	w.inline = slices.ContainsFunc(f.Variables, func(v Variable) bool { return v.Kind == Assembly }) ||
		has(f.Body, func(s *Stmt) bool { return s.Order.Asm() })
	w.Parameters = append(w.Parameters, w.parameter())
	w.Variables = append(w.Variables, w.variable(w.oneIn(2)))
	for range 1 + w.IntN(2) {
		w.vary()
	}
	if !w.tidy().isFit() {
		return d.Draw(random)
	}
	return w.Function
}

func (d *drawing) vary() {
	block := pick(d, d.blocks()...)
	at := d.IntN(len(*block) + 1)
	v := &d.Variables[d.IntN(len(d.Variables))]
	switch choice := d.IntN(6); {
	case choice == 0:
		v.Type = d.variable(v.Kind != Plain).Type
	case choice == 1 && !v.Home.isOwn():
		*v = d.variable(v.Kind != Plain)
		v.Home = min(v.Home, Static)
	case choice == 2 && at < len(*block) && (*block)[at].Op.accesses():
		s := &(*block)[at]
		reg := s.Reg
		d.complete(s, nil)
		s.Order, s.Reg = pick(d, d.orders...), min(reg, s.Reg)
	case choice == 3 && at < len(*block):
		*block = slices.Delete(*block, at, at+1)
	default:
		d.room = 1
		*block = slices.Insert(*block, at, d.block(1, nil, false)...)
	}
}
