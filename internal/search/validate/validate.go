// Package validate asks of each function of a user's file whether any caller, with any other threads, can
// tell the compiled code from the source. It tries to prove that none can, and otherwise looks for one.
package validate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/ianlancetaylor/demangle"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/generate/contexts"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/smt"
)

// A Verdict is the answer on one function.
type Verdict string

// The verdicts.
const (
	Proved    Verdict = "proved"
	NoneFound Verdict = "none-found"
	Unsound   Verdict = "unsound"
	Unknown   Verdict = "unknown"
)

// A Result is a line of validate --json.
type Result struct {
	File     string  `json:"file"`
	Function string  `json:"function"`
	Verdict  Verdict `json:"verdict"`
	// Bound is the rounds of a loop that a proof covers, unless it covers all.
	Bound int `json:"bound,omitempty"`
	// Contexts counts those that were judged, and in which the source is defined.
	Contexts int `json:"contexts,omitempty"`
	// Reason says why it was not judged, why it was not proved, or what is wrong.
	Reason string `json:"reason,omitempty"`
	// Path is where Finding is stored. Known says that the user has it already.
	Path    string            `json:"finding,omitempty"`
	Known   bool              `json:"known,omitempty"`
	Finding *findings.Finding `json:"-"`
	Seconds float64           `json:"seconds"`
}

// Readable gives a function's name as its source has it.
func Readable(symbol string) string {
	return textfile.Printable(demangle.Filter(symbol, demangle.NoParams, demangle.MaxLength(8)))
}

// isCalled reports whether a name is a function's, for the linker or in its source.
func isCalled(symbol, name string) bool {
	return symbol == name || Readable(symbol) == name || strings.HasSuffix(Readable(symbol), "::"+name)
}

// A Worker judges one function after another.
type Worker struct {
	*Theory
	effort
	solver *smt.Solver
	// Timeout is the time that each has.
	Timeout time.Duration
	// Contexts, unless 0, is how many to try in place of the usual number.
	Contexts int
	// Doubts has it search even where it has a proof, for a test of the proofs.
	Doubts bool
}

// An effort bounds the work on one function. It counts steps, so that a verdict is the same on any machine that has the time.
type effort struct {
	// loopRounds bounds the loops of a proof. It and the search may each do so much work.
	loopRounds int
	work       symbolic.Work
	// budget bounds the steps for one program, and overruns the contexts that may spend it.
	budget   int64
	overruns int
	// glances says that a context need show nothing past the bound on loops.
	glances bool
}

var (
	usualEffort = effort{loopRounds: 3, budget: 40_000, overruns: 60}
	quickEffort = effort{loopRounds: 2, work: symbolic.Work{Questions: 16, Paths: 120}, budget: 2_000, overruns: 4, glances: true}
)

// NewWorker must be followed by Close.
func (t *Theory) NewWorker(timeout time.Duration) *Worker {
	return &Worker{Theory: t, effort: usualEffort, solver: smt.Find(), Timeout: timeout}
}

// NewQuickWorker is for small functions in their thousands. It gives up sooner.
func (t *Theory) NewQuickWorker(timeout time.Duration) *Worker {
	return &Worker{Theory: t, effort: quickEffort, solver: smt.Find().Hurried(), Timeout: timeout}
}

// Close stops its solver.
func (w *Worker) Close() { w.solver.Close() }

// An inquiry is the judging of one function.
type inquiry struct {
	*Worker
	*Unit
	*contexts.Subject
	Function *contexts.Function
	*setting
	names [2]string
	// variants has the function with each way in which its target may run.
	variants []*contexts.Function
}

