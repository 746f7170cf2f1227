package validate

import (
	"cmp"
	"context"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/explain"
	"github.com/fencepost-fuzz/fencepost/internal/generate/contexts"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A failure gets this long past the function's time to be shrunk, and then this long to be explained.
const shrinkingTime, explainingTime = 2 * time.Second, 8 * time.Second

// report shrinks an unsound context, and makes its finding. It was drawn for the first of the doubts.
func (s *search) report(parent context.Context, c *contexts.Context, doubts []doubt, r *Result) {
	ctx, stop := trial.Outlast(parent, shrinkingTime, 0)
	defer stop()
	wasCausal := s.isCausal(ctx, c)
	c = contexts.Shrink(c, func(smaller *contexts.Context) bool {
		return ctx.Err() == nil && s.rule(ctx, smaller).Verdict == oracle.Unsound && (!wasCausal || s.isCausal(ctx, smaller))
	})
	ctx, stop = trial.Outlast(parent, explainingTime, time.Second)
	defer stop()
	d := s.borneOut(ctx, c, doubts)
	r.Reason = s.leftOpen(c, d)
	if r.Reason != "" {
		return
	}
	f, err := s.finding(ctx, c, d)
	if err != nil {
		r.Reason = "a context seems to tell the two apart, and could not be confirmed: " + reasonOf(err)
		return
	}
	r.Verdict, r.Finding = Unsound, f
	r.Reason = f.Function.Fault
}

// borneOut gives the doubt whose path the target takes when it goes wrong. Failing that, it gives the first.
func (s *search) borneOut(ctx context.Context, c *contexts.Context, doubts []doubt) doubt {
	made := s.pair(c)
	pair := oracle.Pair{Source: made.Source, Target: made.Target, Model: s.source, TargetModel: s.target}
	comparison, err := oracle.Check(ctx, pair, oracle.Options{Unroll: s.judge.Rounds})
	if err != nil || comparison.Verdict != oracle.Unsound {
		return doubts[0]
	}
	difference, err := explain.Pair(ctx, pair, comparison)
	if err != nil || difference.Witness.Execution == nil {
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

func (s *search) finding(ctx context.Context, c *contexts.Context, d doubt) (f *findings.Finding, err error) {
	pair, name := s.pair(c), emitted.Identifier(Readable(s.names[0]))
	v := &findings.Validation{Name: s.names[0], File: s.File, Target: d.of.Target.Target.Name, Fault: cmp.Or(d.Why, "the code does something else")}
	v.Emitted = d.of.Target.File.Text
	if s.Words != nil {
		v.Command, v.Version = s.Command(), s.version()
	}
	if s.mappings != nil {
		v.Mapping = s.mappings[0].Law.Name
	}
	f = &findings.Finding{Law: name[:min(len(name), maxName)], Function: v, Tested: findings.SourceOnly, Unroll: s.judge.Rounds, CountsHangs: true}
	f.Model, f.TargetModel = s.source, s.target
	// What is confirmed is what will be stored.
	f.Source, err = lang.Parse("source.fp", []byte(pair.Source.String()))
	if err == nil {
		f.Target, err = lang.Parse("target.fp", []byte(pair.Target.String()))
	}
	if err != nil {
		return nil, err
	}
	v.Context, v.Probes = c.InC(f.Source.Observed(), f.Source.Labeller())
	s.locate(v, d)
	v.Remarks = s.remarks(d)
	if len(c.Threads) == 1 {
		v.Remarks = append(v.Remarks, "one thread shows it")
	}
	return f, f.Explain(ctx)
}

// positions gives those of the suspects that a path has. Failing that, it gives those of all its events.
func positions(f *emitted.Open, p *symbolic.Path, suspects []*symbolic.Event) (list []int) {
	for _, e := range suspects {
		if p != nil && (slices.Contains(p.Events, e) || e == p.Last) {
			list = append(list, int(e.Stmt.Pos))
		}
	}
	if list == nil {
		lang.Walk(f.Code, func(s *lang.Stmt) {
			if s.Op.Memory() {
				list = append(list, int(s.Pos))
			}
		})
	}
	return list
}

// lineAt gives the line of a file that has an offset.
func lineAt(text string, offset int) findings.Line {
	start := strings.LastIndexByte(text[:offset], '\n') + 1
	line, _, _ := strings.Cut(text[start:], "\n")
	return findings.Line{Number: 1 + strings.Count(text[:start], "\n"), Text: line}
}

// maxLines bounds those of each side that a finding keeps.
const maxLines = 2000

// locate finds the lines at fault.
func (s *search) locate(v *findings.Validation, d doubt) {
	source, target := d.of.Source, d.of.Target
	atFault := map[int]bool{}
	for _, pos := range positions(target, d.Target, d.Suspects) {
		atFault[lineStart(target, pos)] = true
	}
	v.Source, v.Code = []findings.Line{}, []findings.Line{}
	for _, offset := range target.Lines[:min(len(target.Lines), maxLines)] {
		line := lineAt(target.File.Text, offset)
		line.AtFault = atFault[offset] || len(atFault) == 0
		v.Code = append(v.Code, line)
	}
	at := positions(source, d.Source, d.Suspects)
	slices.Sort(at)
	if !slices.ContainsFunc(at, func(pos int) bool { return s.sourceLine(source, pos).File == s.File }) { // they are all in a library
		at = slices.Insert(at, 0, source.Start)
	}
	for _, pos := range at {
		if line := s.sourceLine(source, pos); !slices.Contains(v.Source, line) && len(v.Source) < maxLines {
			v.Source = append(v.Source, line)
		}
	}
}

// sourceLine gives that of C or Rust from which some IR came, or else that of the IR.
func (s *search) sourceLine(f *emitted.Open, pos int) findings.Line {
	line := lineAt(f.File.Text, pos)
	line.File, line.AtFault = f.File.Name, true
	origin, found := f.LineOf(pos)
	if !found || f.File.Name == s.File {
		return line
	}
	line = findings.Line{File: origin.File, Number: origin.Number, AtFault: true}
	if text, err := os.ReadFile(origin.File); err == nil {
		line.Text = append(strings.Split(string(text), "\n"), make([]string, origin.Number)...)[origin.Number-1]
	}
	if filepath.Base(origin.File) == filepath.Base(s.File) {
		line.File = s.File
	}
	return line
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
