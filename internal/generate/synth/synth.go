// Package synth draws programs: rings, handshakes, skeletons and free-form ones. It is what stands
// behind the package gen, and behind the programs for a compiler.
package synth

import (
	"hash/fnv"
	"sync"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Config is a gen.Config, which says what each field means.
type Config struct {
	Accepts              func(lang.Op, lang.Mode) bool
	MinEvents, MaxEvents int
	Plant                func(intn func(int) int) []lang.Stmt
	Private              bool
	Seam                 bool
	Sparse               bool
	Disciplined          bool
	RacesAreDefined      bool
	Constants            []int64
	Typed                bool
	Fences               []string
	Skeletons            bool
}

// A Generator makes programs. It is safe for concurrent use.
type Generator struct {
	config Config
	// modes lists the accepted modes of each operation.
	modes [program.Ops][]lang.Mode
	// updateOps lists the read-modify-writes that have some mode.
	updateOps []lang.Op
	pool      sync.Pool
}

// New returns a generator.
func New(c Config) *Generator {
	if c.MaxEvents <= 0 {
		c.MaxEvents = max(9, c.MinEvents)
	}
	g := &Generator{config: c}
	for op := range program.Ops {
		for _, m := range op.Modes() {
			if c.Accepts == nil || c.Accepts(op, m) {
				g.modes[op] = append(g.modes[op], m)
			}
		}
		if op.RMW() && op != lang.AnyRMW && len(g.modes[op]) > 0 {
			g.updateOps = append(g.updateOps, op)
		}
	}
	if len(c.Fences) > 0 {
		g.modes[lang.Fence] = append(g.modes[lang.Fence], lang.Named)
	}
	return g
}

// Program returns the program for a seed.
func (g *Generator) Program(seed uint64) *lang.Program { return g.generate(dice{state: seed}) }

// Decode returns the program for a fuzzer's input. Any bytes make a valid one,
// and fewer bytes tend to make a smaller one.
func (g *Generator) Decode(data []byte) *lang.Program {
	hash := fnv.New64a()
	_, _ = hash.Write(data) // a hash never fails
	return g.generate(dice{state: hash.Sum64(), scripted: true, data: data})
}

// freeShare is the percentage of programs that are free-form.
const freeShare = 12

// attempts bounds the search for a program of the right size that is not plainly
// racy. The last attempt stands, whatever it is.
const attempts = 40

// generate chooses a form once, and draws programs of that form until one is worth
// checking.
func (g *Generator) generate(d dice) *lang.Program {
	b, ok := g.pool.Get().(*builder)
	if !ok {
		b = &builder{Generator: g}
		b.intnFunc = b.intn
	}
	defer g.pool.Put(b)
	b.dice = d
	form, racy := b.intn(100), b.chance(racyShare) || g.config.RacesAreDefined || g.config.Skeletons
	for attempt := 1; ; attempt++ {
		if attempt > 4 {
			b.scripted = false // spent bytes would make the same program for ever
		}
		b.begin()
		switch {
		case g.config.Skeletons:
			b.skeleton()
		case form >= 100-freeShare:
			b.freeForm()
		case form >= 100-freeShare-b.handshakeShare():
			b.handshake()
		default:
			b.ring()
		}
		fits := b.events >= g.config.MinEvents && b.events <= max(g.config.MaxEvents, len(b.planted)+2)
		if !fits && attempt < attempts {
			continue
		}
		p := b.finish()
		wasted := !racy && b.plainlyRacy(p) || b.crowded(p)
		if !wasted || attempt == attempts {
			return p
		}
	}
}

// How often, in a hundred:
const (
	racyShare = 2 // a program may plainly race, so that what is undefined is tested too
)
