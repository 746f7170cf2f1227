// Package cc runs a user's C compiler. It trusts the compiler with nothing: one that is
// missing, crashes, hangs or floods its output gives an error, with the input that did it.
package cc

import (
	"cmp"
	"context"
	"errors"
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
	// Clang says that it has LLVM's passes.
	Clang bool

	words []string
	// pairs is the AtomicPairs of its outputs.
	pairs bool
	// pace is how long the least input took.
	pace time.Duration
	// dir is where it runs, and most bounds its file. Each may be unset.
	dir  string
	most int64
}

// probe shows what a compiler is by the names in its output. A wrapper need not answer
// -dumpmachine, nor mean it.
var probe = probeTargets() + probeEnd

// otherTargets has the names of the architectures that are not read, by their macros.
var otherTargets = [][2]string{
	{"__i386__", "i386"}, {"__arm__", "Arm"}, {"__PPC__", "PowerPC"}, {"__mips__", "MIPS"}, {"__s390__", "s390"}, {"__sparc__", "SPARC"},
	{"__loongarch__", "LoongArch"}, {"__wasm__", "WebAssembly"}, {"__hexagon__", "Hexagon"}, {"__bpf__", "BPF"}, {"__m68k__", "m68k"},
	{"__AVR__", "AVR"}, {"__alpha__", "Alpha"}, {"__hppa__", "PA-RISC"}, {"__AMDGPU__", "AMD's GPUs"}, {"__NVPTX__", "Nvidia's GPUs"},
}

func probeTargets() string {
	mark := func(condition, name string) string {
		return "#if " + condition + "\nint fencepost_" + name + " = 1;\n#endif\n"
	}
	text := mark("__SIZEOF_POINTER__ < 8", "has_short_pointers") + mark("__SIZEOF_LONG__ < 8", "has_short_longs") +
		mark("__BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__", "has_big_end")
	for _, t := range emitted.Targets {
		if t.Macro != "" {
			text += mark("defined "+t.Macro, "is_"+t.Model)
		}
		if t.PairsIf != "" {
			text += mark(t.PairsIf, "has_pairs")
		}
	}
	for _, other := range otherTargets {
		text += mark("defined "+other[0], "for"+other[0])
	}
	return text
}

const probeEnd = `#ifdef __clang__
int fencepost_has_llvm = 1;
#if __has_builtin(__atomic_fetch_max)
int fencepost_has_extremes = 1;
#endif
#endif
void fencepost_probe(void) {}
`

// The times that a compiler has to show what it is.
const (
	probeTime   = 15 * time.Second
	versionTime = 5 * time.Second
)

// Open tries a command, which is split into words as a shell would split it. Whatever keeps
// it from being tested at all is a *textfile.Error.
func Open(ctx context.Context, command string) (*Compiler, error) {
	words, err := Split(command)
	if err != nil {
		return nil, err
	}
	c := &Compiler{Command: command, words: words}
	start := time.Now()
	out, err := c.compile(ctx, probe, probeTime)
	if failure, ok := errors.AsType[*Failure](err); ok {
		return nil, textfile.Usagef("%s", failure.WithInput())
	}
	if err != nil {
		return nil, err
	}
	c.pace = time.Since(start)
	if err := c.recognise(out.File); err != nil {
		return nil, err
	}
	c.Version = c.askVersion(ctx)
	return c, ctx.Err()
}

func (c *Compiler) recognise(out *textfile.File) error {
	has := func(text string) bool { return strings.Contains(out.Text, text) }
	for _, t := range emitted.Targets {
		if has("fencepost_is_" + t.Model) {
			c.Target = t
		}
	}
	if kind := c.unreadKind(has); kind != "" {
		return textfile.Usagef("%s compiles for %s, which is not supported; give a compiler for 64-bit little-endian x86-64, AArch64, RISC-V or Power", c.Command, kind)
	}
	if c.Target != nil && c.Target.PairsFlag != "" {
		c.pairs = has("fencepost_has_pairs") || textfile.Pattern(c.Target.PairsFlag)().MatchString(c.Command)
	}
	if has("\n@fencepost_") {
		c.Target = emitted.IR
	}
	switch {
	case c.Target == nil:
		return textfile.Usagef("%s emits nothing that can be read: that is LLVM IR, or assembly for x86-64, AArch64, RISC-V or Power", c.Command)
	case !emitted.Parse(c.Target, out).Has("fencepost_probe"):
		return textfile.Usagef("%s does not emit a function under its name in C; it must compile C for ELF, without -flto", c.Command)
	}
	parsed := emitted.Parse(c.Target, out)
	if parsed.Refusal != nil {
		return textfile.Usagef("%s cannot be tested: %v", c.Command, parsed.Refusal)
	}
	c.Model = parsed.Model
	c.Clang = has("fencepost_has_llvm")
	c.Dialect = csource.Dialect{X86: c.Target == emitted.X86, Extremes: has("fencepost_has_extremes"), Intel: has(".intel_syntax")}
	return nil
}

// unreadKind names what the probe shows that cannot be read, such as "big-endian AArch64". It is "" for nothing.
func (c *Compiler) unreadKind(has func(string) bool) string {
	var words []string
	if has("fencepost_has_short_pointers") {
		words = append(words, "32-bit")
	} else if has("fencepost_has_short_longs") {
		words = append(words, "Windows on")
	}
	if has("fencepost_has_big_end") {
		words = append(words, "big-endian")
	}
	other := slices.IndexFunc(otherTargets, func(other [2]string) bool { return has("fencepost_for" + other[0]) })
	switch {
	case c.Target != nil && words != nil:
		words = append(words, c.Target.Name)
	case c.Target == nil && other >= 0:
		words = append(words, otherTargets[other][1])
	case words != nil:
		words = append(words, "processors")
	}
	return strings.Join(words, " ")
}

// Caveat says what a test of the compiler leaves out that its user may not expect, or is "".
func (c *Compiler) Caveat() string {
	has := func(flag string) bool {
		return slices.ContainsFunc(c.words, func(word string) bool { return strings.HasPrefix(word, flag) })
	}
	switch {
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

// Compile translates some C. What the compiler does wrong is a *Failure.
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
	in, out := filepath.Join(dir, "source.c"), filepath.Join(dir, "emitted.s")
	if err := os.WriteFile(in, []byte(text), 0o666); err != nil {
		return nil, durable.Failure(in, err)
	}
	said, fault := c.run(ctx, limit, out, append(flags, "-S", "-o", out, in)...)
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
	written = strings.ToValidUTF8(strings.TrimPrefix(local.Replace(written), "\ufeff"), "?")
	return &answer{&textfile.File{Name: "the compiler's output", Text: written}, said}, nil
}
