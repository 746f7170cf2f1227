package random

import (
	"github.com/leanovate/gopter"

	"github.com/fencepost-fuzz/fencepost/internal/generate/cycles"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/shrink"
)

// machineCases draws the sources of a subject whose model is a processor's, or Linux's.
type machineCases struct {
	*trial.Subject
	cycles *cycles.Generator
}

// machineSizes bound the memory statements. The largest leaves room for two critical sections in each of two threads.
var machineSizes = []int{6, 8, 10, 14}

func machineGenerator(s *trial.Subject) gopter.Gen {
	m := machineCases{s, cycles.New(s.Source.Machine, s.InOrders(), s.Plant)}
	return func(p *gopter.GenParameters) *gopter.GenResult {
		source := m.draw(p.Rng.Intn, machineSizes[p.Rng.Intn(len(machineSizes))])
		if source == nil {
			return gopter.NewEmptyResult(programType)
		}
		return gopter.NewGenResult(source, m.smaller)
	}
}

// draw may give nil.
func (m machineCases) draw(intn func(int) int, most int) *lang.Program {
	p := m.cycles.Program(intn, most)
	if p != nil && m.Source.IsTagged() {
		p = m.tagged(p)
	}
	if p == nil || m.Plant != nil && !m.Admits(p) {
		return nil
	}
	return p
}

func (m machineCases) tagged(p *lang.Program) *lang.Program {
	return program.Tags(m.Source.Fences).Tagged(p)
}

// smaller is a shrinker. Two models may also differ on a smaller program that no cut leads to, so it ends with fresh ones.
func (m machineCases) smaller(value any) gopter.Shrink {
	p := value.(*lang.Program)
	cuts := shrink.Programs(p)
	if m.Source.IsTagged() {
		inOrders := shrink.Programs(program.Untagged(p))
		cuts = func() (any, bool) {
			q, more := inOrders()
			if !more {
				return nil, false
			}
			return m.tagged(q.(*lang.Program)), true
		}
	}
	if m.Law.Kind != law.Agreement {
		return cuts
	}
	return gopter.ConcatShrinks(cuts, m.fresh(p.Events()-1))
}

// freshDraws takes about a second for a processor.
const freshDraws = 30_000

func (m machineCases) fresh(most int) gopter.Shrink {
	d, left := newDice(), freshDraws
	if m.Source.IsTagged() { // whose checks are slower
		left /= 4
	}
	intn := d.seeded(sample.Mix(1, uint64(most))).Rng.Intn
	return func() (any, bool) {
		for ; left > 0 && most > 1; left-- {
			if p := m.draw(intn, most); p != nil {
				left--
				return p, true
			}
		}
		return nil, false
	}
}
