// Package fuzz tests laws: in a campaign, as a gopter property, as a native fuzz
// target, or as a regression test of a model. The fencepost command runs its
// searches through it.
package fuzz

import (
	"context"
	"iter"
	"sync"

	"github.com/leanovate/gopter"

	"github.com/fencepost-fuzz/fencepost/internal/program/sample"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/sweep"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A pipeline checks cases of one law under one model, on one goroutine.
type pipeline struct {
	judge *trial.Judge
	dice  *dice
	// open has the generators of the programs that are screened. The screen is made on first
	// use, and is nil if the law has no use for one.
	open   []gopter.Gen
	screen func() *sweep.Screen
	// latest is the case that was last judged.
	latest trial.Case
}

func (c *cases) newPipeline() *pipeline {
	screen := sync.OnceValue(func() *sweep.Screen { return sweep.NewScreen(c.subject) })
	return &pipeline{judge: c.subject.NewJudge(), dice: newDice(), open: c.open, screen: screen}
}

// check takes one case from its key to the report. Campaigns, properties and native
// targets differ only in where the keys come from, and in who reads the report.
func (p *pipeline) check(ctx context.Context, programs gopter.Gen, key uint64, report *campaign.Report) error {
	c := p.sift(ctx, key, report)
	if c == nil {
		c = p.transform(p.generate(programs, key), key)
	}
	if c == nil {
		report.NoInstance()
		return nil
	}
	report.Begin(c.Source, c.Target)

	ruling := p.judge.Judge(ctx, c)

	if ruling.Verdict == oracle.Unsound {
		smallest, err := p.judge.Shrink(ctx, *c, ruling)
		if err != nil {
			return err
		}
		finding, err := p.judge.Describe(ctx, smallest, ruling)
		if err != nil {
			return err
		}
		report.Found(finding)
	}

	p.record(report, c, ruling)
	return nil
}

// attempts bounds the sources tried for one case.
const attempts = 64

// generate yields the sources of a key, each with the number of its attempt.
func (p *pipeline) generate(programs gopter.Gen, key uint64) iter.Seq2[uint64, *gopter.GenResult] {
	return func(yield func(uint64, *gopter.GenResult) bool) {
		for attempt := range uint64(attempts) {
			drawn := programs(p.dice.seeded(sample.Mix(key, attempt)))
			if drawn.Result != nil && !yield(attempt, drawn) {
				return
			}
		}
	}
}

// transform applies the law to the first source that has an instance of it. It
// returns nil if none has.
func (p *pipeline) transform(sources iter.Seq2[uint64, *gopter.GenResult], key uint64) *trial.Case {
	for attempt, drawn := range sources {
		if c, ok := p.judge.Choose(drawn.Result.(*lang.Program), sample.Mix(attempt, key)); ok {
			p.latest = c
			p.latest.Drawn = drawn
			return &p.latest
		}
	}
	return nil
}

// sift draws a case whose modes are open, and returns it if the screen finds modes in which it
// fails. So a key whose usual case fails always does. Most keys have none to draw.
func (p *pipeline) sift(ctx context.Context, key uint64, report *campaign.Report) *trial.Case {
	if p.open == nil || !screened(p.judge.Law, key) || p.screen() == nil {
		return nil
	}
	key = sample.Mix(key, attempts)
	c := p.transform(p.generate(p.open[key>>32%uint64(len(p.open))], key), key)
	if c == nil {
		return nil
	}
	report.Begin(c.Source, c.Target)
	tried, survives := p.screen().Sift(ctx, c, key)
	report.Screened += tried
	if !survives || p.judge.Judge(ctx, c).Verdict != oracle.Unsound {
		return nil
	}
	return c
}

// record counts a case by its verdict, its size and the rules that it used.
func (p *pipeline) record(report *campaign.Report, c *trial.Case, ruling trial.Ruling) {
	report.Count(ruling.Verdict)
	report.Sizes.Add(c.Source.Events(), 1)
	if p.judge.Rule(*c) != "" {
		report.Rules.Add(c.Site.Rule, 1)
	}
	for _, rule := range c.Used {
		report.Rules.Add(rule, 1)
	}
	if ruling.Overran {
		report.Overran()
	}
}
