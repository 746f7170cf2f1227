// Package prove searches for proofs of laws, has them checked, and stores them. Where it finds
// none, it hands programs to the oracle. Nothing that it does is trusted.
package prove

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/apply"
	"github.com/fencepost-fuzz/fencepost/internal/proof/checker"
	"github.com/fencepost-fuzz/fencepost/internal/proof/lemma"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/smt"
)

// A Verdict is the answer on a claim, or on a part of one.
type Verdict string

// The verdicts.
const (
	Proved  Verdict = "proved"
	Refuted Verdict = "refuted"
	Open    Verdict = "open"
)

// A Result is the answer on a law under a model.
type Result struct {
	Law     string  `json:"law"`
	Model   string  `json:"model"`
	Verdict Verdict `json:"verdict"`
	// Claim says what is in question, with whatever it leaves out.
	Claim   string  `json:"claim"`
	Parts   []*Part `json:"parts"`
	Seconds float64 `json:"seconds"`
	// Path is where the certificates are stored, once they are.
	Path string `json:"path,omitempty"`
	// Conflict says that the fuzzer has refuted what the checker accepted, which is a bug of ours.
	Conflict string `json:"conflict,omitempty"`

	subject *trial.Subject
	// fuzzed says that it has had the longer campaign.
	fuzzed bool
}

// A Part is the answer on one rule, one direction, or some of a scheme's programs.
type Part struct {
	Name    string  `json:"name"`
	Verdict Verdict `json:"verdict"`
	// Partial says that it is about fewer programs than the law is.
	Partial bool `json:"partial,omitempty"`
	// Why says what keeps it open, and Cycle has the events of that, if it is a cycle.
	Why   string `json:"why,omitempty"`
	Cycle string `json:"cycle,omitempty"`
	// FollowsFrom names a part whose proof is one of this too.
	FollowsFrom string `json:"follows_from,omitempty"`
	// Summaries counts those of its certificate.
	Summaries int `json:"summaries"`
	// Finding refutes it, and is stored at Counterexample.
	Finding        *findings.Finding `json:"-"`
	Counterexample string            `json:"counterexample,omitempty"`

	problem     lemma.Part
	certificate *certificate
	// cut says that a limit on steps ended its last attempt.
	cut bool
}

// Skipped is the result for a law that cannot be put under a model.
func Skipped(law, model string, why error) *Result {
	return &Result{Law: law, Model: model, Verdict: Open, Parts: []*Part{{Name: law, Verdict: Open, Why: why.Error()}}}
}

// pose gives a result of which nothing has been tried.
func pose(s *trial.Subject) *Result {
	claim := &lemma.Claim{
		Law: s.Law, Generics: s.Generics, Source: s.Source, Target: s.Target,
		Instructions: apply.Instructions(s.Admits, s.Fences), BothWays: s.BothWays(),
	}
	if solver := smt.Find(); solver != nil {
		defer solver.Close()
		claim.Solver = solver
	}
	r := &Result{Law: s.Law.Name, Model: s.Model.Name, Verdict: Open, subject: s}
	bits := 0
	for _, p := range claim.Parts() {
		r.Parts = append(r.Parts, &Part{Name: p.Name, Verdict: Open, Partial: p.Without.Any(), Why: p.Uncovered, problem: p})
		bits = max(bits, p.Bits)
	}
	r.Claim = statement(s, bits)
	return r
}

// required lists the parts that the law consists of. The others follow them.
func (r *Result) required() []*Part {
	return slices.DeleteFunc(slices.Clone(r.Parts), func(p *Part) bool { return p.Partial })
}

func (r *Result) conclude() {
	r.Verdict = Proved
	for _, p := range r.required() {
		if p.Verdict != Proved && r.Verdict != Refuted {
			r.Verdict = p.Verdict
		}
	}
}

// IsProved is false of a nil result.
func (r *Result) IsProved() bool { return r != nil && r.Verdict == Proved }

// Outcome sorts a result for a tally. It tells a search that has failed from one that was cut short.
func (r *Result) Outcome() string {
	for _, p := range r.required() {
		if p.Verdict != Proved {
			return p.Outcome()
		}
	}
	return string(Proved)
}

// Outcome is that of one part.
func (p *Part) Outcome() string {
	switch {
	case p.cut:
		return "out of steps"
	case p.problem.Uncovered != "":
		return "not covered"
	}
	return string(p.Verdict)
}

// attempt searches for a certificate, in so many steps unless that is 0.
func (p *Part) attempt(ctx context.Context, s *trial.Subject, steps int64, refutes func([]*cycle) bool) {
	if p.problem.Uncovered != "" {
		return
	}
	if p.problem.Direct != nil {
		p.check(ctx, &certificate{})
		return
	}
	c, failure, err := certifyPart(ctx, p.problem.Builder, steps, refutes)
	p.cut = errors.Is(err, checker.ErrSteps)
	switch {
	case err != nil:
		p.Why = reason(err)
	case c != nil:
		p.accept(c)
	default:
		p.Why = failure.why
		if len(failure.cycles) > 0 {
			p.Cycle = failure.cycles[0].text(s.Law.Kind == law.Rewriting)
		}
	}
}

// accept is the only way to the verdict Proved. Whoever calls it must then call crossCheck.
func (p *Part) accept(c *certificate) {
	p.Verdict, p.Why = Proved, ""
	p.certificate, p.Summaries = c, summaries(&c.Certificate)
	for i := range c.Legs {
		p.Summaries += summaries(&c.Legs[i])
	}
}

// inherit proves a part that has no execution but those of one that is proved.
func (r *Result) inherit(p *Part) bool {
	i := slices.IndexFunc(r.Parts, func(q *Part) bool {
		return q.Verdict == Proved && q.certificate != nil && q.problem.Contains(&p.problem)
	})
	if i >= 0 {
		p.accept(&certificate{})
		p.certificate, p.FollowsFrom = nil, r.Parts[i].Name
	}
	return i >= 0
}

// stages has the parts that no other contains, and then the rest.
func (r *Result) stages() (stages [2][]*Part) {
	parts := r.required()
	for i, p := range parts {
		stage := 0
		for j, q := range parts {
			if i != j && q.problem.Contains(&p.problem) && (j < i || !p.problem.Contains(&q.problem)) {
				stage = 1
			}
		}
		stages[stage] = append(stages[stage], p)
	}
	return stages
}

// check is for a certificate that was stored, and for a part that needs none.
func (p *Part) check(ctx context.Context, c *certificate) {
	decide := p.problem.Direct
	if decide == nil {
		decide = func() error { return checkLegs(ctx, p.legsOf(c)) }
	}
	switch err := decide(); {
	case err == nil:
		p.accept(c)
	case ctx.Err() != nil:
		p.Why = reason(ctx.Err())
	case p.problem.Direct != nil:
		p.Why = err.Error()
	default:
		p.Why = fmt.Sprintf("the checker refuses its certificate: %v", err)
	}
}

func reason(err error) string {
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return "the time ran out"
	case errors.Is(err, context.Canceled):
		return "it was interrupted"
	}
	return err.Error()
}

func summaries(c *checker.Certificate) (n int) {
	for _, part := range c.Parts {
		for _, table := range part.Closures {
			for _, list := range table {
				n += len(list)
			}
		}
		for _, cuts := range part.Cuts {
			for _, cut := range cuts {
				n += len(cut.Paths)
			}
		}
	}
	return n
}
