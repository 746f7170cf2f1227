package functions

import (
	"math/rand/v2"
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Dialect is what a compiler can be given.
type Dialect struct {
	Language Language
	// Extremes says that it has atomic max and min, and Assembly that it takes x86's inline.
	Extremes, Assembly bool
	// Kernel asks for C as Linux has it.
	Kernel bool
	// Triple is the target of IR.
	Triple string
}

// A Language is one that a function can be written in.
type Language uint8

// The languages.
const (
	C Language = iota
	Rust
	IR
)

var orders = []lang.Mode{lang.Rlx, lang.Acq, lang.Rel, lang.AcqRel, lang.SC}

// A drawing is a function that is being made. Each takes only some of the kinds of statement, order and
// type, so that it repeats itself. Optimisers go wrong where they have something to optimise.
type drawing struct {
	Dialect
	*rand.Rand
	*Function
	theme
	ops    []Op
	orders []lang.Mode
	sizes  []int
	homes  []Home
	// inline says that its atomics are all assembly.
	inline bool
	// room is how many more statements it may have, and registers counts those so far.
	room, registers int
	// depth counts the blocks around the next statement.
	depth int
	// last is the latest access, and operands are the values that accesses have had.
	last     *Stmt
	operands []*Expr
}

func pick[T any](d *drawing, choices ...T) T { return choices[d.IntN(len(choices))] }

// some keeps each choice with a chance of one half, and at least one.
func some[T any](d *drawing, choices ...T) []T {
	kept := slices.DeleteFunc(slices.Clone(choices), func(T) bool { return d.oneIn(2) })
	return append(kept, pick(d, choices...))
}

func (d *drawing) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d *drawing) between(bounds [2]int) int { return bounds[0] + d.IntN(1+bounds[1]-bounds[0]) }

func (d Dialect) start(random *rand.Rand, f *Function) *drawing {
	w := &drawing{Dialect: d, Rand: random, Function: f}
	w.theme = pick(w, themes...)
	if d.Kernel {
		w.theme = kernelTheme
	}
	w.ops = some(w, w.usual...)
	for _, rare := range w.rare {
		if w.oneIn(6) {
			w.ops = append(w.ops, rare)
		}
	}
	w.orders = some(w, orders...)
	if d.Language == IR && w.oneIn(6) {
		w.orders = append(w.orders, lang.UN)
	}
	w.sizes = []int{w.size(), w.size()}[:1+w.IntN(2)]
	w.homes = []Home{w.home(), w.home()}
	walk(f.Body, func(s *Stmt) { w.registers = max(w.registers, s.Reg) })
	return w
}

func (d *drawing) size() int { return pick(d, 8, 8, 16, 32, 32, 32, 64, 64, 64, 128) }

func (d *drawing) home() Home {
	if d.oneIn(24) {
		return pick(d, Local, Heap)
	}
	return pick(d, Extern, Extern, Global, Global, Pointee, Member, Field, Static)
}

// Draw gives a random function.
func (d Dialect) Draw(random *rand.Rand) *Function {
	for {
		w := d.start(random, &Function{})
		w.inline = d.Assembly && w.oneIn(16)
		for range 3 {
			w.Parameters = append(w.Parameters, w.parameter())
		}
		for range w.between(w.atomics) {
			w.Variables = append(w.Variables, w.variable(true))
		}
		for range max(w.between(w.plains), 1-len(w.Variables)) {
			w.Variables = append(w.Variables, w.variable(false))
		}
		if d.Language == IR && w.oneIn(8) { // a pass may treat these much as it does plain ones
			w.orders = []lang.Mode{lang.UN}
			for i := range w.Variables {
				w.Variables[i].Kind = Atomic
			}
		}
		w.Shuffle(len(w.Variables), func(i, j int) { w.Variables[i], w.Variables[j] = w.Variables[j], w.Variables[i] })
		w.room = w.between(w.statements)
		switch {
		case d.Kernel:
			w.Body = w.dependent()
		case w.room > 0:
			w.Body = w.block(w.room, nil, false)
		default:
			w.Body = w.straddling()
		}
		if f := w.shared().tidy(); f.isFit() {
			return f
		}
	}
}

// shared lets others reach each variable that the function makes.
func (d *drawing) shared() *Function {
	for i, v := range d.Variables {
		if v.Home.isOwn() {
			share := Stmt{Op: Share, Variable: i, Order: pick(d, lang.NA, lang.Rel, lang.SC)}
			d.Body = slices.Insert(d.Body, d.IntN(len(d.Body)+1), share)
		}
	}
	return d.Function
}

