// Package variant generates programs for a compiler. Compiling a thread costs as much as
// many checks, so programs come in families: each thread of one program is varied many
// times, and every choice of a variant for each thread is a member. The variants give an
// optimiser something to do, and each has a spelling of its own.
package variant

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/generate/synth"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/write/csource"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Members is the number of programs in a family. With two threads, each variant is in 32.
const Members = 1024

// A Family is some programs that share their threads.
type Family struct {
	// All has each variant of the first thread, then each of the second, and so on.
	All      *lang.Program
	Spelling csource.Spelling
	counts   []int
}

// Member gives the threads of All that make up the n-th program.
func (f *Family) Member(n int) (threads []int) {
	choices := 1
	for _, count := range f.counts {
		choices *= count
	}
	const scatter = 7919 // a prime, so that the first few members have many variants
	n = n * scatter % choices
	first := 0
	for _, count := range f.counts {
		threads = append(threads, first+n%count)
		first += count
		n /= count
	}
	return threads
}

// A Generator makes families. It is safe for concurrent use.
type Generator struct {
	accepts func(lang.Op, lang.Mode) bool
	dialect csource.Dialect
	bases   *synth.Generator
	// Statics gives every family some.
	Statics bool
}

// The most that a family starts from. Variants add to it.
const (
	maxBaseEvents  = 7
	maxBaseThreads = 4
)

// New returns a generator of programs in the instructions that are accepted.
func New(accepts func(lang.Op, lang.Mode) bool, d csource.Dialect, typed bool) *Generator {
	return &Generator{accepts: accepts, dialect: d, bases: synth.New(synth.Config{Accepts: accepts, MaxEvents: maxBaseEvents, Sparse: true, Typed: typed})}
}

// A maker holds the family being made.
type maker struct {
	*Generator
	*rand.Rand
	habits
	base *lang.Program
	// locations lists the base's that only atomics access, and that hold numbers.
	locations []string
	// thread is the variant being made, and fresh counts its new registers.
	thread []lang.Stmt
	fresh  int
}

func (m *maker) chance(percent int) bool { return m.IntN(100) < percent }

func pick[T any](m *maker, options ...T) T { return options[m.IntN(len(options))] }

// Family returns the one for a seed.
func (g *Generator) Family(seed uint64) *Family {
	m := &maker{Generator: g, Rand: rand.New(rand.NewPCG(seed, 0))}
	start := pick(m, m.ring, m.ring, m.ring, m.handshake, m.handshake, m.handshake, m.generated, m.generated)
	for {
		m.drawHabits()
		if f := m.family(start()); f != nil {
			return f
		}
		start = m.generated // which keeps to what is accepted
	}
}

// family varies the threads that draw gives. It gives nil if the base will not do.
func (m *maker) family(draw func(t int) []lang.Stmt) *Family {
	threads := len(m.base.Threads)
	if threads < 2 || threads > maxBaseThreads || !m.writable(m.base) {
		return nil
	}
	m.base.Init = append(m.base.Init, lang.Binding{Loc: input, Value: lang.Int(1)})
	f := &Family{All: &lang.Program{Init: m.base.Init}, Spelling: m.spelling(), counts: slices.Repeat([]int{1}, threads)}
	for t, choices := 0, 1; choices < Members; t = (t + 1) % threads {
		choices += choices / f.counts[t]
		f.counts[t]++
	}
	for t, count := range f.counts {
		seen := map[string]bool{}
		for range count {
			f.All.Threads = append(f.All.Threads, m.variant(t, draw, seen))
		}
	}
	if !m.accepted(f.All) || !m.writable(f.All) {
		return nil
	}
	return f
}

func (m *maker) writable(p *lang.Program) bool {
	_, err := csource.Write(p, csource.Spelling{}, m.dialect, "")
	return err == nil
}

