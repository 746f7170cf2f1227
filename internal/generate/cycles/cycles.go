// Package cycles draws programs for a processor, or for Linux. Each is built on a cycle that passes through every thread:
//
//	store.rlx x, 1     a = load.rlx y
//	fence.w_w          b = load.rlx *(&x + (a ^ a))
//	store.rlx y, 1
//
// A model is a list of the ways to keep two accesses in order. To show one of them, a thread must use it, and the other
// threads must keep their own order somehow. So the first thread is drawn freely, and the others mostly do one thing.
package cycles

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Generator makes programs. It is safe for concurrent use.
type Generator struct {
	machine *arch.Machine
	plant   func(intn func(int) int) []lang.Stmt
	// ordinary has the loads and the stores that are in no pair or section, and exclusive those of pairs.
	ordinary, exclusive [roles][]lang.Stmt
	updates, fences     []lang.Stmt
	// full is the strongest of the fences, if it is known.
	full     []lang.Stmt
	sections []section
	// queries ask whether a lock is held.
	queries []lang.Stmt
}

// New takes instructions without their operands. Those of Linux have orders in place of tags; see program.Tags.
// plant is as in gen.Config, and may be nil.
func New(m *arch.Machine, instructions []lang.Stmt, plant func(intn func(int) int) []lang.Stmt) *Generator {
	g := &Generator{machine: m, plant: plant, sections: sectionsOf(instructions)}
	for _, s := range instructions {
		switch {
		case slices.ContainsFunc(g.sections, func(c section) bool { return c.opens.Equal(s) || c.closes.Equal(s) }):
		case s.Mode == lang.Spin && s.Op == lang.Load:
			g.queries = append(g.queries, s)
		case s.Mode == lang.Spin:
		case s.Mode == lang.SRCU:
			s.Loc, s.Value = srcuStruct, lang.Int(0)
			g.fences = append(g.fences, s)
		case s.Op == lang.Fence:
			g.fences = append(g.fences, s)
			if s.Kind == m.FullFence {
				g.full = []lang.Stmt{s}
			}
		case s.Op.RMW():
			g.updates = append(g.updates, s)
		case s.Exclusive:
			g.exclusive[roleOf(&s)] = append(g.exclusive[roleOf(&s)], s)
		default:
			g.ordinary[roleOf(&s)] = append(g.ordinary[roleOf(&s)], s)
		}
	}
	return g
}

// attempts bounds the search for a program that is small enough.
const attempts = 40

// Program has at most so many memory statements, beyond those that are planted. It is nil if none was found.
// intn(n) chooses a number below n.
func (g *Generator) Program(intn func(int) int, most int) *lang.Program {
	for range attempts {
		b := builder{Generator: g, intn: intn}
		if p := b.program(); p.Events()-b.planted <= most {
			return p
		}
	}
	return nil
}

// A role is what an access does on the cycle. An update can take either.
type role uint8

const (
	reader role = iota
	writer
	roles
)

func roleOf(s *lang.Stmt) role {
	if s.Op.Writes() {
		return writer
	}
	return reader
}

// An end is an access at which the cycle enters a thread, or leaves it.
type end struct {
	role role
	loc  string
}

// A builder makes one program.
type builder struct {
	*Generator
	intn func(int) int
	// locations counts the names given out, and values has the last that was written to each.
	locations int
	values    map[string]int64
	planted   int
}

// How often each number of threads is drawn, from 0. Nearly every rule of a model shows with two, and cumulativity with three.
var threadOdds = []int{0, 1, 66, 29, 4}

// How often, in a hundred:
const (
	readShare    = 65 // the neighbour of a write is a read
	detourShare  = 10 // one more thread writes a location, so that a thread can see two values there
	sectionShare = 45 // the program has critical sections, if the machine has any
)

func (b *builder) program() *lang.Program {
	b.values = map[string]int64{}
	p := &lang.Program{Arch: b.machine.Name}
	block, entry, exit := b.first()
	p.Threads = append(p.Threads, block)
	for left := b.weighted(threadOdds) - 1; left > 0; left-- {
		from, to := end{b.beside(exit.role), exit.loc}, end{role(b.intn(2)), b.location()}
		if left == 1 {
			to = end{b.beside(entry.role), entry.loc}
		}
		t := b.newThread(b.chance(freeShare))
		exit = t.lead(from, to, left > 1)
		p.Threads = append(p.Threads, t.finish())
	}
	if b.chance(detourShare) {
		t := b.newThread(false)
		t.add(t.plain(writer), b.knownLocation())
		p.Threads = append(p.Threads, t.finish())
	}
	if len(b.sections) > 0 && b.chance(sectionShare) {
		b.addSections(p)
	}
	return p
}

// first makes the thread that the program is about.
func (b *builder) first() (block []lang.Stmt, entry, exit end) {
	t := b.newThread(true)
	if b.plant != nil {
		entry, exit = t.around(b.plant(b.intn))
	} else {
		entry = end{role(b.intn(2)), b.location()}
		exit = t.lead(entry, end{role(b.intn(2)), b.location()}, true)
	}
	return t.finish(), entry, exit
}

// beside gives the role of a neighbour on the cycle, in another thread. No edge joins two reads.
func (b *builder) beside(r role) role {
	if r == writer && b.chance(readShare) {
		return reader
	}
	return writer
}

func (b *builder) location() string {
	b.locations++
	return "x" + strconv.Itoa(b.locations)
}

func (b *builder) knownLocation() string { return "x" + strconv.Itoa(1+b.intn(max(1, b.locations))) }

// value is one that no other write to a location has.
func (b *builder) value(loc string) *lang.Expr {
	b.values[loc]++
	return lang.Int(b.values[loc])
}

// around makes a thread of some planted statements, with an access before them or after them if the cycle needs one.
func (t *thread) around(planted []lang.Stmt) (entry, exit end) {
	var ends []end
	slots := map[string]string{}
	lang.Walk(planted, func(s *lang.Stmt) {
		if s.Op.Memory() {
			t.planted++
		}
		if s.Loc == "" {
			return
		}
		isPrivate, slot := strings.Contains(s.Loc, "p"), s.Loc[:1]
		switch {
		case slots[slot] != "":
		case s.Mode == lang.Spin:
			slots[slot] = locks[len(slots)%len(locks)]
		default:
			slots[slot] = t.location()
		}
		s.Loc = slots[slot]
		if !isPrivate && s.Mode != lang.Spin {
			ends = append(ends, end{roleOf(s), s.Loc})
		}
	})
	side := func(beyond func(end)) end {
		if len(ends) > 0 && t.chance(50) {
			return pick(t.builder, ends)
		}
		e := end{role(t.intn(2)), t.location()}
		beyond(e)
		return e
	}
	entry = side(func(e end) {
		t.add(t.anyAccess(e.role), e.loc)
		t.maybeFence()
	})
	t.block = append(t.block, planted...)
	lang.Walk(planted, func(s *lang.Stmt) {
		if s.Reg != "" {
			t.results = append(t.results, s.Reg)
		}
	})
	exit = side(func(e end) { t.step(e) })
	return entry, exit
}

// chance is true so many times in a hundred.
func (b *builder) chance(percent int) bool { return b.intn(100) < percent }

func pick[T any](b *builder, options []T) T { return options[b.intn(len(options))] }

func (b *builder) weighted(odds []int) int { return sample.Weighted(b.intn, odds) }
