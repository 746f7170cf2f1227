package prove

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/fencepost-fuzz/fencepost/internal/proof/checker"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A partition joins things into classes, each of which is named by one of its members.
type partition[T comparable] map[T]T

func (p partition[T]) find(x T) T {
	for next, joined := p[x]; joined; next, joined = p[x] {
		x = next
	}
	return x
}

func (p partition[T]) join(a, b T) {
	if a, b := p.find(a), p.find(b); a != b {
		p[b] = a
	}
}

// A place is a location as one block calls it.
type place struct {
	block int
	name  string
}

// A draft writes a program around a cycle. A block is named by one of its points. Whatever the
// cycle does not say is the same is taken to differ.
type draft struct {
	*cycle
	blocks, threads partition[int]
	places          partition[place]
	locations       map[place]string
	// written has the constant of each point that writes.
	written              map[int]int64
	constants, registers int
}

// programs gives the cycle as straight code, and then with what may keep it from racing: a
// thread goes on from a read only if that saw the write which it has in the cycle.
func (c *cycle) programs() []*lang.Program {
	d := &draft{cycle: c, blocks: partition[int]{}, threads: partition[int]{}, places: partition[place]{}}
	for _, l := range c.links {
		if l.shape.Thread() == checker.Same {
			d.blocks.join(l.from, l.to)
		}
		if l.shape.Thread() != checker.Apart {
			d.threads.join(l.from, l.to)
		}
	}
	for _, l := range c.links {
		if l.shape.SameLocation() {
			d.places.join(d.placeOf(l.from), d.placeOf(l.to))
		}
	}
	var list []*lang.Program
	for _, unordered := range []bool{false, true} {
		for _, guarded := range []bool{false, true} {
			p := d.program(guarded, unordered)
			if !slices.ContainsFunc(list, func(other *lang.Program) bool { return other.String() == p.String() }) {
				list = append(list, p)
			}
		}
	}
	return list
}

func (d *draft) placeOf(point int) place {
	at := place{block: d.blocks.find(point)}
	if s := d.points[point].statement; s != nil {
		at.name = s.Loc
	}
	return at
}

func (d *draft) program(guarded, unordered bool) *lang.Program {
	d.locations, d.written = map[place]string{}, map[int]int64{}
	d.constants, d.registers = 0, 0
	for i, p := range d.points {
		if p.writes {
			d.written[i] = int64(1 + d.pointOf(d.blocks.find(i), p.statement))
		}
	}
	p := &lang.Program{}
	for thread := range d.points {
		if d.threads.find(thread) != thread {
			continue
		}
		if code := d.thread(d.blocksOf(thread), guarded, unordered); len(code) > 0 {
			p.Threads = append(p.Threads, code)
		}
	}
	return p
}

// blocksOf lists those of a thread in the order written.
func (d *draft) blocksOf(thread int) (blocks []int) {
	rank := map[int]int{}
	for range d.points {
		for _, l := range d.links {
			first, second := d.blocks.find(l.from), d.blocks.find(l.to)
			switch l.shape.Thread() {
			case checker.Before, checker.Early:
				rank[second] = max(rank[second], rank[first]+1)
			case checker.After, checker.Late:
				rank[first] = max(rank[first], rank[second]+1)
			}
		}
	}
	for i, p := range d.points {
		if d.blocks.find(i) == i && d.threads.find(i) == thread && p.instance != nil {
			blocks = append(blocks, i)
		}
	}
	slices.SortStableFunc(blocks, func(a, b int) int { return rank[a] - rank[b] })
	return blocks
}

func (d *draft) thread(blocks []int, guarded, unordered bool) []lang.Stmt {
	if len(blocks) == 0 {
		return nil
	}
	code, guard := d.block(blocks[0])
	for len(blocks) > 1 && unordered && d.areUnordered(blocks[0], blocks[1]) {
		blocks = blocks[1:]
		next, _ := d.block(blocks[0])
		code = []lang.Stmt{{Op: lang.Unordered, Body: []lang.Stmt{branch(code), branch(next)}}}
	}
	rest := d.thread(blocks[1:], guarded, unordered)
	if guarded && guard != nil && len(rest) > 0 {
		rest = []lang.Stmt{{Op: lang.If, Value: guard, Body: rest}}
	}
	return append(code, rest...)
}

func branch(code []lang.Stmt) lang.Stmt {
	if len(code) == 1 {
		return code[0]
	}
	return lang.Stmt{Op: lang.Block, Body: code}
}

func (d *draft) areUnordered(a, b int) bool {
	return slices.ContainsFunc(d.links, func(l link) bool {
		from, to := d.blocks.find(l.from), d.blocks.find(l.to)
		return l.shape.Thread() >= checker.Beside && (from == a && to == b || from == b && to == a)
	})
}

// neverWritten is what a compare-and-swap expects if it is to fail.
const neverWritten = 99

// block gives its statements with names and constants of their own, and a test of what they read.
func (d *draft) block(block int) (code []lang.Stmt, guard *lang.Expr) {
	original := d.points[block].instance.Source
	var originals []*lang.Stmt
	lang.Walk(original, func(s *lang.Stmt) { originals = append(originals, s) })
	names := map[string]*lang.Expr{}
	code = lang.CloneBlock(original)
	lang.Walk(code, func(s *lang.Stmt) {
		at := d.pointOf(block, originals[0])
		originals = originals[1:]
		read, known := d.valueRead(at)
		expected := int64(neverWritten)
		if at < 0 || d.points[at].writes {
			expected = read
		}
		d.constants++
		value := cmp.Or(d.written[at], int64(len(d.points)+d.constants))
		s.Expected = s.Expected.Map(filler(names, expected))
		s.Value = s.Value.Map(filler(names, value))
		if s.Loc != "" {
			s.Loc = d.location(place{block, s.Loc})
		}
		if s.Reg != "" {
			s.Reg = d.register(names, s.Reg)
		}
		if known && s.Reg != "" {
			guard = lang.Binary(lang.Eq, lang.Reg(s.Reg), lang.Int(read))
		}
	})
	return code, guard
}

// filler gives each unknown that has no meaning yet a constant.
func filler(names map[string]*lang.Expr, value int64) func(*lang.Expr) *lang.Expr {
	return func(e *lang.Expr) *lang.Expr {
		if e.Op != lang.Var {
			return e
		}
		if names[e.Name.ID] == nil {
			names[e.Name.ID] = lang.Int(value)
		}
		return names[e.Name.ID]
	}
}

func (d *draft) register(names map[string]*lang.Expr, generic string) string {
	if generic == lang.Swapped { // its name is the point
		return generic
	}
	if names[generic] == nil || names[generic].Op != lang.Var {
		names[generic] = lang.Reg("r" + strconv.Itoa(d.registers))
		d.registers++
	}
	return names[generic].Name.ID
}

func (d *draft) location(at place) string {
	at = d.places.find(at)
	if d.locations[at] == "" {
		d.locations[at] = "x" + strconv.Itoa(len(d.locations))
	}
	return d.locations[at]
}

// pointOf gives the first that is a statement of a block, or -1.
func (d *draft) pointOf(block int, s *lang.Stmt) int {
	for i, p := range d.points {
		if p.statement == s && d.blocks.find(i) == block {
			return i
		}
	}
	return -1
}

func (d *draft) valueRead(point int) (value int64, known bool) {
	for _, l := range d.links {
		if l.edge == "rf" && point >= 0 && d.pointOf(d.blocks.find(l.to), d.points[l.to].statement) == point {
			return d.written[l.from], true
		}
	}
	return 0, false
}
