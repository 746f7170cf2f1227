package validate

import (
	"context"
	"fmt"
	"path/filepath"
	"sync"
	"time"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// Options say how some inputs are validated.
type Options struct {
	// Functions, unless empty, names those to judge.
	Functions []string
	// Model may be nil.
	Model   *oracle.Model
	Timeout time.Duration
	Jobs    int
	// Out is where findings are stored, and Known has those that the user has already.
	Out   string
	Known []*findings.Finding
}

// An Outcome is the result on a function, or the error of a file.
type Outcome struct {
	*Result
	Err error
	// Input is the number of its own.
	Input int
}

// A task is a file to load, or one of its functions.
type task func(*Worker)

// Run judges each function of each input, and delivers the outcomes in order. Only a few files are held at a time.
func Run(ctx context.Context, inputs []*Input, o Options, deliver func(Outcome)) {
	theory, tasks := NewTheory(ctx, o.Model), make(chan task)
	var workers sync.WaitGroup
	for range o.Jobs {
		workers.Go(func() {
			w := theory.NewWorker(o.Timeout)
			defer w.Close()
			for do := range tasks {
				do(w)
			}
		})
	}
	files := make(chan chan chan Outcome, o.Jobs)
	go func() {
		defer close(files)
		for i, in := range inputs {
			outcomes := make(chan chan Outcome, maxAhead)
			files <- outcomes
			go o.schedule(ctx, i, in, tasks, outcomes)
		}
	}()
	stored := map[string]bool{}
	for outcomes := range files {
		for pending := range outcomes {
			outcome := <-pending
			if outcome.Result != nil && outcome.Finding != nil {
				outcome.Err = o.store(outcome.Result, stored)
			}
			deliver(outcome)
		}
	}
	close(tasks)
	workers.Wait()
}

// maxAhead bounds the functions of a file that are judged before an earlier one is delivered.
const maxAhead = 512

// schedule has the workers load an input and judge its functions. It lists where each outcome will come.
func (o *Options) schedule(ctx context.Context, number int, in *Input, tasks chan<- task, outcomes chan<- chan Outcome) {
	defer close(outcomes)
	if ctx.Err() != nil {
		return
	}
	var u *Unit
	loaded := make(chan error)
	tasks <- func(*Worker) {
		var err error
		u, err = in.Load(ctx)
		loaded <- err
	}
	if err := <-loaded; err != nil {
		pending := make(chan Outcome, 1)
		pending <- Outcome{Err: err, Input: number}
		outcomes <- pending
		return
	}
	for _, names := range u.named(o.Functions) {
		if ctx.Err() != nil {
			return
		}
		pending := make(chan Outcome, 1)
		outcomes <- pending
		tasks <- func(w *Worker) { pending <- Outcome{Result: w.Judge(ctx, u, names), Input: number} }
	}
}

// store saves a finding, unless it is known.
func (o *Options) store(r *Result, stored map[string]bool) error {
	for _, known := range o.Known {
		if known.Function != nil && known.Function.Name == r.Function && known.Function.Fault == r.Finding.Function.Fault {
			r.Path, r.Known = known.Path, true
			return nil
		}
	}
	r.Path = filepath.Join(o.Out, r.Finding.Name())
	for n := 2; stored[r.Path]; n++ { // two files may have a function of one name
		r.Path = filepath.Join(o.Out, fmt.Sprintf("%s.%d", r.Finding.Name(), n))
	}
	stored[r.Path] = true
	return r.Finding.Save(r.Path)
}

// LoadKnown reads the findings under a directory.
func LoadKnown(dir string) (known []*findings.Finding, err error) {
	dirs, err := findings.Find(dir)
	if err != nil {
		return nil, textfile.Usagef("--known %s: %v", dir, err)
	}
	for _, path := range dirs {
		f, err := findings.Load(path)
		if err != nil {
			return nil, err
		}
		known = append(known, f)
	}
	return known, nil
}
