package regress

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/explain"

	"github.com/fencepost-fuzz/fencepost/examples"
	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/herdlog"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

type replayer struct {
	Plan
	result *Result
}

// all replays what ships and what the plan names.
func (r *replayer) all(ctx context.Context) error {
	pairs, programs, err := Examples()
	if err != nil {
		return err
	}
	// The findings of one model repeat those of another, so take the baseline's own.
	known := findings.KnownUnder(r.Baseline.Name())
	if len(known) == 0 {
		known = append(findings.KnownUnder("rc11"), findings.KnownUnder(oracle.Default)...)
	}
	pairs = append(known, pairs...)
	for _, root := range r.Paths {
		morePairs, morePrograms, err := gather(r.Baseline, root)
		if err != nil {
			return err
		}
		pairs = append(pairs, morePairs...)
		programs = append(programs, morePrograms...)
	}
	for _, f := range pairs {
		if err := cmp.Or(r.pair(ctx, f), r.retry(ctx, f)); err != nil {
			return err
		}
	}
	for _, f := range programs {
		if err := r.program(ctx, f); err != nil {
			return err
		}
	}
	return nil
}

// Examples returns the pairs and the programs that ship. A pair's Note is its
// stated verdict, and its models are those under which that is stated.
func Examples() (pairs []*findings.Finding, programs []*input.File, err error) {
	defer textfile.Catch(&err)
	parse := func(name string) *lang.Program {
		data, _ := examples.Files.ReadFile(name) // an empty file does not parse
		p, err := lang.Parse("examples/"+name, data)
		if err != nil {
			panic(err)
		}
		return p
	}
	table, err := examples.Files.ReadFile("pairs/expected.tsv")
	if err != nil {
		return nil, nil, err
	}
	for _, line := range strings.Split(strings.TrimSpace(string(table)), "\n")[1:] {
		row := strings.Split(line, "\t")
		dir := path.Join("pairs", row[0])
		f := &findings.Finding{Path: "examples/" + dir, Law: row[0], Note: row[3], Tested: findings.Both}
		f.Source, f.Target = parse(dir+"/source.fp"), parse(dir+"/target.fp")
		if row[1] != row[2] {
			f.Tested = findings.SourceOnly
		}
		f.Model, err = oracle.Load(row[1])
		if err == nil {
			f.TargetModel, err = oracle.Load(row[2])
		}
		if err != nil {
			return nil, nil, err
		}
		pairs = append(pairs, f)
	}
	names, err := fs.Glob(examples.Files, "programs/*.fp")
	for _, name := range names {
		programs = append(programs, &input.File{Path: "examples/" + name, Program: parse(name)})
	}
	return pairs, programs, err
}

// gather reads the findings, the bare pairs and the programs at or under a path.
func gather(m *oracle.Model, root string) (pairs []*findings.Finding, programs []*input.File, err error) {
	paths, err := input.Expand([]string{root})
	if err != nil {
		return nil, nil, err
	}
	for _, name := range paths {
		dir := filepath.Dir(name)
		has := func(file string) bool {
			_, err := os.Stat(filepath.Join(dir, file))
			return err == nil
		}
		var f *findings.Finding
		switch base := filepath.Base(name); {
		case base == "target.fp" && has("source.fp"):
			continue
		case base == "source.fp" && has("finding.json"):
			f, err = findings.Load(dir)
		case base == "source.fp" && has("target.fp"):
			f, err = barePair(dir)
		default:
			var file *input.File
			file, err = input.LoadFor(m, name)
			programs = append(programs, file)
		}
		if err != nil {
			return nil, nil, err
		}
		if f != nil {
			pairs = append(pairs, f)
		}
	}
	return pairs, programs, nil
}

func barePair(dir string) (f *findings.Finding, err error) {
	f = &findings.Finding{Path: dir, Law: "pair", Tested: findings.Both, CountsHangs: true}
	f.Model, err = oracle.Load(oracle.Default)
	if err == nil {
		f.Source, err = lang.ParseFile(filepath.Join(dir, "source.fp"))
	}
	if err == nil {
		f.Target, err = lang.ParseFile(filepath.Join(dir, "target.fp"))
	}
	return f, err
}

// comparable reports whether both models gave an answer. If only the new one
// refuses the input, that is worth a warning.
func (r *replayer) comparable(name string, before, after error) (bool, error) {
	for _, err := range []error{before, after} {
		if _, refused := errors.AsType[*textfile.Error](err); err != nil && !refused {
			return false, fmt.Errorf("%s: %w", name, err)
		}
	}
	if before == nil && after != nil {
		r.result.Warnings = append(r.result.Warnings, name+" was skipped: "+r.Model.Name()+" cannot judge it")
	}
	return before == nil && after == nil, nil
}

