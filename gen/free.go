package gen

import "github.com/fencepost-fuzz/fencepost/lang"

// freeForm builds a program with no cycle in mind, from the whole language.
func (b *builder) freeForm() {
	var locs [10]int
	shared := 1 + b.intn(3)
	for range shared {
		b.newLocation()
	}
	for i, offset := 0, b.intn(shared+1); i < len(locs) && len(b.planted) > 0; i++ {
		if locs[i] = (i + offset) % (shared + 1); i > shared || b.config.Private {
			locs[i] = shared + i
		}
	}
	lang.Walk(b.planted, func(s *lang.Stmt) {
		for s.Op.Access() && len(b.written) <= locs[slot(s)] {
			if loc := b.newLocation(); b.config.Private {
				b.private |= 1 << loc
			}
		}
	})
	if b.chance(15) {
		b.init = []lang.Binding{{Loc: locationName(b.someLocation(0)), Value: lang.Int(int64(1 + b.intn(3)))}}
	}
	least := max(b.config.MinEvents, min(3, b.config.MaxEvents))
	threads, budget := 2+b.intn(2), least+b.intn(max(1, b.config.MaxEvents-least))
	for t := range threads {
		f := freeThread{builder: b, t: t, plantAt: -1, locs: &locs}
		share := max(1, (budget-b.events)/(threads-t))
		if t == 0 && len(b.planted) > 0 {
			f.plantAt = b.intn(share)
		}
		block := f.block(share, 0)
		if f.plantAt >= 0 {
			block = f.planted(block)
		}
		thread := b.newThread()
		for _, s := range block {
			*thread = append(*thread, node{Stmt: s})
		}
	}
}

type freeThread struct {
	*builder
	t    int
	locs *[10]int
	// plantAt counts down the statements before the planted ones.
	plantAt int
	known   []string
}

func (f *freeThread) planted(block []lang.Stmt) []lang.Stmt {
	for _, n := range f.plant(nil, f.locs) {
		block = append(block, n.Stmt)
	}
	return block
}

func (f *freeThread) block(events, depth int) (block []lang.Stmt) {
	for goal, tries := f.events+events, 0; f.events < goal && tries < 2*events; tries++ {
		if f.plantAt--; f.plantAt == -1 {
			block = f.planted(block)
			continue
		}
		block = f.statement(block, goal-f.events, depth)
	}
	return block
}

func (f *freeThread) statement(block []lang.Stmt, room, depth int) []lang.Stmt {
	switch kind := f.intn(24); {
	case kind < 12 || depth > 1:
	case kind < 14:
		for _, n := range f.fence(nil, 100) {
			block = append(block, n.Stmt)
		}
		return block
	case kind < 19 && len(f.known) > 0:
		s := lang.Stmt{Op: lang.If, Value: f.test(), Body: f.block(1+f.intn(room), depth+1)}
		if f.chance(30) {
			s.Else = f.block(1, depth+1)
		}
		return append(block, s)
	case kind == 19 && len(f.known) > 0:
		s := lang.Stmt{Op: lang.Assign, Value: f.value(), Reg: f.newRegister()}
		f.known = append(f.known, s.Reg)
		return append(block, s)
	case kind == 20: // wait for a flag
		n := f.access(f.someLocation(f.t), true, false, f.strength())
		if n.Op == lang.Skip {
			return block
		}
		f.known = append(f.known, n.Reg)
		return append(block, lang.Stmt{Op: lang.While, Value: lang.Binary(lang.Eq, lang.Reg(n.Reg), lang.Int(0)), Body: []lang.Stmt{n.Stmt}})
	case kind == 21 && depth == 0: // a counted loop
		i := f.newRegister()
		body := append(f.block(1, 2), lang.Stmt{Op: lang.Assign, Reg: i, Value: lang.Binary(lang.Add, lang.Reg(i), lang.Int(1))})
		return append(block, lang.Stmt{Op: lang.While, Value: lang.Binary(lang.Lt, lang.Reg(i), lang.Int(int64(1+f.intn(2)))), Body: body})
	case kind == 22 && room > 1:
		pair := []lang.Stmt{f.anyAccess(f.someLocation(f.t)).Stmt, f.anyAccess(f.someLocation(f.t)).Stmt}
		return append(block, lang.Stmt{Op: lang.Unordered, Body: pair})
	}
	return append(block, f.instruction(depth))
}

func (f *freeThread) instruction(depth int) lang.Stmt {
	strength, writes := f.strength(), f.chance(55)
	if f.chance(5 + 15*depth) {
		strength = plain
	}
	s := f.access(f.someLocation(f.t), !writes, writes, strength).Stmt
	if s.Op == lang.FetchAdd && f.chance(30) {
		s.Op = pick(&f.dice, lang.FetchOr, lang.FetchAnd, lang.FetchXor)
	} else if s.Op == lang.CAS && f.chance(15) {
		s.Op = lang.WeakCAS
	}
	if len(f.known) > 0 && s.Op.Writes() && f.chance(30) {
		s.Value = f.value()
	}
	if len(f.known) > 0 && s.Op.Access() && f.chance(8) {
		s.Addr, s.Loc = lang.Binary(lang.Add, lang.Pointer(s.Loc), f.test()), ""
	}
	if s.Reg != "" && f.chance(8) {
		s.Reg = pick(&f.dice, append([]string{""}, f.known...)...)
	} else if s.Reg != "" {
		f.known = append(f.known, s.Reg)
	}
	return s
}

func (f *freeThread) test() *lang.Expr {
	return lang.Binary(pick(&f.dice, lang.Eq, lang.Eq, lang.Ne), lang.Reg(pick(&f.dice, f.known...)), lang.Int(pick[int64](&f.dice, 1, 1, 0, 2)))
}

func (f *freeThread) value() *lang.Expr {
	reg := lang.Reg(pick(&f.dice, f.known...))
	if f.chance(50) {
		return reg
	}
	return lang.Binary(pick(&f.dice, lang.Add, lang.Mul, lang.Sub), reg, pick(&f.dice, lang.Int(1), lang.Int(2), lang.Reg(pick(&f.dice, f.known...))))
}
