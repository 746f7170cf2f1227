package findings

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Compilation says how a compiler made the target of a finding.
type Compilation struct {
	Command string `json:"command"`
	Version string `json:"version"`
	// Target names the language that it emitted.
	Target string `json:"target"`
	// Fault is what it did wrong, in words that are the same for one cause.
	Fault string `json:"fault"`
	// Pass, for clang, is the first after which the code is wrong.
	Pass string `json:"pass,omitempty"`
	// Helpers, if the code calls those of AArch64's run-time library, says on which of their
	// paths it is wrong.
	Helpers string `json:"helpers,omitempty"`

	// C is the source as it was compiled, and Emitted what came of it.
	C       string `json:"c"`
	Emitted string `json:"emitted"`
	// Lines numbers, from 1, those of Emitted that the threads run. AtFault has some of them.
	Lines   []int `json:"lines"`
	AtFault []int `json:"lines_at_fault"`
	// SourceLitmus and TargetLitmus ask for the outcome of each program.
	SourceLitmus string `json:"source_litmus,omitempty"`
	TargetLitmus string `json:"target_litmus,omitempty"`
	// Spelling is what is needed to write the C again. Its form is no part of the interface.
	Spelling json.RawMessage `json:"spelling"`
}

// reportFile is the bug report among a finding's files.
const reportFile = "report.md"

// code gives the lines that the threads run, with a mark on those at fault.
func (c *Compilation) code() (lines []string) {
	all := strings.Split(c.Emitted, "\n")
	for _, n := range c.Lines {
		if n < 1 || n > len(all) {
			continue
		}
		lines = append(lines, marked(all[n-1], slices.Contains(c.AtFault, n)))
	}
	return lines
}

// marked gives a line of code without its remarks, after a mark if it is at fault.
func marked(text string, atFault bool) string {
	for _, remark := range []string{" // ", "  # ", "\t# ", "  ; ", ", !", ", align "} {
		text, _, _ = strings.Cut(text, remark)
	}
	mark := "  "
	if atFault {
		mark = "> "
	}
	if strings.TrimLeft(text, " \t") != text {
		mark += "  "
	}
	return mark + strings.Join(strings.Fields(text), " ")
}

// maxShown bounds the C in a figure. A file that could not be shrunk has many programs.
const maxShown = 120

func (c *Compilation) figure(p *lang.Program) []string {
	text := strings.Split(strings.TrimSpace(c.C), "\n")
	if len(text) > maxShown {
		text = []string{fmt.Sprintf("(%d lines)", len(text))}
	}
	left := append([]string{"as C"}, text...)
	right := append([]string{"as " + c.Target + ", with > at the fault"}, c.code()...)
	return slices.Concat(layout.Threads(p), []string{""}, layout.Columns(left, right))
}

func (c *Compilation) credits(dir string) []string {
	lines := []string{"", "compiler     " + c.Version}
	if c.Pass != "" {
		lines = append(lines, "first pass   "+c.Pass)
	}
	if c.Helpers != "" {
		lines = append(lines, "helpers      wrong on "+c.Helpers)
	}
	if dir != "" {
		lines = append(lines, "bug report   "+filepath.Join(dir, reportFile))
	}
	return lines
}

// addReport adds the files that a compiler's maintainers need. Each is made from the record.
func (f *Finding) addReport(files map[string][]byte) {
	c, emitted := f.Compiler, "emitted.s"
	if strings.HasSuffix(c.Target, "IR") {
		emitted = "emitted.ll"
	}
	b := &report{}
	section := b.section
	b.WriteString("# A concurrent program is miscompiled\n")
	section("What goes wrong:", f.Note)
	section("The compiler, and its command:", c.Version, c.Command+" -S -o "+emitted+" source.c")
	if c.Pass != "" {
		section("By `-mllvm -opt-bisect-limit`, the first pass after which the code is wrong:", c.Pass)
	}
	if c.Helpers != "" {
		section("An `__aarch64_` helper takes one instruction if the processor has LSE, and otherwise a loop. The code is wrong on:", c.Helpers)
	}
	section("`source.c`. Each `thread` function runs once, on a thread of its own. Variables start at 0 unless the\n"+
		"file says otherwise, and `out0_a` gets the last value of `a` in `thread0`.", c.C)
	section("From `"+emitted+"`, with `>` at the lines at fault:", c.code()...)
	b.explain(f)
	for _, test := range [][2]string{{"source.litmus", c.SourceLitmus}, {"target.litmus", c.TargetLitmus}} {
		if name, text := test[0], test[1]; text != "" {
			section("`"+name+"`, in herd7's format:", text)
			files[name] = []byte(text)
		}
	}
	files[reportFile] = []byte(b.String())
	files["source.c"] = []byte(c.C)
	files[emitted] = []byte(c.Emitted)
}
