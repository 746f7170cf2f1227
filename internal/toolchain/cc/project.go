package cc

import (
	"cmp"
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kballard/go-shellquote"

	"github.com/fencepost-fuzz/fencepost/internal/file/durable"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// A Job is a user's own file, with the command that compiles it.
type Job struct {
	// File is as the user names it, and Dir is where the command runs, or "".
	File, Dir string
	// Words are the command's, without the file and its output.
	Words []string
	// Front, if set, is the clang that reads the source.
	Front []string
	// Generated says that the file is ours, and is not there yet.
	Generated bool
}

// A Language is that of a job's file.
type Language uint8

// C stands for C++ too.
const (
	C Language = iota
	Rust
	IR
)

// File is the name of a source that we write in it.
func (l Language) File() string { return "source" + [...]string{".c", ".rs", ".ll"}[l] }

// LanguageOf goes by a file's extension.
func LanguageOf(path string) (l Language, known bool) {
	switch extension := strings.ToLower(filepath.Ext(path)); extension {
	case ".rs":
		return Rust, true
	case ".ll":
		return IR, true
	default:
		return C, slices.Contains([]string{".c", ".i", ".cc", ".cpp", ".cxx", ".c++", ".ii"}, extension)
	}
}

// Split gives the words of a command, as a shell would.
func Split(command string) ([]string, error) {
	words, err := shellquote.Split(command)
	switch {
	case err != nil:
		return nil, textfile.Usagef("cannot split the compiler's command %q into words: %s", command, strings.ToLower(err.Error()))
	case len(words) == 0:
		return nil, textfile.Usagef("the compiler's command is empty; give one such as 'clang -O2'")
	}
	if _, err := exec.LookPath(words[0]); err != nil {
		return nil, textfile.Usagef("cannot run the compiler %q: %v", words[0], errors.Unwrap(err))
	}
	return words, nil
}

// Command gives the words as a shell would take them.
func (j *Job) Command() string { return shellquote.Join(j.Words...) }

// Version is the first line of the compiler's --version.
func (j *Job) Version(ctx context.Context) string {
	return (&Compiler{words: j.Words, dir: j.Dir}).askVersion(ctx)
}

// Limits on the compiling of one file.
const (
	jobTime = 10 * time.Minute
	// MaxOutput is also that on a file of IR or assembly that a user gives.
	MaxOutput = 256 << 20
)

// emit runs a command on the file. A file that does not compile is the user's error, with the compiler's words.
func (j *Job) emit(ctx context.Context, words []string, what string) (*textfile.File, error) {
	dir, err := os.MkdirTemp("", "fencepost-cc-")
	if err != nil {
		return nil, durable.Failure(os.TempDir(), err)
	}
	defer os.RemoveAll(dir)
	out, file := filepath.Join(dir, "emitted"), j.File
	if strings.HasPrefix(file, "-") {
		file = "./" + file
	}
	c := &Compiler{words: words, dir: j.Dir, most: MaxOutput}
	said, fault := c.run(ctx, jobTime, out, "-o", out, file)
	var text string
	if fault == nil {
		text, fault = readOutput(out, MaxOutput)
	}
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case fault != nil:
		failure := &Failure{Command: shellquote.Join(words...), Said: said, what: fault}
		return nil, cmp.Or[error](diskFault(out, said, fault), textfile.Usagef("%s: %s", j.File, failure.Details()))
	}
	return &textfile.File{Name: j.File + "'s " + what, Text: strings.ToValidUTF8(strings.ReplaceAll(text, "\r\n", "\n"), "?")}, nil
}

// tool gives the words from the first that names a program of some kind. So it passes over a wrapper.
func (j *Job) tool(pattern string) []string {
	named := textfile.Pattern(`^(\w+-)*(` + pattern + `)(-[\d.]+)?(\.exe)?$`)()
	at := slices.IndexFunc(j.Words, func(word string) bool { return named.MatchString(filepath.Base(word)) })
	if at < 0 {
		return nil
	}
	return j.Words[at:]
}

func (j *Job) has(prefix string) bool {
	return slices.ContainsFunc(j.Words, func(word string) bool { return strings.HasPrefix(word, prefix) })
}

// IsClang reports whether the command is known to be one.
func (j *Job) IsClang() bool { return j.tool(`clang|clang\+\+`) != nil }

// Target gives what the command makes of the file: assembly, or IR.
func (j *Job) Target(ctx context.Context) (*textfile.File, error) {
	flags := j.outputFlags()
	if j.has("-flto") && !j.IsClang() { // gcc would emit no code
		flags = append(flags, "-fno-lto")
	}
	return j.emit(ctx, slices.Concat(j.Words, flags), "output")
}

// outputFlags make the command write text.
func (j *Job) outputFlags() []string {
	switch language, _ := LanguageOf(j.File); {
	case language == Rust && j.has("--emit"):
		return j.rustFlags()
	case language == Rust:
		return append(j.rustFlags(), "--emit=asm")
	case language == IR && j.tool("llc") != nil:
		return nil
	}
	return []string{"-S"}
}