func (d *drawing) parameter() Type {
	if d.oneIn(5) {
		return Type{Bits: pick(d, 32, 32, 64), Float: true}
	}
	return Type{Bits: min(d.size(), 64), Signed: d.oneIn(2)}
}

func (d *drawing) variable(atomic bool) Variable {
	v := Variable{Type: Type{Bits: pick(d, d.sizes...), Signed: d.oneIn(2), Float: d.Language != Rust && d.oneIn(12)}, Home: pick(d, d.homes...)}
	v.Volatile, v.Restrict = d.oneIn(16), d.oneIn(2)
	switch {
	case atomic && d.inline:
		v.Kind = Assembly
	case atomic && d.Language == C && d.oneIn(8):
		v.Kind = Qualified
	case atomic:
		v.Kind = Atomic
	case d.Language == C && d.oneIn(2):
		v.Width = 1 + d.IntN(v.Bits)
	}
	if d.oneIn(8) || !atomic && d.oneIn(3) {
		v.Length, v.Aligned = pick(d, 2, 2, 4, 4, 8, 16), d.oneIn(2)
	}
	if d.Language == Rust && atomic { // its atomics are neither wide nor volatile
		v.Bits, v.Volatile = min(v.Bits, 64), false
	}
	if d.Kernel {
		return d.asKernels(v)
	}
	return v
}

// block draws up to so many statements. It adds most of what they read to the sum, at once or at its end.
func (d *drawing) block(most int, outer []*Expr, inLoop bool) (block []Stmt) {
	known := slices.Clone(outer)
	if inLoop {
		known = append(known, &Expr{Op: Round})
	}
	d.depth++
	defer func() { d.depth-- }()
	var late []*Expr
	for ; most > 0 && d.room > 0; most-- {
		d.room--
		var s Stmt
		if len(block) > 0 && block[len(block)-1].Op == If && d.oneIn(2) {
			s = d.like(block[len(block)-1], known)
		} else {
			s = d.statement(known, inLoop)
		}
		block = append(block, s)
		if s.Reg == 0 {
			continue
		}
		result := &Expr{Op: Reg, N: int64(s.Reg)}
		known = append(known, result)
		switch d.IntN(6) {
		case 0:
		case 1, 2:
			block = append(block, Stmt{Op: Add, Value: d.use(result, known)})
		default:
			late = append(late, result)
		}
	}
	return append(block, d.summed(late, known)...)
}

// summed adds some results to the sum.
func (d *drawing) summed(late, known []*Expr) (block []Stmt) {
	// A plain read may be good only if an atomic one has seen something.
	if len(late) > 1 && d.oneIn(2) {
		at := d.IntN(len(late) - 1)
		choice := &Expr{Op: Select, X: late[at], Y: late[at+1], Z: number(0)}
		if at > 0 {
			at--
			choice.Z = late[at]
			late = slices.Delete(late, at, at+1)
		}
		late = slices.Replace(late, at, at+2, choice)
	}
	for _, result := range late {
		block = append(block, Stmt{Op: Add, Value: d.use(result, known)})
	}
	return block
}

// maxNesting lets a loop have a branch.
const maxNesting = 2

func (d *drawing) statement(known []*Expr, inLoop bool) Stmt {
	s := Stmt{Op: pick(d, d.ops...)}
	if inLoop && d.depth == maxNesting && d.oneIn(3) {
		s.Op = pick(d, If, If, Load)
	}
	switch {
	case s.Op >= If && d.depth > maxNesting, s.Op == For && inLoop:
		return d.access(pick(d, Load, Store, Update), known, inLoop)
	case s.Op == If:
		s.Value = d.condition(known)
		d.room += 2
		s.Body = d.block(1+d.IntN(3)/2, known, inLoop)
		switch d.IntN(8) {
		case 0:
			s.Else = d.block(1, known, inLoop)
		case 1:
			s.Else = d.like(s, known).Body
		}
	case s.Op == For:
		return d.loop(known)
	case s.Op == Helper:
		d.room += 2
		s.Body = d.block(1+d.IntN(3), nil, false)
	case s.Op == Fence && d.inline:
		s.Order = pick(d, lang.NA, lang.SF, lang.MF)
	case s.Op == Fence:
		s.Order = pick(d, lang.NA, lang.Acq, lang.Acq, lang.Rel, lang.Rel, lang.AcqRel, lang.SC, lang.SC)
	case s.Op == Call:
		s.Value, s.Reg = d.value(known, 1), d.register()
	case s.Op == Copy, s.Op == Fill:
		s.Variable, s.From = d.IntN(len(d.Variables)), d.IntN(len(d.Variables))
		s.Value = number(pick(d, 0, 0, int64(255)))
	default:
		return d.access(s.Op, known, inLoop)
	}
	return s
}

