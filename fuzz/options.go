// Package fuzz tests laws: in a campaign, as a gopter property, as a native fuzz
// target, or as a regression test of a model. The fencepost command runs its
// searches through it.
package fuzz

import (
	"cmp"
	"errors"
	"time"

	"github.com/leanovate/gopter"
	"github.com/rs/zerolog"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/random"
	"github.com/fencepost-fuzz/fencepost/internal/search/regress"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// Options say what to test, and for how long.
type Options struct {
	// Model, if nil, is the one that a scheme is "from", and rc11ex86 for any other
	// law. Laws are all the built-in ones if empty.
	Model *oracle.Model
	Laws  []*transform.Law
	// Time and Checks, which is per law, bound the run if they are not zero.
	Time   time.Duration
	Checks uint64
	// First leaves a law at its first finding.
	First bool
	// Seed 0 means that of the campaign in Dir, or 1, unless ExactSeed is set.
	Seed uint64
	// Jobs is the number of workers, or 0 for one a core.
	Jobs int
	// Dir, if set, is where findings are stored, and where a campaign is continued.
	Dir string

	// TargetModel, if set, replaces the model that each scheme or the Compiler targets.
	TargetModel *oracle.Model

	// ExactSeed takes a Seed of 0 as it is.
	ExactSeed bool
	// Shard takes only the cases with that number modulo Shards, if Shards is not 0.
	Shard, Shards uint64
	// Typed keeps each location of a source always plain or always atomic, as OCaml,
	// Java and Go do.
	Typed bool
	// Programs, if set, generates the sources, as *lang.Program. Several goroutines
	// call it, and it must draw all its randomness from its parameters. A source is
	// passed over if the model lacks one of its instructions, or if the law does not
	// apply. A failure is shrunk by the generator's own shrinker and then by
	// shrink.Programs, and stays within its sieve.
	Programs gopter.Gen
	// Compiler, if set, is the command of a C compiler, rustc, opt or llc for Campaign and Run to test, as the
	// law "cc". Laws may then be empty, and a nil Model is c-common for it. It is split into
	// words as a shell would split it. Its sources are its own, and not those of Programs.
	Compiler string
	// Known, if set, is a directory of findings. Campaign marks those of the same causes as Known, and they are
	// not Surprising. It lists as Fixed those that the Compiler no longer shows.
	Known string
	// SurvivePanics counts a case that panics as unknown, saves it under Dir, and goes on.
	SurvivePanics bool
	// Log gets a line for each finding, and any warning. The zero value is silent.
	Log zerolog.Logger
	// Progress, if set, is called several times a second.
	Progress func(*Summary)
}

func (o *Options) check() error {
	if o.Shard >= max(o.Shards, 1) {
		return textfile.Usagef("there is no shard %d of %d; they are numbered from 0", o.Shard, o.Shards)
	}
	if o.Programs != nil {
		return random.CheckType(o.Programs)
	}
	return nil
}

// resolve checks the options of a search that tests no compiler, and fills in the laws.
func (o *Options) resolve() error {
	if o.Compiler != "" {
		return textfile.Usagef("only a campaign can test a compiler")
	}
	if len(o.Laws) == 0 {
		o.Laws = regress.DefaultLaws(o.Model, o.TargetModel)
	}
	return o.check()
}

// fallBack fills in the model, for a search in which no law may bring its own.
func (o *Options) fallBack() (err error) {
	if o.Model == nil {
		o.Model, err = oracle.Load(oracle.Default)
	}
	return err
}

// A binding is a law under its model: its subject, or why it was skipped.
type binding struct {
	law     *law.Law
	model   *engine.Model
	subject *trial.Subject
	skipped error
}

// bind gives each law its model, and fills in the campaign's: the one that they all
// have, or else the default.
func (o *Options) bind(more ...*law.Law) (list []binding, err error) {
	loaded := map[string]*oracle.Model{}
	all := append(more, o.laws()...)
	if err := trial.CheckTarget(all, o.target()); err != nil {
		return nil, err
	}
	for _, l := range all {
		l = trial.Retarget(l, o.target())
		name := cmp.Or(l.From, oracle.Default)
		if o.Model == nil && loaded[name] == nil {
			loaded[name], err = oracle.Load(name, l.Include...)
			if err != nil {
				return nil, err
			}
		}
		b := binding{law: l, model: engine.Of(cmp.Or(o.Model, loaded[name]))}
		b.subject, b.skipped = trial.Bind(l, b.model)
		if fault, ok := errors.AsType[*textfile.Error](b.skipped); ok && fault.File != "" {
			return nil, fault
		}
		if b.skipped == nil {
			b.subject.Typed = o.Typed
		}
		list = append(list, b)
	}
	if len(loaded) == 1 {
		o.Model = trial.Public(list[0].model)
	}
	return list, o.fallBack()
}

// described adds to a task what the campaign must know of its law's models.
func (o *Options) described(task campaign.Task, b binding) campaign.Task {
	if b.model != engine.Of(o.Model) {
		task.Model = b.model
	}
	if b.skipped == nil && b.law.Kind == law.Compilation {
		task.Target, task.Omitted = b.subject.Target, b.subject.Omitted
	}
	return task
}

func (o *Options) target() *engine.Model {
	if o.TargetModel == nil {
		return nil
	}
	return engine.Of(o.TargetModel)
}

func (o *Options) laws() (laws []*law.Law) {
	for _, l := range o.Laws {
		laws = append(laws, law.Of(l))
	}
	return laws
}

// plan is that of running some tasks within the options.
func (o *Options) plan(kind campaign.Kind, tasks []campaign.Task) campaign.Plan {
	plan := campaign.Plan{
		Kind: kind, Model: engine.Of(o.Model), Tasks: tasks, Dir: o.Dir, Typed: o.Typed,
		Shard: campaign.Shard{Index: o.Shard, Count: o.Shards},
		Time:  o.Time, Checks: o.Checks, First: o.First, Jobs: max(o.Jobs, 0),
		StopAtPanic: !o.SurvivePanics, Log: o.Log, Watch: o.Progress,
	}
	if o.Seed != 0 || o.ExactSeed {
		plan.Seed = new(o.Seed)
	}
	return plan
}

// task is the random cases of a law, whose subject is bound, or was skipped.
func (o *Options) task(l *law.Law, s *trial.Subject, skipped error) campaign.Task {
	if skipped != nil {
		return campaign.Task{Law: l, Skipped: skipped}
	}
	s.Typed = o.Typed
	return random.New(s, o.Programs).Task(o.First)
}
