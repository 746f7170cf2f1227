package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/file/durable"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/job"
	"github.com/fencepost-fuzz/fencepost/internal/search/compiled"
	"github.com/fencepost-fuzz/fencepost/internal/view/draw"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A count is a flag that takes a number from 1 to most.
type count[N int | uint64] struct {
	value *N
	most  N
}

func (c count[N]) Type() string   { return "N" }
func (c count[N]) String() string { return fmt.Sprint(*c.value) }

func (c count[N]) Set(text string) error {
	n, err := strconv.ParseUint(strings.NewReplacer(",", "", "_", "").Replace(text), 10, 64)
	if err != nil || n < 1 || n > uint64(c.most) {
		return fmt.Errorf("expected a whole number from 1 to %d", c.most)
	}
	*c.value = N(n)
	return nil
}

// A span is a flag that takes a positive time.
type span struct{ value *time.Duration }

func (s span) Type() string { return "duration" }

func (s span) String() string {
	if *s.value == 0 {
		return "0" // which the help leaves out
	}
	return s.value.String()
}

func (s span) Set(text string) (err error) {
	*s.value, err = time.ParseDuration(text)
	if err != nil || *s.value <= 0 {
		return errors.New("expected a time such as 30s, 5m or 48h")
	}
	return nil
}

func modelFlag(cmd *cobra.Command, value *string, name, usual, usage string) {
	cmd.Flags().StringVar(value, name, usual, usage+": a built-in `name` or a .cat file")
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(oracle.Builtins(), cobra.ShellCompDirectiveDefault)) // the flag exists
}

func jobsFlag(cmd *cobra.Command, jobs *int) {
	*jobs = runtime.GOMAXPROCS(0)
	cmd.Flags().VarP(count[int]{jobs, 4096}, "jobs", "j", "workers")
}

func (a *app) searchPath() []string {
	return slices.Concat(a.include, filepath.SplitList(os.Getenv("HERD_LIBDIR")))
}

// model loads a model, or gives nil for no name.
func (a *app) model(name string) (*oracle.Model, error) {
	if name == "" {
		return nil, nil
	}
	if name == a.conf.File {
		name = ""
	}
	m, err := a.conf.Load(name, a.searchPath()...)
	if err != nil {
		return nil, err
	}
	for _, slip := range input.ModelSlips(m) {
		a.Log.Warn().Msg(slip)
	}
	return m, nil
}

// modelsOf loads several, none of which may be missing.
func (a *app) modelsOf(names ...string) (models []*oracle.Model, err error) {
	for _, name := range names {
		if name == "" {
			return nil, textfile.Usagef("the name of a model cannot be empty")
		}
		m, err := a.model(name)
		if err != nil {
			return nil, err
		}
		models = append(models, m)
	}
	return models, nil
}

// sourceModels is modelsOf, for a command that generates programs in C and x86.
func (a *app) sourceModels(names ...string) ([]*oracle.Model, error) {
	models, err := a.modelsOf(names...)
	for _, m := range models {
		if err := job.CheckSource(m); err != nil {
			return nil, err
		}
	}
	return models, err
}

// lawModels is modelsOf. One alone judges the sources of laws, so it may be Linux's, and no processor's.
func (a *app) lawModels(names ...string) ([]*oracle.Model, error) {
	models, err := a.modelsOf(names...)
	if err == nil && len(models) == 1 && job.IsProcessors(models[0]) {
		return nil, job.CheckSource(models[0])
	}
	return models, err
}

// limits are the flags of a command that judges given programs.
type limits struct {
	oracle.Options
	timeout time.Duration
}

func (l *limits) declare(cmd *cobra.Command) {
	jobsFlag(cmd, &l.Jobs)
	cmd.Flags().Var(count[int]{&l.Unroll, 64}, "unroll", "rounds that a loop may run (default 4, or more if that settles it; 2 in a litmus test)")
	l.declareTimeout(cmd)
}

func (l *limits) declareTimeout(cmd *cobra.Command) {
	l.timeout = time.Minute
	cmd.Flags().Var(span{&l.timeout}, "timeout", "give up on a program or a pair after this long")
}

// within does work on what is called name, under the timeout.
func (l *limits) within(ctx context.Context, name string, work func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, l.timeout)
	defer cancel()
	err := work(ctx)
	if _, positioned := errors.AsType[*textfile.Error](err); err == nil || positioned {
		return err
	}
	if errors.Is(err, context.DeadlineExceeded) {
		why := "it has too many executions"
		if spellings, are := errors.AsType[*compiled.SpellingsError](err); are {
			why = spellings.Error()
		}
		return fmt.Errorf("%s: no answer within the timeout of %s, for %s; raise --timeout", name, l.timeout, why)
	}
	return fmt.Errorf("%s: %w", name, err)
}

// budget holds the flags of a command that searches.
type budget struct {
	fuzz.Options
	cmd *cobra.Command
}

func (b *budget) declare(cmd *cobra.Command, usual time.Duration, checks string) {
	b.cmd, b.Time = cmd, usual
	jobsFlag(cmd, &b.Jobs)
	cmd.Flags().Var(span{&b.Time}, "time", "stop after this long")
	cmd.Flags().BoolVar(&b.Typed, "typed", false, "keep each location always plain or always atomic, as OCaml, Java and Go do")
	if checks != "" {
		cmd.Flags().Var(count[uint64]{&b.Checks, 1 << 62}, "checks", checks)
		cmd.Flags().Uint64Var(&b.Seed, "seed", 1, "the seed of the cases")
	}
}

// options gives the budget. --checks alone lifts a default --time.
func (b *budget) options(a *app) fuzz.Options {
	o, given := b.Options, b.cmd.Flags().Changed
	o.Progress = a.Show
	o.SurvivePanics = true
	o.ExactSeed = given("seed")
	if !o.ExactSeed {
		o.Seed = 0
	}
	if given("checks") && !given("time") {
		o.Time = 0
	}
	return o
}

// pictures holds the flags that ask for execution graphs.
type pictures struct{ svg, dot string }

func (p *pictures) declare(cmd *cobra.Command) {
	cmd.Flags().StringVar(&p.svg, "svg", "", "draw the executions in this SVG `file`")
	cmd.Flags().StringVar(&p.dot, "dot", "", "draw the executions in this Graphviz `file`")
}

func (p *pictures) wanted() bool { return p.svg != "" || p.dot != "" }

func (p *pictures) write(a *app, graphs []*draw.Graph) (err error) {
	if p.wanted() && len(graphs) == 0 {
		a.Log.Warn().Msg("there is no execution to draw")
		return nil
	}
	if p.svg != "" {
		err = durable.WriteFile(p.svg, []byte(draw.SVG(graphs...)))
	}
	if p.dot != "" && err == nil {
		err = durable.WriteFile(p.dot, []byte(draw.DOT(graphs...)))
	}
	return err
}

// writable checks, before a search, that its results can be stored: in a directory,
// and in files. An empty name or "-" is none.
func writable(dir string, files ...string) error {
	var errs []error
	if dir != "" {
		errs = append(errs, durable.CheckDir(dir))
	}
	for _, file := range files {
		if file != "" && file != "-" {
			errs = append(errs, durable.CheckFile(file))
		}
	}
	return cmp.Or(errs...)
}

// emit writes text to a file, or to standard output for "" or "-".
func (a *app) emit(path, text string) error {
	if path == "" || path == "-" {
		a.write([]byte(text))
		return nil
	}
	return durable.WriteFile(path, []byte(text))
}
