// Package cc runs a user's compiler. It trusts the compiler with nothing: one that is
// missing, crashes, hangs or floods its output gives an error, with the input that did it.
package cc

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/file/durable"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/write/csource"
)

// A Compiler is a command that has compiled something. It is safe for concurrent use.
type Compiler struct {
	// Command is as the user gave it, and Version is the first line of its --version.
	Command, Version string
	Target           *emitted.Target
	// Model names the built-in one that judges its output.
	Model   string
	Dialect csource.Dialect
	// Language is what it compiles. For IR, Triple is the target to name in it.
	Language Language
	Triple   string
	// Clang says that it has LLVM's passes.
	Clang bool

	// words are the command's, and output has the flags that make it write text.
	words, output []string
	// front gives what makes IR of its input, before any pass.
	front func() (*Compiler, error)
	// pairs is the AtomicPairs of its outputs.
	pairs bool
	// pace is how long the least input took.
	pace time.Duration
	// dir is where it runs, and most bounds its file. Each may be unset.
	dir  string
	most int64
}

// Caveat says what a test of the compiler leaves out that its user may not expect, or is "".
func (c *Compiler) Caveat() string {
	has := func(flag string) bool {
		return slices.ContainsFunc(c.words, func(word string) bool { return strings.HasPrefix(word, flag) })
	}
	switch {
	case c.Language != C:
	case c.Target == emitted.IR && !has("-emit-llvm"):
		return "only LLVM IR was read: with -flto the machine code is made when linking, so the back end is not tested"
	case has("-flto") && !has("-fno-lto"):
		return "with -flto the machine code is made again when linking, and that code is not tested"
	}
	return ""
}

func (c *Compiler) askVersion(ctx context.Context) string {
	said, fault := c.run(ctx, versionTime, "", "--version")
	line, _, _ := strings.Cut(strings.TrimSpace(said), "\n")
	if fault != nil || line == "" {
		return "an unknown version"
	}
	return fmt.Sprintf("%.200s", textfile.Printable(strings.TrimSpace(line)))
}

// fullVersion has all that it says of itself.
func (c *Compiler) fullVersion(ctx context.Context) string {
	said, _ := c.run(ctx, versionTime, "", map[bool]string{true: "-vV", false: "--version"}[c.Language == Rust]) // it may say nothing
	return said
}

// Job gives its command, with the name that its input has.
func (c *Compiler) Job() *Job { return &Job{File: c.Language.File(), Words: c.words, Generated: true} }

// A Size says roughly how much is being compiled, and so how long that may take.
type Size uint8

// A Part is of something that has already failed, so it gets less patience.
const (
	Whole Size = iota
	Part
)

// patience is some tens of times what a batch takes, on a machine as busy as at the start.
func (c *Compiler) patience(size Size) time.Duration {
	if size == Part {
		return max(time.Second, 40*c.pace)
	}
	return max(5*time.Second, 200*c.pace)
}

// Compile translates some text. What the compiler does wrong is a *Failure.
func (c *Compiler) Compile(ctx context.Context, text string, size Size) (*emitted.Output, error) {
	out, err := c.compile(ctx, text, c.patience(size))
	if err != nil {
		return nil, err
	}
	return c.parse(out), nil
}

// parse refuses an output for another model than the compiler first named.
func (c *Compiler) parse(a *answer) *emitted.Output {
	out := emitted.Parse(c.Target, a.File)
	out.AtomicPairs = out.AtomicPairs || c.pairs
	if out.Model != c.Model && out.Refusal == nil {
		out.Refusal = a.Errorf(0, "this is for %s, and the compiler's first output was for %s", out.Model, c.Model)
	}
	return out
}

// An answer is the file that a compiler wrote, and what it said meanwhile.
type answer struct {
	*textfile.File
	said string
}

func (c *Compiler) compile(ctx context.Context, text string, limit time.Duration, flags ...string) (*answer, error) {
	dir, err := os.MkdirTemp("", "fencepost-cc-")
	if err != nil {
		return nil, durable.Failure(os.TempDir(), err)
	}
	defer os.RemoveAll(dir)
	in, out := filepath.Join(dir, c.Language.File()), filepath.Join(dir, "emitted.s")
	if err := os.WriteFile(in, []byte(text), 0o666); err != nil {
		return nil, durable.Failure(in, err)
	}
	said, fault := c.run(ctx, limit, out, slices.Concat(flags, c.output, []string{"-o", out, in})...)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	var written string
	if fault == nil {
		written, fault = readOutput(out, maxWritten)
	}
	// The same input should give the same text, wherever it was compiled.
	local := strings.NewReplacer(dir+string(filepath.Separator), "", "\r\n", "\n")
	if fault != nil {
		return nil, cmp.Or[error](diskFault(out, said, fault), &Failure{Command: c.Command, Input: text, Said: local.Replace(said), what: fault})
	}
	written = strings.ReplaceAll(strings.ReplaceAll(written, dir+string(filepath.Separator), ""), "\r\n", "\n")
	written = strings.ToValidUTF8(strings.TrimPrefix(written, "\ufeff"), "?")
	return &answer{&textfile.File{Name: "the compiler's output", Text: written}, said}, nil
}

// Flags are what its command needs before the names of its output and of its input.
func (c *Compiler) Flags() string { return strings.Join(append(slices.Clip(c.output), "-o"), " ") }