// like gives a branch that makes the accesses of another, with other values and at times in other orders. An
// optimiser will try to merge the two.
func (d *drawing) like(branch Stmt, known []*Expr) Stmt {
	other := Stmt{Op: If, Value: d.condition(known)}
	for _, s := range branch.Body {
		if s.Op >= Add {
			continue
		}
		s.Reg = 0
		if s.Op.accesses() {
			value, operation := s.Value, s.Operation
			d.complete(&s, known)
			s.Value, s.Operation = pick(d, s.Value, value), operation
			s.Order = pick(d, s.Order, pick(d, d.orders...))
		}
		other.Body = append(other.Body, s)
		if s.Reg != 0 {
			other.Body = append(other.Body, Stmt{Op: Add, Value: &Expr{Op: Reg, N: int64(s.Reg)}})
		}
	}
	return other
}

func (d *drawing) loop(known []*Expr) Stmt {
	s := Stmt{Op: For, Count: 4}
	d.room += 2
	s.Body = d.block(1+d.IntN(2), known, true)
	isCheap := !has(s.Body, func(s *Stmt) bool { return s.Op > Store && s.Op != Add }) // or its paths are too many
	switch {
	case d.oneIn(2):
		s.Value = d.leaf(known)
	case isCheap:
		s.Count = pick(d, 4, 8, 16)
	}
	return s
}

func (d *drawing) register() int {
	d.registers++
	return d.registers
}

func (d *drawing) access(op Op, known []*Expr, inLoop bool) Stmt {
	s := Stmt{Op: op, Variable: d.IntN(len(d.Variables)), Order: pick(d, d.orders...), Failure: pick(d, orders...)}
	isAtomic := func(v Variable) bool { return v.Kind != Plain }
	if at := slices.IndexFunc(d.Variables, isAtomic); at >= 0 && (op > Update || op == Update && d.oneIn(2)) && !isAtomic(d.Variables[s.Variable]) {
		s.Variable = at
	}
	s.Index = number(int64(d.IntN(3)))
	switch {
	case inLoop && !d.oneIn(6):
		s.Index = &Expr{Op: Round}
	case d.Kernel && d.oneIn(2):
		s.Index = d.value(known, 1)
	case d.oneIn(12):
		s.Index = d.leaf(known)
	}
	if d.last != nil && op != Wait && d.oneIn(3) { // the same again, or its neighbour
		s.Op, s.Variable = pick(d, op, d.last.Op, d.last.Op), d.last.Variable
		s.Order = pick(d, s.Order, d.last.Order)
		if !inLoop && d.last.Index.Op == Const {
			s.Index = number(d.last.Index.N ^ pick(d, int64(0), 1, 1))
		}
	}
	if d.inline && d.oneIn(3) {
		s.Order = lang.NT
	}
	d.complete(&s, known)
	if d.last == nil || d.Variables[s.Variable].Kind == Plain || d.oneIn(3) {
		d.last = &s
	}
	return s
}

// complete gives an access its operands and its result.
func (d *drawing) complete(s *Stmt, known []*Expr) {
	s.Operation = pick(d, Exchange, Exchange, Plus, Plus, Minus, Or, And, Xor, Nand)
	if (d.Extremes || d.Language != C) && d.oneIn(6) {
		s.Operation = pick(d, Max, Min)
	}
	s.Weak, s.Other = d.oneIn(4), d.oneIn(3) && (d.Language == C || s.Op == Compare)
	s.Legacy = d.Language == C && d.oneIn(3)
	if s.Op != Load {
		s.Value = d.value(known, 2)
		if s.Op == Update && d.oneIn(5) { // these leave the old value as it is, or leave nothing of it
			s.Value = number(pick(d, 0, 0, int64(-1)))
		}
		d.operands = append(d.operands, s.Value)
	}
	if s.Op == Compare {
		s.Expected = d.value(known, 1)
		s.Failure = pick(d, s.Failure, s.Order)
	}
	if s.Op == Load || s.Op != Store && s.Op != Wait && !d.oneIn(3) {
		s.Reg = d.register()
	}
}
