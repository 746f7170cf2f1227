package cc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"strings"

	"github.com/kballard/go-shellquote"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

var passLine = textfile.Pattern(`(?m)^BISECT: running pass \(\d+\) (.*?) on `)

const everyPass = 1 << 30

// toLLVM passes a flag on.
func (q inquest) toLLVM(flag string) []string {
	return map[Language][]string{C: {"-mllvm", flag}, Rust: {"-Cllvm-args=" + flag}, IR: {flag}}[q.Language]
}

// upTo runs so many of the optional passes.
func (q inquest) upTo(ctx context.Context, passes int, more ...string) (*answer, error) {
	return q.with(ctx, append(q.toLLVM("-opt-bisect-limit="+strconv.Itoa(passes)), more...)...)
}

// withoutBackEnd gives the inquest of the same command, as far as its IR.
func (q inquest) withoutBackEnd() inquest {
	if q.Target == emitted.IR {
		return q
	}
	c := *q.Compiler
	c.Target, c.Model = emitted.IR, emitted.IR.Model
	c.output = map[Language][]string{C: {"-S", "-emit-llvm"}, Rust: append(c.Job().rustFlags(), "--emit=llvm-ir")}[c.Language]
	c.words = withoutFlags(c.words, map[string]bool{"--emit": true})
	return inquest{&c, q.text, q.judge}
}

// amongLLVM judges the IR first. The machine code alone would blame any pass that leads the back end to its bug.
func (q inquest) amongLLVM(ctx context.Context) Pass {
	if q.Language == IR && q.Target != emitted.IR {
		return q.inBackEnd(ctx, 0, q.text)
	}
	middle := q.withoutBackEnd()
	optimised, err := middle.upTo(ctx, everyPass)
	if err != nil {
		return notFound("the compiler does not take -opt-bisect-limit")
	}
	passes := passLine().FindAllStringSubmatch(optimised.said, -1)
	switch verdict := middle.judge(middle.parse(optimised)); {
	case verdict == oracle.Unsound:
		return middle.inIR(ctx, passes)
	case verdict != oracle.Sound, q.Target == emitted.IR:
		return notFound("the optimised IR could not be judged")
	}
	return q.inBackEnd(ctx, len(passes), optimised.Text)
}

func (q inquest) verdictWith(ctx context.Context) func(passes int) oracle.Verdict {
	return func(passes int) oracle.Verdict {
		out, err := q.upTo(ctx, passes)
		if err != nil {
			return oracle.Unknown
		}
		return q.judge(q.parse(out))
	}
}

func (q inquest) inIR(ctx context.Context, passes [][]string) Pass {
	first, doubtful := firstUnsound(0, len(passes), q.verdictWith(ctx))
	p := Pass{Name: frontEnd, Evidence: "The IR is wrong with every optional pass left out."}
	switch {
	case passes == nil && !q.isHeard(ctx):
		p = notFound(unlisted)
	case first > 0:
		p = Pass{Name: passes[first-1][1], Evidence: fmt.Sprintf("The IR is wrong with -opt-bisect-limit=%d, and not with %d.", first, first-1)}.doubted(doubtful)
	}
	p.OfTarget = false
	if first > 0 && q.reduceToPass(ctx, &p, first) {
		return p
	}
	if before, err := q.upTo(ctx, 0); err == nil { // it needs what earlier passes have found out
		q.reduce(ctx, &p, before.Text, "opt", "-S", cmp.Or(Level(q.words), "-O0"))
	}
	return p
}

// reduceToPass reports whether the nth pass goes wrong by itself, on what the passes before it made.
func (q inquest) reduceToPass(ctx context.Context, p *Pass, n int) bool {
	before, err := q.upTo(ctx, n-1)
	if err != nil {
		return false
	}
	for _, pipeline := range []string{p.Name, "require<globals-aa>,function(invalidate<aa>," + p.Name + ")"} {
		if q.reduce(ctx, p, before.Text, "opt", "-S", "-passes="+pipeline) {
			return true
		}
	}
	return false
}

// isHeard reports whether what the compiler prints gets through, as a wrapper may keep it from doing.
func (q inquest) isHeard(ctx context.Context) bool {
	_, err := q.with(ctx, q.toLLVM("-fencepost-no-such-flag")...)
	failure, failed := errors.AsType[*Failure](err)
	return failed && failure.Said != ""
}

