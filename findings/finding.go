// Package findings stores counterexamples, replays them, and lays them out like
// a figure in a paper. Those that ship with Fencepost are in known/.
package findings

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/explain"
	"github.com/fencepost-fuzz/fencepost/internal/file/version"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A Role says which sides of a pair the tested model judges. The other side, if
// any, is judged by a model that the law fixes.
type Role string

// The roles.
const (
	Both       Role = "both"
	SourceOnly Role = "source"
	TargetOnly Role = "target"
)

// A Finding is an unsound pair, with what is known of it.
type Finding struct {
	oracle.Pair `json:"-"`
	// Path is the directory that it was loaded from or saved in.
	Path string `json:"-"`

	Law    string `json:"law"`
	Rule   string `json:"rule,omitempty"`
	Note   string `json:"note,omitempty"`
	Tested Role   `json:"tested"`
	// Bindings says what each variable of the rule stood for.
	Bindings map[string]string `json:"bindings,omitempty"`
	// Origins, for a compilation scheme, numbers from 1 the memory statement of the
	// source that each one of the target comes from.
	Origins []int `json:"origins,omitempty"`
	// Assembly, for a mapping table, has the lines of each thread of the target as the
	// table writes them.
	Assembly [][]string `json:"assembly,omitempty"`
	// Compiler is set if a real one made the target.
	Compiler *Compilation `json:"compiler,omitempty"`
	// Function is set if the pair is a function, in a context. One that a campaign wrote has a Compiler too.
	Function *Validation `json:"function,omitempty"`
	// CountsHangs says that a target which can hang, where the source cannot, is
	// unsound. The paper's laws speak of finished runs only.
	CountsHangs bool `json:"counts_hangs,omitempty"`
	// Unshrunk says that the search ended before it had shrunk the pair. A campaign that goes on
	// replaces it.
	Unshrunk bool `json:"unshrunk,omitempty"`
	// Seed and Check say which case first met it.
	Seed  uint64 `json:"seed"`
	Check uint64 `json:"check"`

	// Explain fills in the rest.

	// New is a state of the target that the source lacks, unless TargetUndefined
	// or TargetHangs.
	New             map[string]int64 `json:"new,omitempty"`
	TargetUndefined bool             `json:"target_undefined"`
	TargetHangs     bool             `json:"target_hangs"`
	// Axiom forbids New in the source, because of Cycle. It is "race" if the target
	// is undefined, "hang" if it hangs, and "none" if the source has no candidate for New at all.
	Axiom string `json:"axiom"`
	Cycle string `json:"cycle,omitempty"`
	// Elsewhere has the pair's verdicts under c-common and cpp20, if it was found under
	// RC11 or RC11^Ex86 and is no counterexample under c-common.
	Elsewhere map[string]oracle.Verdict `json:"elsewhere,omitempty"`
	// Cause is the same for findings that fail in the same way.
	Cause string `json:"cause"`
	// Why is the explanation, line by line.
	Why []string `json:"why"`
	// Unroll is the bound on loops under which it was found.
	Unroll int    `json:"unroll"`
	Tool   string `json:"tool"`
}

// ErrSound is what Explain gives for a pair that is not unsound.
var ErrSound = errors.New("the pair is not unsound")

// Explain judges the pair, and records the new behaviour and why the source lacks it.
func (f *Finding) Explain(ctx context.Context) error {
	f.TargetModel = cmp.Or(f.TargetModel, f.Model)
	f.Tested = cmp.Or(f.Tested, Both)
	f.Unroll = cmp.Or(f.Unroll, oracle.DefaultUnroll)
	c, err := f.Replay(ctx, nil)
	if err != nil {
		return err
	}
	if c.Verdict != oracle.Unsound {
		return fmt.Errorf("%w, but %s", ErrSound, c.Verdict)
	}
	d, err := explain.Pair(ctx, f.Pair, c)
	if err != nil {
		return err
	}
	f.New = nil
	f.TargetUndefined = d.Undefined
	f.Axiom = "race"
	f.Cycle = ""
	f.Why = d.Lines()
	f.Elsewhere = d.Elsewhere
	f.Tool = version.String()
	var shape []string
	f.TargetHangs = d.Hangs
	if d.Hangs {
		f.Axiom = "hang"
	} else if !d.Undefined {
		f.New, f.Axiom = map[string]int64{}, cmp.Or(d.Source.Axiom, "none")
		f.Cycle, shape = d.Source.Chain(d.Source.Cycle), d.Source.Relations()
		for i, name := range c.Observed {
			f.New[name] = d.Witness.State[i]
		}
	}
	f.Cause = strings.Join([]string{f.Law, f.Rule, string(f.Tested), f.Axiom, strings.Join(shape, ",")}, "/")
	if f.Compiler != nil { // one fault breaks programs of many shapes
		f.Cause = f.Law + "/" + cmp.Or(f.Compiler.Identity, f.Compiler.Fault)
	} else if f.Function != nil {
		f.Cause = f.Function.File + "/" + f.Function.Name + "/" + f.Function.Fault
	}
	return nil
}

// Replay judges the pair again: under its own models, or with m for the tested one.
func (f *Finding) Replay(ctx context.Context, m *oracle.Model) (*oracle.Comparison, error) {
	pair, err := f.Under(m)
	if err != nil {
		return nil, err
	}
	return oracle.Check(ctx, pair, oracle.Options{Unroll: f.Unroll, IgnoreHangs: !f.CountsHangs})
}

// Under returns the pair with m, unless it is nil, in place of the tested model.
func (f *Finding) Under(m *oracle.Model) (oracle.Pair, error) {
	pair := f.Pair
	if m != nil && f.Source.Arch == "" && engine.Of(m).Machine != nil && engine.Of(m).Machine.Name == f.Target.Arch {
		pair.TargetModel = m // a processor's model can judge no other side
		return pair, nil
	}
	if m != nil && f.Tested != SourceOnly {
		pair.TargetModel = m
	}
	if m == nil || f.Tested == TargetOnly {
		return pair, nil
	}
	pair.Model = m
	if !engine.Of(f.Model).DRF {
		return pair, nil
	}
	var err error
	pair.Model, err = premise(m)
	return pair, err
}

func premise(m *oracle.Model) (*oracle.Model, error) {
	p, err := engine.Of(m).Premise()
	if err != nil {
		return nil, err
	}
	return (*oracle.Model)(p.Handle()), nil
}

// TestedModel is the model under which the law fails.
func (f *Finding) TestedModel() *oracle.Model {
	if f.Tested == SourceOnly {
		return f.Model
	}
	return f.TargetModel
}

// Name is what the finding's directory is called: its law, and a hash of its cause.
func (f *Finding) Name() string {
	cause := f.Cause
	if f.Unshrunk { // its cause is not known yet, and its case stands for that
		cause = fmt.Sprint("case ", f.Check)
	}
	sum := sha256.Sum256([]byte(cause))
	return fmt.Sprintf("%s-%x", f.Law, sum[:3])
}

// Compare orders findings from the smallest. It is 0 only for the same two programs.
func Compare(a, b *Finding) int {
	if order := cmp.Or(a.Source.Events()-b.Source.Events(), len(a.Source.Threads)-len(b.Source.Threads)); order != 0 {
		return order
	}
	if a.Compiler != nil && b.Compiler != nil && len(a.Compiler.C) != len(b.Compiler.C) {
		return len(a.Compiler.C) - len(b.Compiler.C)
	}
	x, y := a.Source.String()+a.Target.String(), b.Source.String()+b.Target.String()
	return cmp.Or(len(x)-len(y), strings.Compare(x, y))
}