// Judge gives the verdict on a pair of a unit. Nothing that is wrong with one function stops the others.
func (w *Worker) Judge(ctx context.Context, u *Unit, names [2]string) (r *Result) {
	r = &Result{File: u.File, Function: names[0], Verdict: Unknown}
	start := time.Now()
	defer func() {
		if fault := recover(); fault != nil {
			r.Verdict, r.Reason = Unknown, fmt.Sprint("internal error, please report it: ", fault)
		}
		r.Seconds = time.Since(start).Round(time.Millisecond).Seconds()
	}()
	ctx, cancel := context.WithTimeout(ctx, w.Timeout)
	defer cancel()
	c, err := w.Compare(ctx, u, names)
	if err != nil {
		r.Reason = reasonOf(err)
		return r
	}
	c.complete()
	holds := c.proof.holds()
	if !holds || w.Doubts {
		var f *Failure
		*r, f = c.Search(ctx, cmp.Or(w.Contexts, usualContexts))
		if f != nil {
			f.report(ctx, r)
		}
	}
	if holds && r.Verdict == Unsound {
		r.Reason = ProvedToo
	} else if holds {
		r.Verdict, r.Bound = Proved, c.proof.Bound
	}
	return r
}

// A Comparison is a function whose events have been set beside its source's.
type Comparison struct {
	*inquiry
	proof *proof
}

// Compare is the first half of Judge. Its error says what cannot be read.
func (w *Worker) Compare(ctx context.Context, u *Unit, names [2]string) (*Comparison, error) {
	q := &inquiry{Worker: w, Unit: u, names: names}
	if err := q.read(); err != nil {
		return nil, err
	}
	ctx, stop := context.WithTimeout(ctx, w.Timeout/2) // the search must have its turn
	defer stop()
	return &Comparison{q, q.prove(ctx)}, nil
}

// IsUnchanged reports whether a context could show nothing of the compiler: the target has the source's events, or
// what proved steps make of them. Assembly has them as its mapping does, which is trusted under the usual models only.
func (c *Comparison) IsUnchanged() bool {
	return c.proof.doubts == nil && (c.mappings == nil || c.isUsual())
}

// ProvedToo is the reason of a function that is both proved and refuted, which is a bug of ours.
const ProvedToo = "it was also proved"

// reasonOf names the instruction that could not be read.
func reasonOf(err error) string {
	fault, is := errors.AsType[*textfile.Error](err)
	if !is {
		return err.Error()
	}
	if fault.Line == 0 {
		return fault.File + ": " + fault.Msg
	}
	text, _, _ := strings.Cut(strings.Join(strings.Fields(fault.Text), " "), ", !")
	return textfile.Printable(fmt.Sprintf("%s, at %.100q (%s, line %d)", fault.Msg, text, fault.File, fault.Line))
}

func (q *inquiry) open(names [2]string) (f *contexts.Function, err error) {
	f = &contexts.Function{}
	pairing := *q.Pairing
	pairing.Kernel = q.IsKernels()
	f.Source, err = pairing.OpenSource(names[0])
	if err == nil {
		f.Target, err = q.OpenTarget(names[1], f.Source, emitted.Exclusives)
	}
	if err == nil && pairing.Kernel {
		markVolatile(f.Source)
	}
	return f, err
}

func (q *inquiry) read() error {
	f, err := q.open(q.names)
	if err != nil {
		return err
	}
	q.variants = []*contexts.Function{f}
	if f.Target.CallsHelpers {
		other, err := q.OpenTarget(q.names[1], f.Source, emitted.LSE)
		if err != nil {
			return err
		}
		q.variants = append(q.variants, &contexts.Function{Source: f.Source, Target: other})
	}
	q.Function = f
	q.Subject = &contexts.Subject{Decider: &symbolic.Decider{Terms: symbolic.NewTerms(), Most: q.work}, FromC: q.Pairing.FromC, Kernel: q.IsKernels()}
	if q.solver != nil {
		q.Solver = q.solver
	}
	for range f.Source.Parameters {
		q.Arguments = append(q.Arguments, q.Unknown())
	}
	q.setting, err = q.settingFor(f, q.Pairing.FromC)
	return err
}

// symbolic gives a side as the paths are listed from.
func (q *inquiry) symbolic(f *emitted.Open) *symbolic.Function {
	s := &symbolic.Function{Code: f.Code, Arguments: q.Arguments, Results: len(f.Results), Constants: map[int64][]byte{}}
	for _, g := range f.Globals {
		if g.Kind == emitted.Constant {
			s.Constants[g.DataAddress()] = g.Data
		}
	}
	return s
}
