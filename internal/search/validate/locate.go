package validate

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/proof/function"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// positions gives those of the suspects that a path has. Failing that, it gives those of all its events.
func positions(f *emitted.Open, p *symbolic.Path, suspects []*symbolic.Event) (list []int) {
	for _, e := range suspects {
		if p != nil && e != nil && (slices.Contains(p.Events, e) || e == p.Last) {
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
	return findings.Line{Number: 1 + strings.Count(text[:start], "\n"), Text: lineFrom(text, start)}
}

// maxLines bounds those of each side that a finding keeps.
const maxLines = 2000

// blame gives the positions of the target's instructions that are wrong, and the places at which one is missing.
func (f *Failure) blame(ctx context.Context) (wrong []int, missing []trial.Gap) {
	if lost := f.lost(ctx); lost != nil {
		return lost.target, nil
	}
	d, target := f.doubt, f.doubt.of.Target
	switch {
	case d.Change == function.Deleted && !d.isVague():
		return nil, []trial.Gap{placeOfDeleted(d)}
	case !strings.HasPrefix(f.what(ctx), LostOrder):
	case d.Change == function.Weakened && d.Subject.Kind == symbolic.Fence:
		if !slices.Contains(d.Target.Events, d.Subject) {
			return nil, []trial.Gap{placeOfDeleted(d)}
		}
	default:
		missing = f.fencing().Fewest(ctx)
		if d.Change == function.Weakened { // which may be the access that lacks the order
			wrong = positions(target, d.Target, d.Suspects)
		}
		wrong = slices.DeleteFunc(wrong, func(pos int) bool { return !isBeside(d.Target, int32(pos), missing) })
		if missing != nil {
			return wrong, missing
		}
	}
	return positions(target, d.Target, d.Suspects), nil
}

// placeOfDeleted keeps to the function that had the event, where the target has one of that name.
func placeOfDeleted(d doubt) trial.Gap {
	text, all := d.of.Target.File.Text, d.of.Target.Lines
	home := functionAt(d.of.Source, int(d.Subject.Stmt.Pos))
	own := slices.DeleteFunc(slices.Clone(all[:min(len(all), maxLines)]), func(start int) bool { return functionAt(d.of.Target, start) != home })
	if len(own) == 0 {
		own = all
	}
	if d.Follows != nil {
		pos := cmp.Or(d.Follows.Closer, d.Follows.Stmt).Pos
		if slices.Contains(own, lineStart(d.of.Target, int(pos))) {
			return trial.Gap{Pos: pos, After: true}
		}
		callee := functionAt(d.of.Target, int(pos))
		if call := slices.IndexFunc(own[1:], func(start int) bool { return strings.Contains(lineFrom(text, start), callee) }); call >= 0 {
			return trial.Gap{Pos: int32(own[1+call]), After: true}
		}
	}
	return trial.Gap{Pos: int32(FirstInstruction(text, own))}
}

var (
	headingInIR       = textfile.Pattern(`^define .*?@"?([\w$]+)`)
	headingInAssembly = textfile.Pattern(`^"?([A-Za-z_][\w$]*)[\w$.]*"?:`)
)

// functionAt names that of a position, without the suffix that a compiler gives to its copy of one.
func functionAt(f *emitted.Open, pos int) string {
	heading := headingInAssembly()
	if f.Target == emitted.IR {
		heading = headingInIR()
	}
	for ; pos >= 0; pos-- {
		pos = lineStart(f, pos)
		if name := heading.FindStringSubmatch(lineFrom(f.File.Text, pos)); name != nil {
			return name[1]
		}
	}
	return ""
}

func lineFrom(text string, start int) string {
	line, _, _ := strings.Cut(text[start:], "\n")
	return line
}

// FirstInstruction gives the start of the first of some lines that is no heading and no label.
func FirstInstruction(text string, starts []int) int {
	at := slices.IndexFunc(starts, func(offset int) bool { return strings.ContainsAny(text[offset:offset+1], " \t") })
	return append(slices.Clip(starts), 0)[max(at, 0)]
}

// isBeside reports whether no other access of a path lies between an instruction and one of some gaps.
func isBeside(p *symbolic.Path, pos int32, gaps []trial.Gap) bool {
	at := slices.IndexFunc(p.Events, func(e *symbolic.Event) bool { return e.Stmt.Pos == pos })
	return at >= 0 && slices.ContainsFunc(gaps, func(g trial.Gap) bool {
		isNext := !g.After && at+1 < len(p.Events) && p.Events[at+1].Stmt.Pos == g.Pos
		return g.Pos == pos || g.Pos == cmp.Or(p.Events[at].Closer, p.Events[at].Stmt).Pos || isNext
	})
}

// Marked gives the lines of a file that start at some offsets, with marks at what is wrong and where something is missing.
func Marked(text string, starts []int, wrong []int, missing []trial.Gap) (lines []findings.Line) {
	lines = []findings.Line{}
	follows := false
	for _, start := range starts {
		line := lineAt(text, start)
		has := func(pos int) bool { return pos >= start && pos <= start+len(line.Text) }
		hasGap := func(after bool) bool {
			return slices.ContainsFunc(missing, func(g trial.Gap) bool { return g.After == after && has(int(g.Pos)) })
		}
		line.AtFault = slices.ContainsFunc(wrong, has) || wrong == nil && missing == nil
		line.MissingBefore, follows = follows || hasGap(false), hasGap(true)
		lines = append(lines, line)
	}
	if follows { // the last line is a jump to a function, which has done what comes before
		lines[len(lines)-1].AtFault = true
	}
	return lines
}

// Code gives the target's function, with marks at the fault.
func (f *Failure) Code(ctx context.Context) []findings.Line {
	target := f.doubt.of.Target
	wrong, missing := f.blame(ctx)
	return Marked(target.File.Text, target.Lines[:min(len(target.Lines), maxLines)], wrong, missing)
}

// locate finds the lines at fault.
func (f *Failure) locate(ctx context.Context, v *findings.Validation) {
	d, source := f.doubt, f.doubt.of.Source
	v.Source, v.Code = []findings.Line{}, f.Code(ctx)
	at := positions(source, d.Source, append(slices.Clip(d.Suspects), d.Subject))
	if lost := f.lost(ctx); lost != nil {
		at = lost.source
	}
	slices.Sort(at)
	if !slices.ContainsFunc(at, func(pos int) bool { return f.sourceLine(source, pos).File == f.File }) { // they are all in a library
		at = slices.Insert(at, 0, source.Start)
	}
	for _, pos := range at {
		if line := f.sourceLine(source, pos); !slices.Contains(v.Source, line) && len(v.Source) < maxLines {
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
	text := s.text
	if text == "" {
		data, _ := os.ReadFile(origin.File) // its number will have to do
		text = string(data)
	}
	line.Text = append(strings.Split(text, "\n"), make([]string, origin.Number)...)[origin.Number-1]
	if filepath.Base(origin.File) == filepath.Base(s.File) {
		line.File = s.File
	}
	return line
}
