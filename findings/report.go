package findings

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
)

// reportFile is the bug report among a finding's files.
const reportFile = "report.md"

// A report is Markdown for a compiler's maintainers, with the files that it names. Each is made from the record.
type report struct {
	strings.Builder
	files map[string][]byte
}

func emittedFile(target string) string {
	if strings.HasSuffix(target, "IR") {
		return "emitted.ll"
	}
	return "emitted.s"
}

// section adds some prose, and an indented block, which is text whatever it holds.
func (r *report) section(prose string, lines ...string) {
	fmt.Fprintf(r, "\n%s\n\n", prose)
	for line := range strings.Lines(strings.Join(lines, "\n")) {
		r.WriteString(strings.TrimRight("    "+textfile.Printable(line), " ") + "\n")
	}
}

// attach adds a file and a section that quotes it, unless it is empty.
func (r *report) attach(name, prose, text string) {
	if text != "" {
		r.files[name] = []byte(text)
		r.section("`"+name+"`"+prose, text)
	}
}

func (r *report) code(target, whole string, lines []string) {
	r.section("From `"+emittedFile(target)+"`, with `>` at the fault:", lines...)
	if whole != "" {
		r.files[emittedFile(target)] = []byte(whole)
	}
}

// addReport is for a finding with a Compiler, a Function or both.
func (f *Finding) addReport(files map[string][]byte) {
	r := &report{files: files}
	c, v := f.Compiler, f.Function
	if c == nil {
		r.usersFunction(v)
	} else {
		r.generated(f)
	}
	if v != nil {
		r.attach("context.c", ". `setup` runs first, and then each of `P0`, `P1` and so on runs once, on a thread of its own.", v.Context)
	}
	if v != nil && v.Mapping != "" {
		r.section("The context's own atomics are taken to be compiled by the mapping that this prints:", "fencepost laws "+v.Mapping)
	}
	r.section("The emitted code has an outcome that the source has not, under these models of the two:", f.Model.Name()+", "+f.TargetModel.Name())
	r.section("In a cycle, `W` is a write, `R` a read and `RMW` an update; `hb` is happens-before, `mo` is modification\n"+
		"order, `rf` leads from a write to a read of it, and `rb` from a read to a later write.", f.Why...)
	if c != nil {
		r.attach("source.litmus", ", in herd7's format:", c.SourceLitmus)
		r.attach("target.litmus", ", in herd7's format:", c.TargetLitmus)
	} else {
		r.attach("source.litmus", ", in herd7's format:", v.Litmus)
		r.attach("target.litmus", ", in herd7's format:", v.TargetLitmus)
	}
	files[reportFile] = []byte(r.String())
}

func (r *report) usersFunction(v *Validation) {
	r.WriteString("# A function is miscompiled\n")
	r.section("What goes wrong:", append([]string{v.Name + " in " + v.File + ": " + v.Fault}, v.Remarks...)...)
	if v.Command != "" {
		r.section("The compiler, and its command:", v.Version, v.Command+" "+layout.Quote(v.File))
	}
	r.section("The source, at the fault:", v.sourceLines()...)
	r.code(v.Target, v.Emitted, listed(v.Code))
}

func (r *report) generated(f *Finding) {
	c, what := f.Compiler, []string{f.Note}
	subject, source := "concurrent program", "source.c"
	how := ". Each `thread` function runs once, on a thread of its own. Variables start at 0 unless the\n" +
		"file says otherwise, and `out0_a` gets the last value of `a` in `thread0`."
	if v := f.Function; v != nil {
		subject, source = "function", "source"+map[string]string{"C": ".c", "Rust": ".rs", "LLVM IR": ".ll"}[v.language()]
		how, what = ":", append(what, v.Remarks...)
	}
	r.WriteString("# A " + subject + " is miscompiled\n")
	r.section("What goes wrong:", what...)
	r.section("The compiler, and its command:", c.Version, c.Command+" "+cmp.Or(c.Flags, "-S -o")+" "+emittedFile(c.Target)+" "+source)
	if c.Pass != "" {
		r.section("The first pass after which the code is wrong:", c.Pass, "", strings.ReplaceAll(c.Evidence, ". ", ".\n"))
	} else if c.Evidence != "" {
		r.section("The pass at fault could not be found:", c.Evidence)
	}
	if c.Helpers != "" {
		r.section("An `__aarch64_` helper takes one instruction if the processor has LSE, and otherwise a loop. The code is wrong on:", c.Helpers)
	}
	r.attach(source, how, c.C)
	r.code(c.Target, c.Emitted, c.code())
	if c.Reduced != "" {
		r.section("To see it with LLVM's own tools:", c.ReducedCommand)
		r.attach("reduced.ll", ":", c.Reduced)
	}
}
