// Package input loads programs from .fp and .litmus files alike, and runs them.
package input

import (
	"cmp"
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/explain"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/lang/litmus"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A File is a program and where it came from.
type File struct {
	Path    string
	Program *lang.Program
	// Litmus is set for a litmus test.
	Litmus *litmus.Test
	// FromC says that its threads are functions of C.
	FromC bool
}

// IsLitmus reports whether a path names a litmus test.
func IsLitmus(path string) bool { return strings.EqualFold(filepath.Ext(path), ".litmus") }

// Load reads a program, in the format that its extension says.
func Load(path string) (*File, error) { return LoadFor(nil, path) }

// LoadFor reads a litmus test with the macros of a model, if it has any. m may be nil.
func LoadFor(m *oracle.Model, path string) (*File, error) {
	if IsLitmus(path) {
		test, err := parseLitmus(m, path)
		if err != nil {
			return nil, err
		}
		return &File{Path: path, Program: test.Program, Litmus: test}, nil
	}
	p, err := lang.ParseFile(path)
	if err != nil {
		return nil, err
	}
	return &File{Path: path, Program: p}, nil
}

func parseLitmus(m *oracle.Model, path string) (*litmus.Test, error) {
	if m == nil {
		return litmus.ParseFile(path)
	}
	data, err := textfile.ReadBytes(path)
	if err != nil {
		return nil, err
	}
	set, err := engine.Of(m).Primitives()
	if err != nil {
		return nil, err
	}
	return litmus.ParseWithMacros(path, data, set)
}

// Expand replaces each directory by the programs under it, in order of name.
// Anything else stays, for Load to accept or refuse.
func Expand(paths []string) (files []string, err error) {
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || !info.IsDir() {
			files = append(files, path)
			continue
		}
		before := len(files)
		err := fs.WalkDir(os.DirFS(path), ".", func(name string, d fs.DirEntry, err error) error {
			switch {
			case err != nil: // Load will say what is wrong with it
				files = append(files, filepath.Join(path, name))
			case name != "." && strings.HasPrefix(d.Name(), "."):
				if d.IsDir() {
					return fs.SkipDir
				}
			case !d.IsDir() && (IsLitmus(name) || strings.EqualFold(filepath.Ext(name), ".fp")):
				files = append(files, filepath.Join(path, name))
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
		if len(files) == before {
			return nil, textfile.Usagef("%s holds no .fp or .litmus file", path)
		}
	}
	return files, nil
}

// Options adds to o what the file's format implies.
func (f *File) Options(o oracle.Options) oracle.Options {
	if f.Litmus != nil {
		o.Filter = f.Litmus.Filter
		if o.Unroll == 0 {
			o.Unroll = litmus.Unroll
		}
	}
	return o
}

// Label spells names as the file's format does.
func (f *File) Label() func(lang.Name) string {
	if f.Litmus != nil {
		return lang.Name.String
	}
	label := f.Program.Labeller()
	return func(n lang.Name) string {
		if f.FromC && !n.IsLocation() {
			return n.String()
		}
		return label(n)
	}
}

// An Answer is the result of running a file.
type Answer struct {
	*oracle.Behaviours
	Checks []Check
	// Jobs is the number of workers that may spell its states.
	Jobs int
}

// A Check is an expectation that applies to the model, and what came of it.
type Check struct {
	Text   string `json:"expect"`
	Result Result `json:"result"`
	// Why is set unless the expectation is met.
	Why string `json:"why,omitempty"`
}

// A Result says whether an expectation is met.
type Result string

// The results.
const (
	Met       Result = "met"
	Failed    Result = "failed"
	Undecided Result = "unknown"
)

// Run computes the file's behaviours, and checks the expectations that apply to
// the model called as.
func (f *File) Run(ctx context.Context, m *oracle.Model, as string, o oracle.Options) (*Answer, error) {
	m, err := f.Under(m)
	if err != nil {
		return nil, err
	}
	b, err := m.Run(ctx, f.Program, f.Options(o))
	if err != nil {
		return nil, err
	}
	a := &Answer{Behaviours: b, Jobs: o.Jobs}
	var conds []*lang.Expr
	for _, e := range f.Program.Expect {
		conds = append(conds, e.Cond)
	}
	if wider := Observing(f.Program, conds...); wider != f.Program {
		b, err = m.Run(ctx, wider, o)
		if err != nil {
			return nil, err
		}
	}
	var label func(lang.Name) string
	for _, e := range f.Program.Expect {
		if e.Under != "" && strings.TrimSuffix(e.Under, ".cat") != strings.TrimSuffix(as, ".cat") {
			continue
		}
		if label == nil {
			label = f.Label()
		}
		result, why := check(e, b)
		a.Checks = append(a.Checks, Check{e.Format(label), result, why})
	}
	return a, nil
}

// Explain accounts for the outcome in a condition, given the file's answer.
func (f *File) Explain(ctx context.Context, m *oracle.Model, a *Answer, condition string) (*explain.Account, error) {
	cond, err := f.Program.ParseCondition("--explain", condition)
	if err != nil {
		return nil, err
	}
	m, err = f.Under(m)
	if err != nil {
		return nil, err
	}
	filter := cmp.Or(f.Options(oracle.Options{}).Filter, lang.Int(1))
	both, b := lang.Binary(lang.And, cond, filter), oracle.Behaviours{Names: Observing(f.Program, cond, filter).Observed()}
	s := explain.Subject{Model: engine.Of(m), Program: f.Program, Names: b.Names, Unroll: a.Unroll}
	return s.Outcome(ctx, func(state []int64) bool { return b.Satisfies(state, both) })
}

// Observing returns p, or if it does not observe all that the conditions name, a
// copy that does.
func Observing(p *lang.Program, conds ...*lang.Expr) *lang.Program {
	if len(conds) == 0 {
		return p
	}
	q := *p
	q.Observe = slices.Clip(p.Observed())
	before := len(q.Observe)
	for _, cond := range conds {
		cond.Leaves(func(e *lang.Expr) {
			if e.Op == lang.Var && !slices.Contains(q.Observe, e.Name) {
				q.Observe = append(q.Observe, e.Name)
			}
		})
	}
	if len(q.Observe) == before {
		return p
	}
	return &q
}

func check(e lang.Expectation, b *oracle.Behaviours) (result Result, why string) {
	found := b.Undefined // an undefined program has every behaviour
	for i := 0; e.Claim != lang.Racy && i < b.Len() && !found; i++ {
		state, _ := b.State(i)
		found = b.Satisfies(state, e.Cond)
	}
	switch {
	case !found && !b.Complete:
		return Undecided, b.Limit
	case found == (e.Claim != lang.Forbid):
		return Met, ""
	case e.Claim == lang.Racy:
		return Failed, "no consistent execution races"
	case e.Claim == lang.Allow:
		return Failed, "no final state satisfies it"
	case b.Undefined:
		return Failed, "the program is undefined, so it has every behaviour"
	}
	return Failed, "a final state satisfies it"
}

// Question returns the file as a litmus test. A program asks what its first
// expectation claims.
func (f *File) Question() *litmus.Test {
	if f.Litmus != nil {
		return f.Litmus
	}
	name := strings.TrimSuffix(filepath.Base(f.Path), filepath.Ext(f.Path))
	t := &litmus.Test{Name: name, Program: f.Program, Quantifier: litmus.Forall, Cond: lang.Int(1)}
	if i := slices.IndexFunc(f.Program.Expect, func(e lang.Expectation) bool { return e.Cond != nil }); i >= 0 {
		t.Quantifier, t.Cond = litmus.Exists, f.Program.Expect[i].Cond
		if f.Program.Expect[i].Claim == lang.Forbid {
			t.Quantifier = litmus.NotExists
		}
		t.Program = Observing(f.Program, t.Cond)
	}
	return t
}