// spelling keeps to narrow types only if the variants leave room in them.
func (m *maker) spelling() csource.Spelling {
	s := csource.Spelling{
		Storage: csource.Storage(m.IntN(int(csource.Storages))), Width: csource.Width(m.IntN(int(csource.Widths))),
		Volatile: m.chance(volatileShare), Arguments: m.chance(argumentsShare),
	}
	if m.Statics {
		s.Storage = csource.PlainStatic + s.Storage%2
	}
	if bound, _ := program.Magnitude(m.base); bound > 1<<22 {
		s.Width = csource.Wide
	}
	return s
}

// attempts bounds the search for a variant that is new, and not much larger than the base.
const attempts = 8

func (m *maker) variant(t int, draw func(t int) []lang.Stmt, seen map[string]bool) []lang.Stmt {
	for range attempts {
		m.fresh = 0
		m.thread = draw(t)
		before := count(m.thread, lang.Op.Memory)
		for range pick(m, 0, 1, 1, 1, 2, 2, 3) {
			pick(m, m.edits...)(m)
		}
		m.spell()
		alone := &lang.Program{Init: m.base.Init, Threads: [][]lang.Stmt{m.thread}}
		text := alone.String() + fmt.Sprint(csource.Styles(alone))
		if !seen[text] && count(m.thread, lang.Op.Memory) <= before+7-len(m.base.Threads)*3/2 && m.admits(alone) {
			seen[text] = true
			return m.thread
		}
	}
	return draw(t)
}

func (m *maker) accepted(p *lang.Program) bool {
	valid := true
	p.Walk(func(_ int, s *lang.Stmt) {
		accepted := !s.Op.Memory() || program.HasModes(s, m.accepts)
		valid = valid && s.Valid() && accepted
	})
	return valid
}

// admits also refuses what tends to leave the verdict unknown: a loop that writes in every
// round, and several of the updates that a compiler may make loops of.
func (m *maker) admits(p *lang.Program) bool {
	settles := count(p.Threads[0], func(op lang.Op) bool { return op != lang.FetchAdd && program.Fetches(op) }) <= 1
	p.Walk(func(_ int, s *lang.Stmt) {
		if waits(s) {
			lang.Walk(s.Body, func(inner *lang.Stmt) { settles = settles && (!inner.Op.Writes() || inner.Op.Compares()) })
		}
	})
	return settles && m.accepted(p) && lang.Escape(p.Threads[0]) == nil && m.writable(p)
}

// count gives the most of some operations on any way through a block, with two rounds of each loop.
func count(block []lang.Stmt, counts func(lang.Op) bool) (n int) {
	for _, s := range block {
		switch {
		case counts(s.Op):
			n++
		case s.Op == lang.While:
			n += 2 * count(s.Body, counts)
		default:
			n += max(count(s.Body, counts), count(s.Else, counts))
		}
	}
	return n
}

// spell chooses how the variant is written.
func (m *maker) spell() {
	lang.Walk(m.thread, func(s *lang.Stmt) {
		if m.chance(m.styled) {
			s.Style |= pick[int16](m, csource.Terse, csource.Terse, csource.Legacy)
		}
	})
	switch block, from := m.anywhere(); {
	case !m.chance(m.helpers):
	case m.chance(atomicsInHelpers) && hasPlain(m.thread): // as a library keeps its atomics, apart from its user's data
		lang.Walk(m.thread, func(s *lang.Stmt) {
			if !hasPlain([]lang.Stmt{*s}) && s.Op != lang.Assign {
				s.Style |= csource.InHelper
			}
		})
	default:
		for i := from; i < min(len(*block), from+1+m.IntN(4)); i++ {
			(*block)[i].Style |= csource.InHelper
		}
	}
}

func hasPlain(block []lang.Stmt) (found bool) {
	lang.Walk(block, func(s *lang.Stmt) { found = found || s.Mode == lang.NA && s.Loc != input })
	return found
}

// How often, in a hundred:
const (
	volatileShare    = 10 // variables are volatile, which stops most optimisations
	argumentsShare   = 25 // a helper gets its variables by address
	atomicsInHelpers = 50 // the helpers of a thread with plain accesses hold just its atomics
)
