package findings

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
)

// A Validation says which function of a user's a finding is about, and in which context it goes wrong.
type Validation struct {
	// Name is as the linker has it.
	Name string `json:"name"`
	File string `json:"file"`
	// Command and Version are those of the compiler, unless the user gave its output.
	Command string `json:"command,omitempty"`
	Version string `json:"version,omitempty"`
	// Target names the language of that output.
	Target string `json:"target"`
	// Fault is how the two differ, and Remarks what else a reader should know of that.
	Fault   string   `json:"fault"`
	Remarks []string `json:"remarks,omitempty"`
	// Context is C that calls the function. Mapping, for assembly, is how that was taken to be compiled.
	Context string `json:"context"`
	Mapping string `json:"mapping,omitempty"`
	// Source has the lines of the source that are at fault, and Code the target's function.
	Source []Line `json:"source_lines"`
	Code   []Line `json:"code"`
	// Probes is the C by which the hardware command reads a state of Context. It is no part of the interface.
	Probes string `json:"probes,omitempty"`
	// Emitted is the whole of the target's file. It is stored beside the record, and is not loaded.
	Emitted string `json:"-"`
}

// A Line is one of a file, from 1.
type Line struct {
	File    string `json:"file,omitempty"`
	Number  int    `json:"line"`
	Text    string `json:"text"`
	AtFault bool   `json:"at_fault"`
}

// contextFile is the context among a finding's files.
const contextFile = "context.c"

// EmittedFile is the name under which Emitted is stored.
func (v *Validation) EmittedFile() string {
	if strings.HasSuffix(v.Target, "IR") {
		return "emitted.ll"
	}
	return "emitted.s"
}

func (v *Validation) sourceLines() (lines []string) {
	for _, l := range v.Source {
		lines = append(lines, fmt.Sprintf("%s:%d: %s", l.File, l.Number, strings.TrimSpace(l.Text)))
	}
	return lines
}

// code gives the target's, with a mark at the fault. Of a long function it gives only what is near that.
func (v *Validation) code() (lines []string) {
	const near = 6
	for i, l := range v.Code {
		if len(v.Code) <= maxShown/2 || slices.ContainsFunc(v.Code[max(i-near, 0):min(i+near+1, len(v.Code))], func(l Line) bool { return l.AtFault }) {
			lines = append(lines, marked(l.Text, l.AtFault))
		} else if len(lines) == 0 || lines[len(lines)-1] != "  ..." {
			lines = append(lines, "  ...")
		}
	}
	return lines
}

func (v *Validation) figure() []string {
	var context []string
	for line := range strings.Lines(v.Context) {
		if !strings.HasPrefix(line, "#include") && !strings.HasPrefix(line, "//") && (line != "\n" || context != nil) {
			context = append(context, strings.TrimSuffix(line, "\n"))
		}
	}
	columns := layout.Columns(append([]string{"the context"}, context...), append([]string{"as " + v.Target + ", with > at the fault"}, v.code()...))
	return slices.Concat(v.sourceLines(), []string{""}, columns)
}

func (v *Validation) credits(dir string) []string {
	lines := []string{""}
	for _, remark := range v.Remarks {
		lines = append(lines, "note         "+remark)
	}
	if v.Mapping != "" {
		lines = append(lines, "context      compiled by the mapping "+v.Mapping)
	}
	if v.Version != "" {
		lines = append(lines, "compiler     "+v.Version)
	}
	if dir != "" {
		lines = append(lines, "bug report   "+filepath.Join(dir, reportFile))
	}
	return lines
}

// addValidation adds the files that a compiler's maintainers need.
func (f *Finding) addValidation(files map[string][]byte) {
	v, r := f.Function, &report{}
	r.WriteString("# A function is miscompiled\n")
	r.section("What goes wrong:", append([]string{v.Name + " in " + v.File + ": " + v.Fault}, v.Remarks...)...)
	if v.Command != "" {
		r.section("The compiler, and its command:", v.Version, v.Command+" "+layout.Quote(v.File))
	}
	r.section("The source, at the fault:", v.sourceLines()...)
	r.section("From `"+v.EmittedFile()+"`, with `>` at the lines at fault:", v.code()...)
	r.section("`"+contextFile+"`. `setup` runs first, and then each of `P0`, `P1` and so on runs once, on a thread of its own.", v.Context)
	if v.Mapping != "" {
		r.section("The context's own atomics are taken to be compiled by the mapping that this prints:", "fencepost laws "+v.Mapping)
	}
	r.explain(f)
	files[reportFile], files[contextFile] = []byte(r.String()), []byte(v.Context)
	if v.Emitted != "" {
		files[v.EmittedFile()] = []byte(v.Emitted)
	}
}

// A report is Markdown.
type report struct{ strings.Builder }

// section adds some prose, and an indented block, which is text whatever it holds.
func (r *report) section(prose string, lines ...string) {
	fmt.Fprintf(r, "\n%s\n\n", prose)
	for line := range strings.Lines(strings.Join(lines, "\n")) {
		r.WriteString(strings.TrimRight("    "+textfile.Printable(line), " ") + "\n")
	}
}

func (r *report) explain(f *Finding) {
	r.section("The emitted code has an outcome that the source has not, under these models of the two:", f.Model.Name()+", "+f.TargetModel.Name())
	r.section("In a cycle, `W` is a write, `R` a read and `RMW` an update; `hb` is happens-before, `mo` is modification\n"+
		"order, `rf` leads from a write to a read of it, and `rb` from a read to a later write.", f.Why...)
}