// inBackEnd is for IR that is sound after so many passes.
func (q inquest) inBackEnd(ctx context.Context, done int, ir string) (p Pass) {
	const sound = "The IR is sound when it comes to the back end. "
	defer func() { q.reduce(ctx, &p, ir, "llc", q.backEndFlags()...) }()
	all, err := q.upTo(ctx, everyPass)
	if err != nil || !passLine().MatchString(all.said) && !q.isHeard(ctx) {
		return notFound(unlisted + "; the IR is sound when it comes to the back end")
	}
	passes := passLine().FindAllStringSubmatch(all.said, -1)
	first, doubtful := firstUnsound(done, max(len(passes), done), q.verdictWith(ctx))
	if first > done {
		evidence := fmt.Sprintf(sound+"The machine code is wrong with -opt-bisect-limit=%d, and not with %d.", first, first-1)
		return Pass{Name: passes[first-1][1], Evidence: evidence, OfTarget: true}.doubted(doubtful)
	}
	const required = sound + "The machine code is wrong with every optional pass of that left out. "
	expanded, err := q.upTo(ctx, done, q.toLLVM("-stop-after=atomic-expand")...)
	if err == nil && q.judge(emitted.Parse(emitted.IR, irOfMIR(expanded.File))) != oracle.Sound {
		return Pass{Name: "atomic-expand", Evidence: required + "This one rewrites the accesses, as -stop-after=atomic-expand shows.", OfTarget: true}
	}
	return Pass{Name: "instruction selection", Evidence: required + "The IR is still sound after atomic-expand.", OfTarget: true}
}

// irOfMIR gives the IR that starts such a file, as a block of YAML.
func irOfMIR(mir *textfile.File) *textfile.File {
	block, _, _ := strings.Cut(strings.TrimPrefix(mir.Text, "--- |"), "\n...")
	return &textfile.File{Name: mir.Name, Text: strings.ReplaceAll(block, "\n  ", "\n")}
}

// Level gives the last that a command names, as opt spells it, or "".
func Level(words []string) (level string) {
	for _, word := range words {
		if found := textfile.Pattern(`^(?:-O|(?:-C)?opt-level=)([0-3sz]?)$`)().FindStringSubmatch(word); found != nil {
			level = "-O" + cmp.Or(found[1], "2")
		}
	}
	return level
}

// backEndFlags are llc's. The IR itself names the processor.
func (q inquest) backEndFlags() []string {
	if q.Language == IR {
		return q.Job().tool("llc")[1:]
	}
	return []string{strings.NewReplacer("s", "2", "z", "2").Replace(cmp.Or(Level(q.words), "-O0")), "-relocation-model=pic"}
}

// reduce gives a pass some IR with the command of one of LLVM's tools. It reports whether that command was run, and goes wrong.
func (q inquest) reduce(ctx context.Context, p *Pass, ir, tool string, flags ...string) bool {
	const file = "reduced.ll"
	words := slices.Concat([]string{q.installed(ctx, tool)}, flags)
	if q.Language == IR && tool == "opt" && slices.Contains(flags, cmp.Or(Level(q.words), "-O0")) { // its own command has the pipeline
		words = append(slices.Clip(q.Job().tool("opt")), "-S")
	}
	p.Reduced, p.ReducedCommand = withoutRemarks(ir), shellquote.Join(slices.Concat(words, []string{file, "-o", "-"})...)
	c := *q.Compiler
	c.words, c.output = words, nil
	c.Language = IR
	switch out, err := c.compile(ctx, p.Reduced, q.patience(Whole)); {
	case err != nil:
		p.ReducedCommand += "  # not tried: that tool is not installed, or failed"
	case q.judge(c.parse(out)) != oracle.Unsound:
		p.ReducedCommand += "  # this did not show the fault; the compiler's own command does"
	default:
		return true
	}
	return false
}

// installed gives the name of a tool of the compiler's own LLVM, if that is there.
func (q inquest) installed(ctx context.Context, tool string) string {
	if own := q.Job().tool(tool); own != nil && q.Language == IR {
		return own[0]
	}
	if version := textfile.Pattern(`(?:clang|LLVM) version:? (\d+)`)().FindStringSubmatch(q.fullVersion(ctx)); version != nil {
		if _, err := exec.LookPath(tool + "-" + version[1]); err == nil {
			return tool + "-" + version[1]
		}
	}
	return tool
}

// withoutRemarks drops the lines that are only a comment.
func withoutRemarks(ir string) string {
	return strings.TrimLeft(textfile.Pattern(`(?m)^(;|source_filename).*\n`)().ReplaceAllString(ir, ""), "\n")
}
