package gen

import (
	"slices"
	"strconv"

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
	// private has a bit for each location that only the first thread may use.
	private      uint64
	events, regs int
	// seamUpdate asks that the second thread be entered by an update.
	seamUpdate bool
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
	b.threads, b.written, b.init, b.planted = b.threads[:0], b.written[:0], nil, nil
	b.events, b.regs, b.private, b.seamUpdate = 0, 0, 0, false
	b.drawPalette()
	if b.config.Plant != nil {
		b.planted = b.config.Plant(b.intnFunc)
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
	if b.regs++; b.regs <= len(letters) {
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
	switch canUpdate := len(b.modes[lang.CAS]) > 0 && s != plain; {
	case canUpdate && (reads && writes || b.chance(b.updates)):
		if n.Op = pick(&b.dice, lang.Xchg, lang.Xchg, lang.FetchAdd, lang.CAS); n.Op == lang.CAS {
			n.Expected = lang.Int(int64(b.intn(2)))
		}
		if !writes && b.chance(45) {
			n.Op, n.Expected = lang.CAS, lang.Int(neverWritten)
		}
	case writes:
		n.Op = lang.Store
	}
	if len(b.modes[n.Op]) == 0 {
		return node{Stmt: lang.Stmt{Op: lang.Skip}, loc: loc}
	}
	if n.Mode = b.mode(n.Op, s); n.Op == lang.CAS && b.chance(10) {
		if n.FailMode = b.mode(n.Op, b.strength()); !n.Valid() {
			n.FailMode = lang.NoMode
		}
	}
	if n.Op.Reads() {
		n.Reg = b.newRegister()
	}
	if n.Op.Writes() { // distinct values, so that a state shows who read whom
		b.written[loc]++
		n.Value = lang.Int(b.written[loc])
	}
	b.events++
	return n
}

func (b *builder) anyAccess(loc int) node {
	writes := b.chance(55)
	return b.access(loc, !writes, writes, b.strength())
}

// fence appends one, so many times in a hundred.
func (b *builder) fence(thread []node, percent int) []node {
	if !b.chance(percent) || len(b.modes[lang.Fence]) == 0 {
		return thread
	}
	b.events++
	return append(thread, node{Stmt: lang.Stmt{Op: lang.Fence, Mode: b.mode(lang.Fence, b.strength())}, loc: -1})
}

// slot is the number of a planted statement's location.
func slot(s *lang.Stmt) int { return int(s.Loc[0]-'0') % 10 }

// plant appends the planted statements, with each slot at its location.
func (b *builder) plant(thread []node, locs *[10]int) []node {
	for i := range b.planted {
		n := node{Stmt: b.planted[i], loc: -1, joined: i > 0, planted: true}
		place := func(s *lang.Stmt) {
			if s.Op.Access() {
				n.loc = locs[slot(s)]
				s.Loc = locationName(n.loc)
			}
			if s.Op.Memory() {
				b.events++
			}
		}
		place(&n.Stmt)
		lang.Walk(n.Body, place)
		lang.Walk(n.Else, place)
		thread = append(thread, n)
	}
	return thread
}

// insert puts nodes before position at of thread t, or later if that would part
// joined ones.
func (b *builder) insert(t, at int, nodes ...node) {
	for at < len(b.threads[t]) && b.threads[t][at].joined {
		at++
	}
	b.threads[t] = slices.Insert(b.threads[t], at, nodes...)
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
