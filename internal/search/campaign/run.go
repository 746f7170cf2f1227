package campaign

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/durable"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
)

// A Plan says what to run. With neither Time nor Checks, it runs until its context
// ends or its tasks do.
type Plan struct {
	Kind  Kind
	Model *engine.Model
	Tasks []Task
	// Typed is stored, so that it is noticed if it changes.
	Typed bool
	// Dir is where the campaign lives. If it is empty, nothing is stored.
	Dir string
	// Seed, if nil, is the campaign's own, or 1 for a new one.
	Seed  *uint64
	Shard Shard
	Time  time.Duration
	// Checks bounds the cases of each law, over all shards and all runs.
	Checks uint64
	// First leaves a law at its first finding.
	First bool
	// Known has the paths of the findings that the user has already, by their causes. Those end no law, and
	// fail no run. Fixed has the paths of some that have been tried again, and did not show.
	Known map[string]string
	Fixed []string
	// StopAtPanic ends the run with a *Panic, where it would count one and go on.
	StopAtPanic bool
	Jobs        int
	// Log gets a line for each finding, once it is stored. The zero value is silent.
	Log zerolog.Logger
	// Watch, if set, is called several times a second.
	Watch func(*Summary)
}

// Share is so many parts of a time. It is 0, for no bound, only if the whole is.
func Share(whole time.Duration, parts, of int) time.Duration {
	return max(min(whole, 1), whole/time.Duration(of)*time.Duration(parts))
}

// How often the state is stored, and its spare copy.
const (
	checkpointPeriod = time.Second
	backupPeriod     = 30 * time.Second
	watchPeriod      = 200 * time.Millisecond
)

type runner struct {
	Plan
	*Campaign
	tracks []*track
	// started is when this run began, before is the state then, and checks counts
	// those done since.
	started time.Time
	before  State
	checks  uint64
	// saved and backedUp are when the state and its spare copy were last stored.
	saved, backedUp time.Time
	// earlier says what became of the campaign that this one replaced, if any.
	earlier string
}

// Run runs a campaign, or continues the one in its directory. When ctx ends it
// stores what is finished, and returns no error.
func Run(ctx context.Context, plan Plan) (*Summary, error) {
	plan.Jobs = cmp.Or(plan.Jobs, runtime.GOMAXPROCS(0))
	plan.Shard.Count = max(plan.Shard.Count, 1)
	r := &runner{Plan: plan, Campaign: &Campaign{Findings: map[string]*findings.Finding{}}}
	var err error
	if plan.Dir == "" {
		err = r.adopt(r.Campaign)
	} else {
		var release func()
		r.Campaign, release, err = acquire(plan.Dir, r.adopt)
		if err == nil {
			defer release()
		}
	}
	if err != nil {
		return nil, err
	}
	if r.earlier != "" {
		r.Log.Warn().Msg(r.earlier)
	}
	for _, damage := range r.Damaged {
		r.Log.Warn().Err(damage).Msg("moved what is damaged to damaged/")
	}
	if err := r.save(stateFile, backupFile); err != nil {
		return nil, err
	}
	if err := r.restore(ctx); err != nil {
		return nil, err
	}
	if err := r.run(ctx); err != nil {
		return nil, err
	}
	return r.summary(), nil
}

// run keeps the workers supplied with blocks, and commits what they return. After an
// error it still waits for the blocks that are out.
func (r *runner) run(parent context.Context) (err error) {
	// The live heap is tiny, so without this the collector would run all the time.
	size := min(r.Jobs, 6) << 23
	if slices.ContainsFunc(r.Tasks, func(t Task) bool { return t.Batch > 0 }) { // reading a compiler's output makes far more garbage
		size *= 6
	}
	ballast := make([]byte, size)
	defer runtime.KeepAlive(ballast)

	if r.Leg.Seconds != r.Time.Seconds() {
		r.Leg = Leg{Seconds: r.Time.Seconds()}
	}
	r.started, r.before = time.Now(), r.State
	ctx, stop := r.bounded(parent)
	defer stop()
	todo, done := make(chan *block, 2*r.Jobs), make(chan *block, 2*r.Jobs)
	urgent := make(chan news)
	var workers sync.WaitGroup
	for range r.Jobs {
		workers.Go(func() { work(ctx, r.State.Seed, r.ends, todo, done, urgent) })
	}
	defer workers.Wait()
	defer close(todo)

	tick := time.NewTicker(watchPeriod)
	defer tick.Stop()
	r.saved, r.backedUp = r.started, r.started
	for out := 0; ; {
		for out < cap(todo) && ctx.Err() == nil {
			b := r.next()
			if b == nil {
				break
			}
			todo <- b
			out++
		}
		if out == 0 {
			break
		}
		select {
		case b := <-done:
			out--
			if err == nil {
				err = r.commit(b)
			}
		case n := <-urgent:
			if err == nil {
				err = r.take(n)
			}
		case now := <-tick.C:
			r.clock()
			if err == nil {
				err = r.checkpoint(now)
			}
			if r.Watch != nil {
				r.Watch(r.summary())
			}
		}
		if err != nil {
			stop()
		}
	}
	r.clock()
	if parent.Err() == nil {
		r.Leg = Leg{}
	}
	if err == nil {
		err = r.rescue()
	}
	if err != nil {
		return err
	}
	return r.save(stateFile, backupFile)
}

