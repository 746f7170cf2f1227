package validate

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/explain"
	"github.com/fencepost-fuzz/fencepost/internal/generate/contexts"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/proof/function"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A failure gets this long past the function's time to be shrunk, and then this long to be explained.
const shrinkingTime, explainingTime = 2 * time.Second, 8 * time.Second

func (f *Failure) report(ctx context.Context, r *Result) {
	var err error
	r.Finding, err = f.Finding(ctx)
	if err != nil {
		r.Verdict, r.Reason = Unknown, err.Error()
		return
	}
	r.Reason = r.Finding.Function.Fault
}

// Finding shrinks the context, and confirms it. Its error says why the function is unknown after all.
func (f *Failure) Finding(parent context.Context) (*findings.Finding, error) {
	ctx, stop := trial.Outlast(parent, shrinkingTime, 0)
	defer stop()
	wasCausal := f.isCausal(ctx, f.context)
	f.context = contexts.Shrink(f.context, func(smaller *contexts.Context) bool {
		return ctx.Err() == nil && f.rule(ctx, smaller).Verdict == oracle.Unsound && (!wasCausal || f.isCausal(ctx, smaller))
	})
	ctx, stop = trial.Outlast(parent, explainingTime, time.Second)
	defer stop()
	f.bearOut(ctx)
	if why := f.leftOpen(f.context, f.doubt); why != "" {
		return nil, errors.New(why)
	}
	found, err := f.finding(ctx)
	if err != nil {
		return nil, errors.New("a context seems to tell the two apart, and could not be confirmed: " + reasonOf(err))
	}
	return found, nil
}

func (f *Failure) bearOut(ctx context.Context) {
	f.doubt = f.borneOut(ctx, f.context, append([]doubt{f.doubt}, f.proof.doubts...))
	// A vague doubt may be on every path, and hide the real one.
	if other := slices.IndexFunc(f.proof.doubts, func(d doubt) bool { return !d.isVague() }); other >= 0 && f.doubt.isVague() && !f.lacksOrder(ctx) {
		f.doubt = f.proof.doubts[other]
	}
	if d := &f.doubt; d.Change == function.Replaced && d.Suspects[0].Stmt.Op == lang.Load && loads(d.of.Target) <= loads(d.of.Source) {
		d.Change = function.Deleted // and that load is a later one's
	}
}

func loads(f *emitted.Open) (n int) {
	lang.Walk(f.Code, func(s *lang.Stmt) {
		if s.Op == lang.Load {
			n++
		}
	})
	return n
}

// explained gives nil unless a pair is found unsound.
func (s *search) explained(ctx context.Context, made *trial.Case) *explain.Difference {
	pair := oracle.Pair{Source: made.Source, Target: made.Target, Model: s.source, TargetModel: s.target}
	comparison, err := oracle.Check(ctx, pair, oracle.Options{Unroll: s.judge.Rounds})
	if err != nil || comparison.Verdict != oracle.Unsound {
		return nil
	}
	difference, err := explain.Pair(ctx, pair, comparison)
	if err != nil {
		return nil
	}
	return difference
}

// borneOut gives the doubt whose path the target takes when it goes wrong. Failing that, it gives the first.
func (s *search) borneOut(ctx context.Context, c *contexts.Context, doubts []doubt) doubt {
	difference := s.explained(ctx, s.pair(c))
	if difference == nil || difference.Witness.Execution == nil {
		return doubts[0]
	}
	taken := map[int32]bool{}
	for _, e := range difference.Witness.Execution.Events {
		if e.Thread == 0 && e.Stmt != nil && slices.Contains(doubts[0].of.Target.Lines, lineStart(doubts[0].of.Target, int(e.Stmt.Pos))) {
			taken[e.Stmt.Pos] = true
		}
	}
	for _, d := range doubts {
		if d.of == doubts[0].of && d.Target != nil && maps.Equal(taken, positionsOn(d.Target)) {
			return d
		}
	}
	return doubts[0]
}

func positionsOn(p *symbolic.Path) map[int32]bool {
	on := map[int32]bool{}
	for _, e := range p.Events {
		if e.Kind != symbolic.Call {
			on[e.Stmt.Pos], on[cmp.Or(e.Closer, e.Stmt).Pos] = true, true
		}
	}
	return on
}

func lineStart(f *emitted.Open, pos int) int {
	return strings.LastIndexByte(f.File.Text[:pos], '\n') + 1
}

// maxName bounds the start of a finding's name.
const maxName = 60

func (f *Failure) finding(ctx context.Context) (found *findings.Finding, err error) {
	c, d := f.context, f.doubt
	pair, name := f.pair(c), emitted.Identifier(Readable(f.names[0]))
	v := &findings.Validation{Name: f.names[0], File: f.File, Target: d.of.Target.Target.Name, Fault: cmp.Or(d.Why, "the code does something else")}
	v.Emitted = d.of.Target.File.Text
	if f.Words != nil {
		v.Command, v.Version = f.Command(), f.version()
	}
	if f.mappings != nil {
		v.Mapping = f.mappings[0].Law.Name
	}
	found = &findings.Finding{Law: name[:min(len(name), maxName)], Function: v, Tested: findings.SourceOnly, Unroll: f.judge.Rounds, CountsHangs: true}
	found.Model, found.TargetModel = f.source, f.target
	// What is confirmed is what will be stored.
	found.Source, err = lang.Parse("source.fp", []byte(pair.Source.String()))
	if err == nil {
		found.Target, err = lang.Parse("target.fp", []byte(pair.Target.String()))
	}
	if err != nil {
		return nil, err
	}
	v.Context, v.Probes = c.InC(found.Source.Observed(), found.Source.Labeller())
	f.locate(ctx, v)
	v.Remarks = f.remarks(d)
	if len(c.Threads) == 1 {
		v.Remarks = append(v.Remarks, "one thread shows it")
	}
	if lost := f.lost(ctx); lost != nil {
		v.Fault, v.Remarks = lost.String(), append(lost.remarks(), v.Remarks...)
	}
	if err := found.Explain(ctx); err != nil || !f.IsKernels() {
		return found, err
	}
	v.Litmus = kernelLitmus(ctx, found, true, d.of.Source.Globals)
	v.TargetLitmus = kernelLitmus(ctx, found, false, d.of.Source.Globals)
	return found, nil
}

// remarks says where the fault may not be the compiler's alone.
func (s *search) remarks(d doubt) (list []string) {
	var all emitted.Access
	for _, a := range d.of.Source.Accesses {
		all.Streams = all.Streams || a.Streams
	}
	lang.Walk(d.of.Source.Code, func(st *lang.Stmt) { all.Loose = all.Loose || st.Op.Memory() && d.of.Source.Accesses[st.Pos].Loose })
	streams := false
	lang.Walk(d.of.Target.Code, func(st *lang.Stmt) { streams = streams || st.Mode == lang.NT })
	if all.Streams && streams {
		list = append(list, "!nontemporal is only a hint to LLVM, but it has become a non-temporal store, which no release orders without an sfence")
	}
	if all.Loose {
		list = append(list, `some inline assembly has no "memory" clobber, so the compiler may move other accesses past it; if it has, the fault is the source's`)
	}
	if d.of.Target.CallsHelpers {
		list = append(list, "this is with the "+map[bool]emitted.Helpers{false: emitted.LSE}[d.of == s.variants[0]].String()+" of the __aarch64_ helpers")
	}
	return list
}
