// Package gen generates small concurrent programs: most around a cycle of po, rf,
// co and fr edges, since every counterexample is one, some as two threads that take
// turns, and the rest free-form, so that no shape is out of reach.
package gen

import (
	"github.com/leanovate/gopter"

	"github.com/fencepost-fuzz/fencepost/internal/generate/synth"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Config says which programs to generate. The zero value gives any, of up to 9
// memory statements.
type Config struct {
	// Accepts, if set, says which instructions may be used.
	Accepts func(lang.Op, lang.Mode) bool
	// MinEvents and MaxEvents bound the number of memory statements, unless what
	// is planted leaves no room.
	MinEvents, MaxEvents int
	// Plant, if set, makes adjacent statements for each program to contain. Their
	// locations "0" to "9" stand for different locations, and their registers must
	// start with "p". After its digit, a location may have "p" to keep other threads
	// from it, "w" to keep them from writing it, or "r" to have nothing write it.
	// intn(n) chooses a number below n.
	Plant func(intn func(int) int) []lang.Stmt
	// Private keeps the planted locations from the other threads.
	Private bool
	// Seam favours programs in which a third thread sees how the first two meet.
	Seam bool
	// Sparse keeps accesses to one location fewer, for a model under which coherence
	// does not rule most candidate executions out, or an update is two events.
	Sparse bool
	// Disciplined favours programs that race on sc accesses alone.
	Disciplined bool
	// RacesAreDefined makes plain accesses as common as any other, and unguarded.
	RacesAreDefined bool
	// Constants are values to write and to test for, with their neighbours.
	Constants []int64
	// Typed makes each named location always plain or always atomic, unless what is
	// planted is neither.
	Typed bool
	// Fences are the kinds of fence that the model names.
	Fences []string
	// Skeletons makes only bare cycles, for a search that chooses their modes afterwards.
	Skeletons bool
}

// A Generator makes programs. It is safe for concurrent use.
type Generator struct{ synth *synth.Generator }

// New returns a generator.
func New(c Config) *Generator { return &Generator{synth.New(synth.Config(c))} }

// Program returns the program for a seed.
func (g *Generator) Program(seed uint64) *lang.Program { return g.synth.Program(seed) }

// Decode returns the program for a fuzzer's input. Any bytes make a valid one,
// and fewer bytes tend to make a smaller one.
func (g *Generator) Decode(data []byte) *lang.Program { return g.synth.Decode(data) }

// Gen returns a gopter generator of *lang.Program, with a shrinker such as
// shrink.Programs, or nil for none.
func (g *Generator) Gen(shrinker gopter.Shrinker) gopter.Gen {
	if shrinker == nil {
		shrinker = gopter.NoShrinker
	}
	return func(p *gopter.GenParameters) *gopter.GenResult {
		return gopter.NewGenResult(g.Program(p.Rng.Uint64()), shrinker)
	}
}
