// Package random supplies the cases of a law from generated programs.
package random

import (
	"context"
	"iter"
	"sync"

	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/pipeline"
	"github.com/fencepost-fuzz/fencepost/internal/search/sweep"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/leanovate/gopter"
)

// Task is the numbered cases. If hurried, the first finding is all that is wanted.
func (c *Cases) Task(hurried bool) campaign.Task {
	return campaign.Task{Law: c.subject.Law, NewWorker: func() campaign.Worker {
		p := c.Pipeline()
		p.Samples = pipeline.Usually
		if hurried {
			p.Samples = pipeline.InAHurry
		}
		return p.Check
	}}
}

// Pipeline checks the numbered cases, on one goroutine.
func (c *Cases) Pipeline() pipeline.Pipeline {
	s := c.newSupplier(c.numbered)
	s.open = c.open
	return pipeline.Pipeline{Judge: s.Judge, Supplier: s}
}

// Decoder checks the case that a native fuzzer's bytes stand for. Nothing is screened: the bytes
// must be the case, or the fuzzer could neither steer nor minimise it.
func (c *Cases) Decoder() func(ctx context.Context, data []byte, report *campaign.Report) error {
	s := c.newSupplier(nil)
	return func(ctx context.Context, data []byte, report *campaign.Report) error {
		s.pick = func(_, _ uint64) (gopter.Gen, uint64) { return c.decoded(data) }
		return pipeline.Pipeline{Judge: s.Judge, Supplier: s}.Check(ctx, 0, 0, report)
	}
}

// A supplier draws a source, and applies the law to it.
type supplier struct {
	pipeline.ByTheLaw
	dice *dice
	// pick gives the generator and the key of a case.
	pick func(seed, n uint64) (gopter.Gen, uint64)
	// open has the generators of the programs that are screened. The screen is made on first
	// use, and is nil if the law has no use for one.
	open   []gopter.Gen
	screen func() *sweep.Screen
	// latest saves making a case on the heap each time.
	latest trial.Case
}

func (c *Cases) newSupplier(pick func(seed, n uint64) (gopter.Gen, uint64)) *supplier {
	screen := sync.OnceValue(func() *sweep.Screen { return sweep.NewScreen(c.subject) })
	return &supplier{ByTheLaw: pipeline.ByTheLaw{Judge: c.subject.NewJudge()}, dice: newDice(), pick: pick, screen: screen}
}

func (s *supplier) Cases(ctx context.Context, seed, n uint64, report *campaign.Report) iter.Seq2[*trial.Case, error] {
	return func(yield func(*trial.Case, error) bool) {
		programs, key := s.pick(seed, n)
		c := s.sift(ctx, key, report)
		if c == nil {
			c = s.draw(programs, key)
		}
		if c == nil {
			report.NoInstance()
			return
		}
		yield(c, nil)
	}
}

// attempts bounds the sources tried for one case.
const attempts = 64

// draw applies the law to the first source of a key that has an instance of it. It returns nil
// if none has.
func (s *supplier) draw(programs gopter.Gen, key uint64) *trial.Case {
	for attempt := range uint64(attempts) {
		drawn := programs(s.dice.seeded(sample.Mix(key, attempt)))
		if drawn.Result == nil {
			continue
		}
		if c, ok := s.Choose(drawn.Result.(*lang.Program), sample.Mix(attempt, key)); ok {
			s.latest = c
			s.latest.Drawn = drawn
			return &s.latest
		}
	}
	return nil
}

// sift draws a case whose modes are open, and returns it if the screen finds modes in which it
// fails. So a key whose usual case fails always does. Most keys have none to draw.
func (s *supplier) sift(ctx context.Context, key uint64, report *campaign.Report) *trial.Case {
	if s.open == nil || !screened(s.Law, key) || s.screen() == nil {
		return nil
	}
	key = sample.Mix(key, attempts)
	c := s.draw(s.open[key>>32%uint64(len(s.open))], key)
	if c == nil {
		return nil
	}
	report.Begin(c.Source, c.Target)
	tried, survives := s.screen().Sift(ctx, c, key)
	report.Screened += tried
	if !survives || s.Judge.Judge(ctx, c).Verdict != oracle.Unsound {
		return nil
	}
	return c
}
