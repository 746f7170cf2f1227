package campaign

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/durable"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A Report is what came of a case, or of several.
type Report struct {
	Tally
	Findings []*findings.Finding
	// Source and Target are being judged. They are saved if that goes wrong.
	Source, Target *lang.Program

	seed, number uint64
	// failures are the incidents of a compiler.
	incidents, failures []incident
	// hold, if set, stores a finding at once.
	hold func(*findings.Finding)
	// halt is an error after which no case can be done.
	halt error
}

// Begin notes the programs that are about to be judged.
func (r *Report) Begin(source, target *lang.Program) { r.Source, r.Target = source, target }

// Count counts a check by its verdict.
func (r *Report) Count(verdict oracle.Verdict) {
	r.Checks++
	switch verdict {
	case oracle.Unsound:
		r.Unsound++
	case oracle.Vacuous:
		r.Vacuous++
	case oracle.Unknown:
		r.Unknown++
	}
}

// NoInstance counts a check for which the law applied to no source.
func (r *Report) NoInstance() {
	r.Count(oracle.Vacuous)
	r.Unmatched++
}

// Found adds the finding of the case.
func (r *Report) Found(f *findings.Finding) {
	f.Seed, f.Check = r.seed, r.number+1
	r.Findings = append(r.Findings, f)
}

// Hold stores a failure of the case at once, as it is. The case's finding will replace it.
func (r *Report) Hold(f *findings.Finding) {
	f.Seed, f.Check = r.seed, r.number+1
	if r.hold != nil {
		r.hold(f)
	}
}

// Because gives the reason for a check that has been counted as unknown.
func (r *Report) Because(reason string) { r.Doubts.add(reason, 1) }

// Sample counts the axioms that reject a candidate of the case, and those that are
// alone in rejecting one. Each has a bit.
func (r *Report) Sample(rejecting, alone uint64) {
	r.Sampled++
	for i := range relation.Members(rejecting) {
		r.Rejecting.Add(i, 1)
		r.Alone.Add(i, alone>>i&1)
	}
}

// Overran notes that the case spent its budget of steps.
func (r *Report) Overran() {
	r.Overruns++
	r.incident("the case overran its budget of steps", nil)
}

// Unread counts a check whose target has an instruction that cannot be read.
func (r *Report) Unread(opcode string) {
	r.Count(oracle.Unknown)
	r.Unreadable.add(opcode, 1)
}

// Uncompiled counts a check that has no target, since the compiler failed.
func (r *Report) Uncompiled() {
	r.Count(oracle.Unknown)
	r.Failures++
}

// CompilerFailed keeps the input on which it did, in a file of some name, and what it said.
func (r *Report) CompilerFailed(message, file, input, said string) {
	files := map[string][]byte{"why.txt": fmt.Appendf(nil, "%s\n\n%.65536s", message, said), file: []byte(input)}
	r.failures = append(r.failures, incident{r.number, message + "; its input is saved", files, nil})
}

// An incident is a case that panicked or overran, or on which a compiler failed.
type incident struct {
	number  uint64
	message string
	files   map[string][]byte
	panic   *Panic
}

func (r *Report) incident(why string, p *Panic) {
	files := map[string][]byte{"why.txt": []byte(why + "\n")}
	for name, program := range map[string]*lang.Program{"source.fp": r.Source, "target.fp": r.Target} {
		if program != nil {
			files[name] = []byte(program.String())
		}
	}
	r.incidents = append(r.incidents, incident{r.number, "a case panicked or overran; it is saved and counted as unknown", files, p})
}

// A Panic is one that a case caused, most likely in a transformation written in Go.
type Panic struct {
	Law string
	// Source is the case's program. It is nil if the panic came before there was one.
	Source *lang.Program
	// Value is what was passed to panic.
	Value any
	Stack []byte
}

func (p *Panic) Error() string {
	text := fmt.Sprintf("%s panicked: %v", p.Law, p.Value)
	if p.Source != nil {
		text += "\non this program:\n" + p.Source.String()
	}
	return text + "\n" + string(p.Stack)
}

// Unwrap gives the value, if that is an error.
func (p *Panic) Unwrap() error {
	err, _ := p.Value.(error)
	return err
}

// guarded does case n into r, which it empties first. A panic or an error counts as
// an unknown check, after which the worker is not to be trusted. A write that fails is no fault of the case.
func (w Worker) guarded(ctx context.Context, seed, n uint64, r *Report) (survived bool) {
	*r = Report{Tally: Tally{Sizes: r.Sizes[:0], Rules: r.Rules[:0]}, seed: seed, number: n, hold: r.hold}
	defer func() {
		if cause := recover(); cause != nil {
			r.crashed(cause)
		}
	}()
	err := w(ctx, seed, n, r)
	if _, unwritten := errors.AsType[*durable.Error](err); unwritten {
		r.halt = err
	} else if err != nil {
		r.crashed(err)
	}
	return err == nil
}

func (r *Report) crashed(cause any) {
	r.Count(oracle.Unknown)
	r.Panics++
	if rewriting, ok := cause.(law.Panic); ok {
		r.Begin(rewriting.Source, nil)
		cause = rewriting.Value
	}
	p := &Panic{Source: r.Source, Value: cause, Stack: debug.Stack()}
	r.incident(fmt.Sprintf("panic: %v\n\n%s", cause, p.Stack), p)
}