func (j *Job) rustFlags() []string {
	flags := []string{"-Ccodegen-units=1"}
	text, _ := os.ReadFile(filepath.Join(j.Dir, j.File)) // rustc will say what is wrong with it
	if !j.has("--crate-type") && (j.Generated || !strings.Contains(string(text), "crate_type")) {
		flags = append(flags, "--crate-type=lib")
	}
	return flags
}

// Source gives the IR of the file before any pass, which is what the file means.
func (j *Job) Source(ctx context.Context) (file *textfile.File, err error) {
	commands, err := j.sourceCommands(ctx)
	for _, words := range commands {
		file, err = j.emit(ctx, words, "IR")
		if err == nil || ctx.Err() != nil {
			break
		}
	}
	return file, err
}

// sourceCommands lists those to try for that.
func (j *Job) sourceCommands(ctx context.Context) ([][]string, error) {
	if language, _ := LanguageOf(j.File); language == Rust {
		words := j.tool("rustc")
		if words == nil {
			words = j.Words
		}
		words = withoutFlags(words, map[string]bool{"--emit": true})
		return [][]string{slices.Concat(words, j.rustFlags(), []string{"--emit=llvm-ir", "-Cno-prepopulate-passes", "-Cdebuginfo=1"})}, nil
	}
	flags := strings.Fields("-S -emit-llvm -g -fstandalone-debug -fno-lto -Wno-everything -Xclang -disable-llvm-passes")
	if own := j.tool(`clang|clang\+\+`); own != nil && j.Front == nil {
		return [][]string{slices.Concat(own, flags)}, nil
	}
	front, err := j.front(ctx)
	if err != nil {
		return nil, err
	}
	if j.Words != nil && !j.IsClang() { // gcc promises only this of it, and clang gives more
		flags = append(flags, "-D__sync_lock_test_and_set(p,v,...)=__atomic_exchange_n(p,v,__ATOMIC_ACQUIRE)")
	}
	commands := [][]string{slices.Concat(front, meaningFlags(j.Words, true), flags)}
	if j.has("-m") { // clang may not know the processor
		commands = append(commands, slices.Concat(front, meaningFlags(j.Words, false), flags))
	}
	return commands, nil
}

// The versions of clang that are looked for by name.
const oldestClang, newestClang = 13, 30

// front gives a clang that compiles for the job's target.
func (j *Job) front(ctx context.Context) ([]string, error) {
	words := j.Front
	for version := newestClang; words == nil && version >= oldestClang-1; version-- {
		name := "clang-" + strconv.Itoa(version)
		if version < oldestClang {
			name = "clang"
		}
		if _, err := exec.LookPath(name); err == nil {
			words = []string{name}
		}
	}
	if words == nil {
		return nil, textfile.Usagef("clang is needed to read %s, and none was found; install it, or name one with --front", j.File)
	}
	if j.tool(`[gc]\+\+`) != nil {
		words = append(slices.Clip(words), "--driver-mode=g++")
	}
	if j.Words == nil {
		return words, nil
	}
	machine, fault := (&Compiler{words: j.Words, dir: j.Dir}).run(ctx, versionTime, "", "-dumpmachine")
	machine = strings.TrimSpace(machine)
	if fault == nil && strings.Count(machine, "-") >= 2 && !strings.ContainsAny(machine, " \n") {
		words = append(slices.Clip(words), "--target="+machine)
	}
	return words, nil
}

var (
	flagWithValue = textfile.Pattern(`^(-[IDUx]|-i(system|quote|dirafter|nclude|macros|sysroot)|--sysroot|-target)$`)
	meaningFlag   = textfile.Pattern(`^(-[IDUx].|-i(system|quote|dirafter)|--(sysroot|target)=|-std=|-ansi$|-O[0-3sz]?$|-pthread$|-nostdinc|-m32$|` +
		`-f(no-)?(strict-aliasing|wrapv|strict-overflow|(un)?signed-char|short-(enums|wchar)|pack-struct|builtin|freestanding|exceptions|rtti|` +
		`threadsafe-statics|common|gnu89-inline|ms-extensions|delete-null-pointer-checks|[pP][iI][cCeE]$))`)
	processorFlag = textfile.Pattern(`^-m(arch=|cpu=|abi=|(no-)?(cx16|avx|sse|ssse|bmi|fma|popcnt|lzcnt|altivec|vsx))`)
)

// meaningFlags keeps those of another compiler's flags that change what the source means.
func meaningFlags(words []string, processor bool) (kept []string) {
	for i := 1; i < len(words); i++ {
		switch word := words[i]; {
		case flagWithValue().MatchString(word) && i+1 < len(words):
			kept = append(kept, word, words[i+1])
			i++
		case meaningFlag().MatchString(word), processor && processorFlag().MatchString(word):
			kept = append(kept, word)
		}
	}
	return kept
}

// withoutFlags drops some flags. One that is true in the table has a value, after "=" or as the next word.
func withoutFlags(words []string, flags map[string]bool) (kept []string) {
	for i := 0; i < len(words); i++ {
		name, _, joined := strings.Cut(words[i], "=")
		switch hasValue, dropped := flags[name]; {
		case !dropped:
			kept = append(kept, words[i])
		case hasValue && !joined:
			i++
		}
	}
	return kept
}
