package findings

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
)

// A Compilation says how a compiler made the target of a finding.
type Compilation struct {
	Command string `json:"command"`
	// Flags come between the command and its two files. They are "-S -o" if there are none.
	Flags   string `json:"flags,omitempty"`
	Version string `json:"version"`
	// Target names the language that it emitted.
	Target string `json:"target"`
	// Fault is what it did wrong, in words that are the same for one cause.
	Fault string `json:"fault"`
	// Pass is the first after which the code is wrong. Evidence says how it was found, or why it was not.
	Pass     string `json:"pass,omitempty"`
	Evidence string `json:"pass_evidence,omitempty"`
	// Identity is the pass and the change of events. It is the same for one bug, whatever the seed or the version.
	Identity string `json:"identity,omitempty"`
	// Helpers, if the code calls those of AArch64's run-time library, says on which of their
	// paths it is wrong.
	Helpers string `json:"helpers,omitempty"`

	// C is the source as it was compiled, and Emitted what came of it. Where Function is set, the source
	// may be Rust or IR, as its File says.
	C       string `json:"c"`
	Emitted string `json:"emitted"`
	// Lines numbers, from 1, those of Emitted that the threads run. AtFault has some of them.
	Lines   []int `json:"lines"`
	AtFault []int `json:"lines_at_fault"`
	// MissingBefore has those before which an instruction, or the order that one should give, is missing.
	MissingBefore []int `json:"missing_before,omitempty"`
	// Reduced is LLVM IR that goes wrong under ReducedCommand, which is one of opt or llc.
	Reduced        string `json:"reduced_ll,omitempty"`
	ReducedCommand string `json:"reduced_command,omitempty"`
	// SourceLitmus and TargetLitmus ask for the outcome of each program.
	SourceLitmus string `json:"source_litmus,omitempty"`
	TargetLitmus string `json:"target_litmus,omitempty"`
	// Spelling is what is needed to write the C again. Its form is no part of the interface.
	Spelling json.RawMessage `json:"spelling"`
}

// code gives the lines that the threads run, with a mark on those at fault.
func (c *Compilation) code() []string {
	all := strings.Split(c.Emitted, "\n")
	var lines []Line
	for _, n := range c.Lines {
		if n >= 1 && n <= len(all) {
			lines = append(lines, Line{Number: n, Text: all[n-1], AtFault: slices.Contains(c.AtFault, n), MissingBefore: slices.Contains(c.MissingBefore, n)})
		}
	}
	return listed(lines)
}

// maxShown bounds the source in a figure. A file that could not be shrunk has many programs.
const maxShown = 120

// figure sets the source, in some language, beside the code.
func (c *Compilation) figure(language string) []string {
	text := strings.Split(strings.TrimSpace(c.C), "\n")
	if len(text) > maxShown {
		text = []string{fmt.Sprintf("(%d lines)", len(text))}
	}
	left := append([]string{"as " + language}, text...)
	right := append([]string{"as " + c.Target + ", with > at the fault"}, c.code()...)
	return layout.Columns(left, right)
}

func (c *Compilation) credits() []string {
	lines := []string{"compiler     " + c.Version}
	if c.Pass != "" {
		lines = append(lines, "first pass   "+c.Pass)
	} else if c.Evidence != "" {
		lines = append(lines, "first pass   could not be found: "+c.Evidence)
	}
	if c.Helpers != "" {
		lines = append(lines, "helpers      wrong on "+c.Helpers)
	}
	return lines
}
