package findings

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
)

// A Validation says which function a finding is about, and in which context it goes wrong.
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
	// Litmus and TargetLitmus are the two sides in herd7's format, under a model for Linux.
	Litmus       string `json:"litmus,omitempty"`
	TargetLitmus string `json:"target_litmus,omitempty"`
	// Probes is the C by which the hardware command reads a state of Context. It is no part of the interface.
	Probes string `json:"probes,omitempty"`
	// Emitted is the whole of the target's file. It is stored beside the record, and is not loaded.
	Emitted string `json:"-"`
}

// EmittedFile is the name under which Emitted is stored.
func (v *Validation) EmittedFile() string { return emittedFile(v.Target) }

func (v *Validation) sourceLines() (lines []string) {
	for _, l := range v.Source {
		lines = append(lines, fmt.Sprintf("%s:%d: %s", l.File, l.Number, strings.TrimSpace(l.Text)))
	}
	return lines
}

// context leaves out what only a compiler needs.
func (v *Validation) context() []string {
	lines := []string{"the context"}
	for line := range strings.Lines(v.Context) {
		if !strings.HasPrefix(line, "#include") && !strings.HasPrefix(line, "//") && (line != "\n" || len(lines) > 1) {
			lines = append(lines, strings.TrimSuffix(line, "\n"))
		}
	}
	return lines
}

func (v *Validation) figure() []string {
	columns := layout.Columns(v.context(), append([]string{"as " + v.Target + ", with > at the fault"}, listed(v.Code)...))
	return slices.Concat(v.sourceLines(), []string{""}, columns)
}

func (v *Validation) credits() (lines []string) {
	for _, remark := range v.Remarks {
		lines = append(lines, "note         "+remark)
	}
	if v.Mapping != "" {
		lines = append(lines, "context      compiled by the mapping "+v.Mapping)
	}
	return lines
}

// language is that of a generated function.
func (v *Validation) language() string {
	return cmp.Or(map[string]string{".rs": "Rust", ".ll": "LLVM IR"}[filepath.Ext(v.File)], "C")
}
