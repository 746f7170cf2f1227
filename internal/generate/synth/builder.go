package synth

import (
	"slices"
	"strconv"

	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A builder holds the program being made.
type builder struct {
	*Generator
	dice
	palette
	intnFunc func(int) int
	threads  [][]node
	init     []lang.Binding
	planted  []lang.Stmt
	// written counts the values given to each location's writes.
	written []int64
	promises
	events, regs int
}

// A node is a statement of a thread that is still a flat list.
type node struct {
	lang.Stmt
	loc int // -1 if none
	// joined nodes stay next to the one before them.
	joined, planted bool
	// guard, if set, is the condition on which the rest of the thread runs.
	guard *lang.Expr
}

func (b *builder) begin() {
	b.threads = b.threads[:0]
	b.written = b.written[:0]
	b.init = nil
	b.planted = nil
	b.events = 0
	b.regs = 0
	b.promises = promises{}
	b.drawPalette()
	if b.config.Plant != nil {
		b.planted = b.config.Plant(b.intnFunc)
		b.suitPlanted()
	}
}

func (b *builder) newThread() *[]node {
	n := len(b.threads)
	b.threads = slices.Grow(b.threads, 1)[:n+1]
	b.threads[n] = b.threads[n][:0]
	return &b.threads[n]
}

func (b *builder) newLocation() int {
	b.written = append(b.written, 0)
	return len(b.written) - 1
}

// someLocation chooses one that thread t may use.
func (b *builder) someLocation(t int) int {
	for range 4 {
		if loc := b.intn(max(1, len(b.written))); loc < len(b.written) && (t == 0 || b.private>>loc&1 == 0) {
			return loc
		}
	}
	return b.newLocation()
}

func locationName(loc int) string {
	if letters := "xyzwvu"; loc < len(letters) {
		return letters[loc : loc+1]
	}
	return "x" + strconv.Itoa(loc)
}

func (b *builder) newRegister() string {
	const letters = "abcdefghijklmno"
	b.regs++
	if b.regs <= len(letters) {
		return letters[b.regs-1 : b.regs]
	}
	return "r" + strconv.Itoa(b.regs)
}

// neverWritten is what a compare-and-swap expects in order to fail.
const neverWritten = 9

// access makes one that reads, writes or does both. It is sometimes an update
// when a load or a store would do.
func (b *builder) access(loc int, reads, writes bool, s strength) node {
	n := node{Stmt: lang.Stmt{Op: lang.Load, Loc: locationName(loc)}, loc: loc}
	switch canUpdate := len(b.updateOps) > 0 && s != plain; {
	case canUpdate && (reads && writes || b.chance(b.updates)):
		n.Op = pick(&b.dice, lang.Xchg, lang.Xchg, lang.FetchAdd, lang.CAS)
		if n.Op == lang.CAS {
			n.Expected = b.value(int64(b.intn(2)))
		}
		if !writes && b.chance(failingRead) {
			n.Op, n.Expected = lang.CAS, lang.Int(neverWritten)
		}
		if len(b.modes[n.Op]) == 0 {
			n.Op, n.Expected = pick(&b.dice, b.updateOps...), nil
			if n.Op.Compares() {
				n.Expected = lang.Int(0)
			}
		}
	case writes:
		n.Op = lang.Store
	}
	if len(b.modes[n.Op]) == 0 {
		return node{Stmt: lang.Stmt{Op: lang.Skip}, loc: loc}
	}
	n.Mode = b.mode(n.Op, s)
	if n.Op == lang.CAS && b.chance(ownFailureMode) {
		n.FailMode = b.mode(n.Op, mixed)
		if !n.Valid() {
			n.FailMode = lang.NoMode
		}
	}
	return b.complete(n)
}

// complete gives an access its register and its value.
func (b *builder) complete(n node) node {
	if n.Op.Reads() {
		n.Reg = b.newRegister()
	}
	if n.Op.Writes() { // distinct values, so that a state shows who read whom
		b.written[n.loc]++
		n.Value = b.value(b.written[n.loc])
	}
	b.events++
	return n
}

// value is the usual one, or as often as the palette says, an odd one.
func (b *builder) value(usual int64) *lang.Expr {
	if b.oddValues > 0 && b.chance(b.oddValues) {
		return lang.Int(sample.Value(b.intnFunc, b.config.Constants))
	}
	return lang.Int(usual)
}

// initialise gives a location its initial value, unless it has one.
func (b *builder) initialise(loc int, value *lang.Expr) {
	name := locationName(loc)
	if !slices.ContainsFunc(b.init, func(other lang.Binding) bool { return other.Loc == name }) {
		b.init = append(b.init, lang.Binding{Loc: name, Value: value})
	}
}

// await makes the rest of a thread wait for a test of what n reads: by a branch,
// or as often as the palette says, by repeating n.
func (b *builder) await(n *node, op lang.Operator, value *lang.Expr) {
	test := lang.Binary(op, lang.Reg(n.Reg), value)
	passesAtOnce := op.Apply(0, value.Value) != 0 // a register starts at 0
	canSpin := !n.planted && n.Op == lang.Load && !passesAtOnce
	if !canSpin || !b.chance(b.spins) {
		n.guard = test
		return
	}
	fails := map[lang.Operator]lang.Operator{lang.Eq: lang.Ne, lang.Ne: lang.Eq}[op]
	n.Stmt = lang.Stmt{Op: lang.While, Value: lang.Binary(fails, test.X, value), Body: []lang.Stmt{n.Stmt}}
}

// placeSlots gives each planted location one of its own, and counts them.
func (b *builder) placeSlots(locs *[10]int) (slots int) {
	lang.Walk(b.planted, func(s *lang.Stmt) {
		if hasSlot(s) {
			slots = max(slots, slot(s)+1)
		}
	})
	for i := range slots {
		locs[i] = b.newLocation()
	}
	b.promise(locs)
	return slots
}

// A site is a planted access, in or under planted statement number at.
type site struct {
	*lang.Stmt
	at int
}

// plantedSites lists the first of them in store.
func (b *builder) plantedSites(store []site) []site {
	for at := range b.planted {
		lang.Walk(b.planted[at:at+1], func(s *lang.Stmt) {
			if hasSlot(s) && len(store) < cap(store) {
				store = append(store, site{s, at})
			}
		})
	}
	return store
}

func (b *builder) plantsPlain() (found bool) {
	lang.Walk(b.planted, func(s *lang.Stmt) { found = found || s.Mode == lang.NA })
	return found
}

// sharesPlain reports whether other threads may use a planted plain location.
func (b *builder) sharesPlain() bool { return b.plain&^b.private != 0 }

func (b *builder) anyAccess(loc int) node {
	writes := b.chance(writeShare)
	return b.access(loc, !writes, writes, b.strength())
}

// fence appends one, so many times in a hundred.
func (b *builder) fence(thread []node, percent int) []node {
	if !b.chance(percent) || len(b.modes[lang.Fence]) == 0 {
		return thread
	}
	b.events++
	s := lang.Stmt{Op: lang.Fence, Mode: b.mode(lang.Fence, b.strength())}
	if kinds := b.config.Fences; len(kinds) > 0 && (s.Mode == lang.Named || b.chance(namedFence)) {
		s.Mode, s.Kind = lang.Named, pick(&b.dice, kinds...)
	}
	return append(thread, node{Stmt: s, loc: -1})
}

// hasSlot is false of a planted access to an object that is allocated.
func hasSlot(s *lang.Stmt) bool { return s.Loc != "" }

// slot is the number of a planted statement's location.
func slot(s *lang.Stmt) int { return int(s.Loc[0]-'0') % 10 }

// plant appends the planted statements, with each slot at its location.
func (b *builder) plant(thread []node, locs *[10]int) []node {
	for i := range b.planted {
		n := node{Stmt: b.planted[i], loc: -1, joined: i > 0, planted: true}
		place := func(s *lang.Stmt) {
			if hasSlot(s) {
				n.loc = locs[slot(s)]
				s.Loc = locationName(n.loc)
			}
			if s.Op.Memory() {
				b.events++
			}
		}
		place(&n.Stmt)
		n.Body, n.Else = lang.CloneBlock(n.Body), lang.CloneBlock(n.Else)
		lang.Walk(n.Body, place)
		lang.Walk(n.Else, place)
		thread = append(thread, n)
	}
	return thread
}

// insert puts nodes before position at of thread t, or later if that would part
// joined ones. It returns where they went.
func (b *builder) insert(t, at int, nodes ...node) int {
	for at < len(b.threads[t]) && b.threads[t][at].joined {
		at++
	}
	b.threads[t] = slices.Insert(b.threads[t], at, nodes...)
	return at
}

func (b *builder) finish() *lang.Program {
	total := 0
	for _, thread := range b.threads {
		total += len(thread)
	}
	p, store := &lang.Program{Init: b.init, Threads: make([][]lang.Stmt, len(b.threads))}, make([]lang.Stmt, total)
	for t, thread := range b.threads {
		p.Threads[t], store = nest(store[:0:len(thread)], thread), store[len(thread):]
	}
	b.keepPromises(p)
	return p
}

func nest(block []lang.Stmt, nodes []node) []lang.Stmt {
	for i := range nodes {
		block = append(block, nodes[i].Stmt)
		if nodes[i].guard != nil && i+1 < len(nodes) {
			return append(block, lang.Stmt{Op: lang.If, Value: nodes[i].guard, Body: nest(nil, nodes[i+1:])})
		}
	}
	return block
}

// How often, in a hundred:
const (
	failingRead    = 45 // an update that stands for a read is a compare-and-swap that fails
	ownFailureMode = 20 // a compare-and-swap has a failure mode
	writeShare     = 55 // an access writes: a cycle needs more writes than reads
	namedFence     = 50 // a fence is of a kind that the model names, if it has any
)
