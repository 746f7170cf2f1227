package synth

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// freeForm builds a program with no cycle in mind, from the whole language.
func (b *builder) freeForm() {
	var locs [10]int
	shared := 1 + b.intn(3)
	for range shared {
		b.newLocation()
	}
	for i, offset := 0, b.intn(shared+1); i < len(locs) && len(b.planted) > 0; i++ {
		locs[i] = (i + offset) % (shared + 1)
		if i > shared || b.config.Private {
			locs[i] = shared + i
		}
	}
	lang.Walk(b.planted, func(s *lang.Stmt) {
		for hasSlot(s) && len(b.written) <= locs[slot(s)] {
			b.newLocation()
		}
	})
	b.promise(&locs)
	if b.chance(initialValue) {
		b.initialise(b.someLocation(0), b.value(int64(1+b.intn(3))))
	}
	pointers := b.chance(withPointers)
	least := max(b.config.MinEvents, min(3, b.config.MaxEvents))
	threads, budget := 2+b.intn(2), least+b.intn(max(1, b.config.MaxEvents-least))
	for t := range threads {
		f := freeThread{builder: b, t: t, plantAt: -1, locs: &locs, pointers: pointers}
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
	// pointers says that the program keeps an address in pointerLoc.
	pointers bool
}

func (f *freeThread) planted(block []lang.Stmt) []lang.Stmt {
	for _, n := range f.plant(nil, f.locs) {
		block = append(block, n.Stmt)
	}
	return block
}

func (f *freeThread) block(events, depth int) (block []lang.Stmt) {
	for goal, tries := f.events+events, 0; f.events < goal && tries < 2*events; tries++ {
		f.plantAt--
		if f.plantAt == -1 {
			block = f.planted(block)
			continue
		}
		block = f.statement(block, goal-f.events, depth)
	}
	return block
}

// statement appends a random statement of about so many events, at that depth of
// nesting. A kind that does not fit there gives way to a plain instruction.
func (f *freeThread) statement(block []lang.Stmt, room, depth int) []lang.Stmt {
	switch kind := f.weighted(statementWeights); {
	case kind == anIndirection && f.pointers && depth < 2:
		return f.indirect(block)
	case kind <= anAccess || depth > 1:
	case kind == aFence:
		for _, n := range f.fence(nil, 100) {
			block = append(block, n.Stmt)
		}
		return block
	case kind == aBranch && len(f.known) > 0:
		s := lang.Stmt{Op: lang.If, Value: f.test(), Body: f.block(1+f.intn(room), depth+1)}
		if f.chance(withElse) {
			s.Else = f.block(1, depth+1)
		} else {
			s.Inner = f.untouched() && f.chance(asSelection)
		}
		return append(block, s)
	case kind == anAssignment && len(f.known) > 0:
		s := lang.Stmt{Op: lang.Assign, Value: f.expression(), Reg: f.newRegister()}
		f.known = append(f.known, s.Reg)
		return append(block, s)
	case kind == aWait:
		return f.wait(block, room)
	case kind == aSkip && f.chance(withSkip):
		return append(block, lang.Stmt{Op: lang.Skip})
	case kind == aRetry && f.chance(withRetry):
		return f.retry(block)
	case kind == aCountedLoop && depth == 0:
		i := f.newRegister()
		body := append(f.block(1, 2), lang.Stmt{Op: lang.Assign, Reg: i, Value: lang.Binary(lang.Add, lang.Reg(i), lang.Int(1))})
		return append(block, lang.Stmt{Op: lang.While, Value: lang.Binary(lang.Lt, lang.Reg(i), lang.Int(int64(1+f.intn(2)))), Body: body})
	case kind == anUnordered && room > 1:
		pair := []lang.Stmt{f.anyAccess(f.someLocation(f.t)).Stmt, f.anyAccess(f.someLocation(f.t)).Stmt}
		if room > 2 && f.chance(unorderedBlock) {
			pair[1] = lang.Stmt{Op: lang.Block, Body: []lang.Stmt{pair[1], f.anyAccess(f.someLocation(f.t)).Stmt}}
		}
		return append(block, lang.Stmt{Op: lang.Unordered, Body: pair})
	}
	s := f.instruction(depth)
	block = append(block, s)
	if s.Op == lang.WeakCAS && f.untouched() {
		flag := lang.Stmt{Op: lang.Assign, Reg: f.newRegister(), Value: lang.Reg(lang.Swapped)}
		f.known = append(f.known, flag.Reg)
		block = append(block, flag)
	}
	return block
}

// untouched reports whether no rule is to rewrite the program. The rule language
// cannot speak of wcas_ok, widths or "when", so only then are those used.
func (f *freeThread) untouched() bool { return f.config.Plant == nil && !f.config.Seam }

// wait appends a loop that waits for a flag, and may do something else each round.
func (f *freeThread) wait(block []lang.Stmt, room int) []lang.Stmt {
	n := f.access(f.someLocation(f.t), true, false, f.strength())
	if n.Op == lang.Skip {
		return block
	}
	f.known = append(f.known, n.Reg)
	loop := lang.Stmt{Op: lang.While, Value: lang.Binary(lang.Eq, lang.Reg(n.Reg), lang.Int(0)), Body: []lang.Stmt{n.Stmt}}
	if room > 1 && f.chance(busyWait) {
		loop.Body = append(loop.Body, f.block(1, 1)...)
	}
	if f.chance(loopWithJump) {
		loop = f.withJump(loop, lang.Reg(n.Reg))
	}
	return append(block, loop)
}

// withJump has a loop that waits for flag skip the rest of its last round.
func (f *freeThread) withJump(loop lang.Stmt, flag *lang.Expr) lang.Stmt {
	jump := pick(&f.dice, lang.Break, lang.Break, lang.Continue)
	if jump == lang.Break {
		loop.Value = lang.Int(1)
	}
	loop.Body = slices.Insert(loop.Body, 1, lang.Stmt{Op: lang.If, Value: flag, Body: []lang.Stmt{{Op: jump}}})
	return loop
}

// retry appends a loop that tries a compare-and-swap until it succeeds, as a lock does.
func (f *freeThread) retry(block []lang.Stmt) []lang.Stmt {
	if len(f.modes[lang.CAS]) == 0 {
		return block
	}
	swap := f.exactly(instruction{lang.CAS, f.mode(lang.CAS, f.strength())}, f.someLocation(f.t), true, false, mixed).Stmt
	swap.Expected = lang.Int(0)
	start := lang.Stmt{Op: lang.Assign, Reg: swap.Reg, Value: lang.Int(1)}
	return append(block, start, lang.Stmt{Op: lang.While, Value: lang.Reg(swap.Reg), Body: []lang.Stmt{swap}})
}

// pointerLoc holds the address of another location, from the start.
const pointerLoc = "q"

// indirect appends a store of an address, or a load of one and an access through it.
func (f *freeThread) indirect(block []lang.Stmt) []lang.Stmt {
	address := func() *lang.Expr { return lang.Pointer(locationName(f.someLocation(1))) }
	if len(f.modes[lang.Load]) == 0 || len(f.modes[lang.Store]) == 0 {
		return block
	}
	if !slices.ContainsFunc(f.init, func(b lang.Binding) bool { return b.Loc == pointerLoc }) {
		f.init = append(f.init, lang.Binding{Loc: pointerLoc, Value: address()})
	}
	f.events++
	if f.chance(publishesPointer) {
		return append(block, lang.Stmt{Op: lang.Store, Mode: f.mode(lang.Store, f.strength()), Loc: pointerLoc, Value: address()})
	}
	load := lang.Stmt{Op: lang.Load, Mode: f.mode(lang.Load, f.strength()), Loc: pointerLoc, Reg: f.newRegister()}
	use := f.anyAccess(f.someLocation(1)).Stmt
	use.Loc, use.Addr = "", lang.Reg(load.Reg)
	return append(block, load, use)
}

// instruction makes an access, which may use the registers set so far. One inside a
// branch is more often plain, since the branch may guard it.
func (f *freeThread) instruction(depth int) lang.Stmt {
	strength, writes := f.strength(), f.chance(writeShare)
	if f.chance(plainAtTop + plainPerLevel*depth) {
		strength = plain
	}
	s := f.access(f.someLocation(f.t), !writes, writes, strength).Stmt
	if s.Op == lang.FetchAdd && f.chance(rareFetch) {
		s.Op = pick(&f.dice, lang.FetchOr, lang.FetchAnd, lang.FetchXor, lang.FetchMax, lang.FetchMin)
	} else if s.Op == lang.FetchAdd && f.untouched() && f.chance(narrowFetch) {
		s.Width = pick[lang.Width](&f.dice, 8, -8, 16, -16, 32, -32)
	} else if s.Op == lang.CAS && f.chance(weakSwap) {
		s.Op = lang.WeakCAS
	}
	if len(f.known) > 0 && s.Op.Writes() && f.chance(computedValue) {
		s.Value = f.expression()
	}
	if len(f.known) > 0 && s.Op.Access() && f.chance(computedAddress) {
		s.Addr, s.Loc = lang.Binary(lang.Add, lang.Pointer(s.Loc), f.test()), ""
	}
	if s.Reg != "" && f.chance(reusedRegister) {
		s.Reg = pick(&f.dice, append([]string{""}, f.known...)...)
	} else if s.Reg != "" {
		f.known = append(f.known, s.Reg)
	}
	return s
}

// test gives 0 or 1.
func (f *freeThread) test() *lang.Expr {
	reg := lang.Reg(pick(&f.dice, f.known...))
	switch f.weighted(testWeights) {
	case anOrdering:
		return lang.Binary(pick(&f.dice, lang.Lt, lang.Le, lang.Gt, lang.Ge), reg, f.value(1))
	case twoRegisters:
		return lang.Binary(pick(&f.dice, lang.Eq, lang.Ne, lang.Lt), reg, lang.Reg(pick(&f.dice, f.known...)))
	case aNegation:
		return &lang.Expr{Op: lang.Not, X: reg}
	case twoTests:
		return lang.Binary(pick(&f.dice, lang.And, lang.Or), reg, lang.Binary(lang.Eq, lang.Reg(pick(&f.dice, f.known...)), f.value(1)))
	}
	return lang.Binary(pick(&f.dice, lang.Eq, lang.Eq, lang.Ne), reg, f.value(pick[int64](&f.dice, 1, 1, 0, 2)))
}

func (f *freeThread) expression() *lang.Expr {
	reg := lang.Reg(pick(&f.dice, f.known...))
	op := pick(&f.dice, lang.Add, lang.Mul, lang.Sub)
	switch f.weighted(expressionWeights) {
	case aCopy:
		return reg
	case aMinus:
		return &lang.Expr{Op: lang.Neg, X: reg}
	case aRareOperation:
		op = pick(&f.dice, lang.Div, lang.Mod, lang.Shl, lang.Shr, lang.BitAnd, lang.BitOr, lang.BitXor)
	}
	return lang.Binary(op, reg, pick(&f.dice, f.value(1), f.value(2), lang.Reg(pick(&f.dice, f.known...))))
}

// The kinds of statement. Accesses and the branches on them make most behaviours, and loops are
// dear to judge.
const (
	anIndirection = iota
	anAccess
	aFence
	aBranch
	anAssignment
	aWait
	aCountedLoop
	anUnordered
	anyInstruction
	aSkip
	aRetry
)

var statementWeights = []int{
	anIndirection: 4, anAccess: 8, aFence: 2, aBranch: 5, anAssignment: 1,
	aWait: 1, aCountedLoop: 1, anUnordered: 1, anyInstruction: 1, aSkip: 1, aRetry: 1,
}

// The kinds of test. Equality with a constant tells best which write a read saw.
const (
	anEquality = iota
	anOrdering
	twoRegisters
	aNegation
	twoTests
)

var testWeights = []int{anEquality: 8, anOrdering: 1, twoRegisters: 1, aNegation: 1, twoTests: 1}

// The kinds of expression. A copy is enough to carry a dependency.
const (
	aCopy = iota
	aCommonOperation
	aRareOperation
	aMinus
)

var expressionWeights = []int{aCopy: 7, aCommonOperation: 4, aRareOperation: 4, aMinus: 1}

// How often, in a hundred:
const (
	initialValue     = 15 // a program starts a location at something but 0
	withPointers     = 8  // it keeps an address in memory
	withElse         = 30 // a branch has two sides
	asSelection      = 5  // it is a "when", which only compiled code has
	withSkip         = 30 // a draw of skip is kept
	withRetry        = 40 // a draw of a retry loop is kept, which is dear to judge
	unorderedBlock   = 25 // an unordered statement is a sequence
	busyWait         = 20 // a loop that waits also does something else
	loopWithJump     = 25 // it has a break or a continue
	publishesPointer = 50 // a use of the pointer stores it
	plainAtTop       = 5  // an access is plain,
	plainPerLevel    = 15 // and more often under each branch, which may guard it
	rareFetch        = 30 // a fetch operation is no addition
	narrowFetch      = 10 // it wraps to a narrow type
	weakSwap         = 25 // a compare-and-swap is weak
	computedValue    = 30 // a write stores something that was read
	computedAddress  = 8  // an address depends on a read
	reusedRegister   = 8  // a result is dropped, or overwrites another
)
