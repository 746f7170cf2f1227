package cc

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/write/csource"
)

// A probe shows what a compiler is by the names in its output. A wrapper need not answer
// -dumpmachine, nor mean it.
var probes = map[Language]string{
	C:    probeTargets() + probeEnd,
	Rust: `#[no_mangle] pub extern "C" fn fencepost_probe() {}` + "\n",
	IR:   "define void @fencepost_probe() {\n  ret void\n}\n",
}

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
	c := &Compiler{Command: command, Language: languageOfTool(words), words: words}
	c.output = c.Job().outputFlags()
	c.front = sync.OnceValues(func() (*Compiler, error) { return c.openFront(context.WithoutCancel(ctx)) })
	start := time.Now()
	out, err := c.compile(ctx, probes[c.Language], probeTime)
	if failure, ok := errors.AsType[*Failure](err); ok {
		return nil, textfile.Usagef("%s", failure.WithInput())
	}
	if err != nil {
		return nil, err
	}
	c.pace = time.Since(start)
	if c.Language == C {
		err = c.recognise(out.File)
	} else {
		err = c.recogniseLLVM(ctx, out.File)
	}
	if err != nil {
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
		return c.unsupported(kind)
	}
	if c.Target != nil && c.Target.PairsFlag != "" {
		c.pairs = has("fencepost_has_pairs") || textfile.Pattern(c.Target.PairsFlag)().MatchString(c.Command)
	}
	if has("\n@fencepost_") {
		c.Target = emitted.IR
	}
	c.Clang = has("fencepost_has_llvm")
	c.Dialect = csource.Dialect{X86: c.Target == emitted.X86, Extremes: has("fencepost_has_extremes"), Intel: has(".intel_syntax")}
	return c.readProbe(out)
}

// readProbe checks that the output can be read as the target's, and learns its model.
func (c *Compiler) readProbe(out *textfile.File) error {
	if c.Target == nil {
		return textfile.Usagef("%s emits nothing that can be read: that is LLVM IR, or assembly for x86-64, AArch64, RISC-V or Power", c.Command)
	}
	parsed := emitted.Parse(c.Target, out)
	if !parsed.Has("fencepost_probe") {
		return textfile.Usagef("%s does not emit a function under its name in C; it must compile C for ELF, without -flto", c.Command)
	}
	if parsed.Refusal != nil {
		return textfile.Usagef("%s cannot be tested: %v", c.Command, parsed.Refusal)
	}
	c.Model = parsed.Model
	return nil
}

func (c *Compiler) unsupported(kind string) error {
	return textfile.Usagef("%s compiles for %s, which is not supported; give a compiler for 64-bit little-endian x86-64, AArch64, RISC-V or Power", c.Command, kind)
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

var compilerName = textfile.Pattern(`^(?:\w+-)*(clang|gcc|cc|opt|llc|rustc)(?:-[\d.]+)?(?:\.exe)?$`)

// languageOfTool goes by the first word that names a compiler, and so passes over a wrapper.
func languageOfTool(words []string) Language {
	for i, word := range words {
		name := compilerName().FindStringSubmatch(filepath.Base(word))
		if name != nil && word[0] != '-' && (i == 0 || !flagWithValue().MatchString(words[i-1])) {
			return map[string]Language{"opt": IR, "llc": IR, "rustc": Rust}[name[1]]
		}
	}
	return C
}

// recogniseLLVM is for opt, llc and rustc, whose targets have LLVM's names.
func (c *Compiler) recogniseLLVM(ctx context.Context, out *textfile.File) error {
	const named = `(?:-mtriple|--target)[= ](\S+)`
	if c.Job().has("-march") || c.Job().has("--march") {
		return textfile.Usagef("%s names its processor with -march; give -mtriple in its place", c.Command)
	}
	triple := textfile.Pattern(named + `|(?:Default target|host): (\S+)`)().FindStringSubmatch(strings.Join(c.words, " ") + "\n" + c.fullVersion(ctx))
	if triple == nil {
		return textfile.Usagef("%s does not say what it compiles for; give it a triple, as in -mtriple=x86_64-linux-gnu", c.Command)
	}
	c.Triple, c.Clang = triple[1]+triple[2], true
	c.Target = emitted.TargetOf(strings.Replace(c.Triple, "64gc-", "64-", 1)) // as rustc spells it
	switch {
	case c.Target == nil:
		return c.unsupported(c.Triple)
	case textfile.Pattern(`(?m)^define .*@fencepost_probe`)().MatchString(out.Text):
		c.Target = emitted.IR
	case c.Target.PairsFlag != "":
		c.pairs = textfile.Pattern(c.Target.PairsFlag)().MatchString(c.Command)
	}
	return c.readProbe(out)
}
