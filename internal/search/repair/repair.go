// Package repair searches for small edits of a model under which some laws hold, and all that held before still does.
//
// Each counterexample is kept, so most edits are rejected by a few small programs. An edit that passes those gets a campaign,
// and then the prover.
package repair

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A Plan says what to mend.
type Plan struct {
	Model *oracle.Model
	// Laws should hold. Paths name more pairs and programs whose expectations are to be kept.
	Laws  []*law.Law
	Paths []string
	// Time bounds the whole search.
	Time time.Duration
	Jobs int
	// Out is where the models are stored.
	Out string
	// Watch, unless nil, is told how far the search has got.
	Watch func(Extent)
}

// A Repair is an edited model, and a line of repair --json.
type Repair struct {
	// Model is the path of its file.
	Model string   `json:"model"`
	Edits []string `json:"edits"`
	// Size counts the names and operators that are added or taken away.
	Size int `json:"size"`
	// Proved and Unproved are the laws that were asked for, and those that held before. An unproved one has had at least Checks.
	Proved   []string `json:"proved"`
	Unproved []string `json:"unproved"`
	Checks   uint64   `json:"checks"`
	// NoWorse are the mappings and agreements that were false before. No new counterexample was found to what held of them.
	NoWorse []string `json:"no_worse,omitempty"`
	// Mends lists the faults that are gone. If Left lists any, it is only part of a repair.
	Mends []Fault `json:"mends"`
	Left  []Fault `json:"left,omitempty"`
	// Lost are laws that held before and now do not. Each is false under the usual model too.
	Lost []string `json:"lost,omitempty"`
	Diff string   `json:"diff"`
	// Changed is the smallest program that was found whose outcome is not what it was.
	Changed string `json:"changed,omitempty"`

	change *findings.Finding
	text   string
}

// A Fault is a law with the axiom that refutes it.
type Fault struct {
	Law   string `json:"law"`
	Axiom string `json:"axiom"`
}

// IsWhole reports whether no counterexample is left.
func (r *Repair) IsWhole() bool { return len(r.Left) == 0 }

// An Extent says how far a search has looked.
type Extent struct {
	// Tried counts the models by their number of edits, from one. Tested counts those that then had a campaign.
	Tried  []int
	Tested int
	// EverySingleEdit says that it tried all the models of one edit, or all that are no larger than a repair.
	EverySingleEdit bool
	Counterexamples int
}

// A Result has the repairs, the best first.
type Result struct {
	Repairs []*Repair
	// Faults are those of the model as it was given.
	Faults []Fault
	Extent
	Seconds float64
}

// Found reports whether some repair is whole.
func (r *Result) Found() bool { return slices.ContainsFunc(r.Repairs, (*Repair).IsWhole) }

// Run stores each repair under Out. If the laws hold already, the one repair has no edit. If ctx ends, the result has what was found.
func Run(ctx context.Context, plan Plan) (*Result, error) {
	start := time.Now()
	ctx, cancel := context.WithTimeout(ctx, plan.Time)
	defer cancel()
	s := &search{Plan: plan, deadline: start.Add(plan.Time), seen: map[[32]byte]bool{}}
	err := s.survey(ctx)
	if err == nil {
		err = s.run(ctx)
	}
	if err != nil && ctx.Err() == nil {
		return nil, err
	}
	slices.SortStableFunc(s.repairs, func(a, b *Repair) int {
		return cmp.Or(len(a.Left)-len(b.Left), len(a.Lost)-len(b.Lost), a.Size-b.Size)
	})
	r := &Result{Repairs: s.repairs, Faults: faultsOf(s.faults), Extent: s.extent(), Seconds: time.Since(start).Seconds()}
	return r, r.save(plan)
}