// rescue stores the findings of the blocks that still wait for one which was cut short.
func (r *runner) rescue() error {
	for _, l := range r.tracks {
		for _, from := range slices.Sorted(maps.Keys(l.waiting)) {
			if from >= r.end(l) {
				break
			}
			if err := r.take(news{track: l, findings: l.waiting[from].Findings}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *runner) take(n news) error {
	for _, f := range n.findings {
		if err := r.record(n.track, f, f.Check-1); err != nil {
			return err
		}
	}
	err := r.saveIncidents(n.track, n.failures)
	n.track.progress.Incidents += uint64(len(n.failures))
	return cmp.Or(n.halt, err)
}

// bounded ends when the plan's time is spent.
func (r *runner) bounded(parent context.Context) (context.Context, context.CancelFunc) {
	if r.Time > 0 {
		return context.WithTimeout(parent, r.timeLeft())
	}
	return context.WithCancel(parent)
}

// checkpoint stores the state or its spare copy, if one is due.
func (r *runner) checkpoint(now time.Time) error {
	switch {
	case now.Sub(r.backedUp) >= backupPeriod:
		r.backedUp = now
		return r.save(backupFile)
	case now.Sub(r.saved) >= checkpointPeriod:
		r.saved = now
		return r.save(stateFile)
	}
	return nil
}

// clock adds the time of this run to the state.
func (r *runner) clock() {
	if r.started.IsZero() {
		return
	}
	elapsed := time.Since(r.started).Seconds()
	r.Seconds = r.before.Seconds + elapsed
	if r.Time > 0 {
		r.Leg.Spent = r.before.Leg.Spent + elapsed
	}
}

func (r *runner) timeLeft() time.Duration {
	return max(0, time.Duration((r.Leg.Seconds-r.Leg.Spent)*float64(time.Second)))
}

// maxIncidents bounds the cases of one law that are saved for having failed the tool.
const maxIncidents = 20

// commit takes in a block, and those that were waiting for it. Blocks count in
// order, so that the state is always a prefix of the cases, whatever the workers do.
func (r *runner) commit(b *block) error {
	l, p := b.track, b.track.progress
	l.returned(b)
	for b = l.waiting[p.Done]; b != nil && (p.Done < r.end(l) || l.Batch > 0); b = l.waiting[p.Done] {
		delete(l.waiting, b.from)
		for _, f := range b.Findings {
			if err := r.record(l, f, f.Check-1); err != nil {
				return err
			}
		}
		if err := r.saveIncidents(l, b.incidents); err != nil {
			return err
		}
		for _, in := range b.incidents {
			if in.panic != nil && r.StopAtPanic {
				in.panic.Law = l.Law.Name
				return in.panic
			}
		}
		p.add(&b.Tally)
		p.Done = b.reached
		r.checks += b.Checks
	}
	return nil
}

func (r *runner) saveIncidents(l *track, incidents []incident) error {
	p := l.progress
	for i, in := range incidents {
		if p.Panics+p.Overruns+p.Incidents+uint64(i) >= maxIncidents || r.Campaign.Dir == "" {
			break
		}
		path := filepath.Join(r.Campaign.Dir, incidentDir, fmt.Sprintf("%s-case%d", l.Law.Name, in.number+1))
		if err := durable.WriteDir(path, in.files); err != nil {
			return err
		}
		r.Log.Warn().Str("law", l.Law.Name).Str("path", path).Msg(in.message)
	}
	return nil
}