// pair judges f under both models, and records a verdict that changed.
func (r *replayer) pair(ctx context.Context, f *findings.Finding) error {
	before, errBefore := f.Replay(ctx, r.Baseline)
	after, errAfter := f.Replay(ctx, r.Model)
	if ok, err := r.comparable(f.Path, errBefore, errAfter); !ok {
		return err
	}
	r.result.Replayed++
	row := new(Law)
	if i := slices.IndexFunc(r.result.Laws, func(l *Law) bool { return l.Law == f.Law }); i >= 0 {
		row = r.result.Laws[i]
	}
	if before.Verdict == oracle.Unsound {
		row.Stored++
	}
	c := Replay{Path: f.Path, Law: row.Law, What: "verdict", Before: string(before.Verdict), After: string(after.Verdict), Change: Flipped}
	switch {
	case before.Verdict == after.Verdict:
		return nil
	case before.Verdict == oracle.Unknown || after.Verdict == oracle.Unknown:
	case before.Verdict == oracle.Unsound:
		c.Change = Mended
		row.StoredMended++
	case after.Verdict == oracle.Unsound:
		shrunk, err := r.shrink(ctx, f)
		if err != nil {
			return err
		}
		c.Change, c.Counterexample = Broken, new(campaign.Describe(shrunk))
	}
	c.States = append(changedStates("source ", before.Observed, before.Source, after.Source), changedStates("target ", before.Observed, before.Target, after.Target)...)
	r.result.Changes = append(r.result.Changes, c)
	return nil
}

// changedStates sets the states of one program under the two models side by side.
func changedStates(side string, labels []string, before, after *oracle.Behaviours) (lines []string) {
	for _, line := range explain.DiffStates(labels, before, after).Lines {
		lines = append(lines, side+line)
	}
	return lines
}

// shrink minimises a pair that the change breaks, through pairs that it also breaks.
func (r *replayer) shrink(ctx context.Context, f *findings.Finding) (*findings.Finding, error) {
	pair, err := f.Under(r.Model)
	if err != nil {
		return nil, err
	}
	shrunk := &findings.Finding{Pair: pair, Law: f.Law, Tested: f.Tested, Unroll: f.Unroll, CountsHangs: f.CountsHangs}
	return shrunk, trial.ShrinkPair(ctx, shrunk, func(smaller *findings.Finding) bool {
		before, err := smaller.Replay(ctx, r.Baseline)
		return err == nil && before.Verdict != oracle.Unsound
	})
}

// program runs f under both models, and records each expectation or condition whose
// answer changed.
func (r *replayer) program(ctx context.Context, f *input.File) error {
	// The new model stands in for the baseline, so it inherits what is said of it.
	before, errBefore := f.Run(ctx, r.Baseline, r.Baseline.Name(), oracle.Options{})
	after, errAfter := f.Run(ctx, r.Model, r.Baseline.Name(), oracle.Options{})
	if ok, err := r.comparable(f.Path, errBefore, errAfter); !ok {
		return err
	}
	states := changedStates("", explain.Labels(before.Names, f.Label()), before.Behaviours, after.Behaviours)
	compare := func(what, before, after string) {
		c := Replay{Path: f.Path, What: what, Before: before, After: after, Change: Flipped, States: states}
		if before == string(input.Met) && after == string(input.Failed) {
			c.Change = Broken
		} else if before == string(input.Failed) && after == string(input.Met) {
			c.Change = Mended
		}
		r.result.Replayed++
		if before != after {
			r.result.Changes = append(r.result.Changes, c)
		}
	}
	for i, c := range before.Checks {
		compare(c.Text, string(c.Result), string(after.Checks[i].Result))
	}
	if f.Litmus != nil {
		compare(f.Litmus.Question(), observation(f, before), observation(f, after))
	}
	if stated := statedResult(f); stated != nil {
		compare(stated[0], string(meets(f, before, stated)), string(meets(f, after, stated)))
	}
	return nil
}

func observation(f *input.File, a *input.Answer) string {
	if a.Undefined {
		return "Undef"
	}
	return strings.Join(append([]string{herdlog.Observation(herdlog.Witnesses(a.Behaviours, f.Litmus.Cond))}, a.Flags...), ", ")
}

// The kernel's tests say in a comment what they expect, and its scripts check that.
var resultComment = textfile.Pattern(`Result: (Never|Sometimes|Always)( DATARACE)?`)

func statedResult(f *input.File) []string {
	if f.Litmus == nil || f.Program.Arch != arch.Linux.Name {
		return nil
	}
	return resultComment().FindStringSubmatch(f.Program.File.Text)
}

func meets(f *input.File, a *input.Answer, stated []string) input.Result {
	races, shouldRace := slices.Contains(a.Flags, "data-race"), stated[2] != ""
	if races == shouldRace && (races || strings.HasPrefix(observation(f, a), stated[1])) {
		return input.Met
	}
	return input.Failed
}
