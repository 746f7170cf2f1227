package findings

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
)

// Title says in a line what fails.
func (f *Finding) Title() string {
	title := f.Law + " is unsound under " + f.TestedModel().Name()
	switch {
	case f.Compiler != nil:
		title = f.Compiler.Command + " is unsound under " + f.TestedModel().Name() + ": " + f.Note
	case f.Function != nil:
		title = f.Function.File + ": " + title + ": " + f.Function.Fault
	case engine.Of(f.Model).DRF:
		title += ": a race-free program has an outcome that is not sc"
	case f.Source.String() == f.Target.String() && f.Model != f.TargetModel:
		title += ": "
		if strings.HasPrefix(f.Law, "diff") {
			title = ""
		}
		title += f.TargetModel.Name() + " allows what " + f.Model.Name() + " forbids"
	case f.Note != "" && f.Note != "rule "+f.Law:
		title += ": " + f.Note
	case f.Model.Name() != f.TargetModel.Name():
		title += ": the target runs under " + f.TargetModel.Name()
	}
	return textfile.Printable(title)
}

// Command is what replays the finding in a shell, once it has a Path.
func (f *Finding) Command() string { return "fencepost replay " + layout.Quote(f.Path) }

// String lays the finding out like a figure in a paper.
func (f *Finding) String() string {
	lines, why := layout.Pair(f.Source, f.Target), f.Why
	if f.Assembly != nil {
		lines = layout.Compiled(f.Source, f.Assembly)
	}
	switch {
	case f.Function != nil && f.Compiler != nil:
		lines = slices.Concat(f.Compiler.figure(f.Function.language()), []string{""}, f.Function.context())
	case f.Function != nil:
		lines = f.Function.figure()
	case f.Compiler != nil:
		lines = slices.Concat(layout.Threads(f.Source), []string{""}, f.Compiler.figure("C"))
	case f.Source.String() == f.Target.String():
		source, target := f.Model.Name(), f.TargetModel.Name()
		if engine.Of(f.Model).DRF {
			source = "sc"
		}
		rename := strings.NewReplacer("the source", source, "in the target", "under "+target)
		lines, why = layout.Threads(f.Source), strings.Split(rename.Replace(strings.Join(why, "\n")), "\n")
	}
	lines = append(append(lines, ""), why...)
	if len(f.Bindings) > 0 {
		var bound []string
		for _, name := range slices.Sorted(maps.Keys(f.Bindings)) {
			bound = append(bound, name+" = "+f.Bindings[name])
		}
		lines = append(lines, "in the rule  "+strings.Join(bound, ", "))
	}
	if f.Compiler != nil || f.Function != nil {
		lines = append(lines, f.credits()...)
	}
	if v := f.Function; v != nil && v.Litmus+v.TargetLitmus != "" {
		lines = slices.Concat(lines, []string{""}, strings.Split(strings.TrimSpace(cmp.Or(v.Litmus, v.TargetLitmus)), "\n"))
	}
	if f.Unshrunk {
		lines = append(lines, "not shrunk   the time ran out first")
	}
	if f.Path != "" {
		lines = append(lines, "", f.Command())
	}
	return f.Title() + "\n\n" + layout.Indent(lines)
}

// credits say what a compiler's finding rests on.
func (f *Finding) credits() []string {
	lines := []string{""}
	if f.Function != nil {
		lines = append(lines, f.Function.credits()...)
	}
	if f.Compiler != nil {
		lines = append(lines, f.Compiler.credits()...)
	} else if f.Function.Version != "" {
		lines = append(lines, "compiler     "+f.Function.Version)
	}
	if f.Path != "" {
		lines = append(lines, "bug report   "+filepath.Join(f.Path, reportFile))
	}
	return lines
}
