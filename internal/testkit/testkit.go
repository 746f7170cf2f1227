// Package testkit holds what the tests of several packages share.
package testkit

import (
	"cmp"
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// Root returns a path inside the repository.
func Root(elem ...string) string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(append([]string{filepath.Dir(file), "..", ".."}, elem...)...)
}

// Shared returns a path inside the reference material beside the repository. If
// that is absent the test skips, unless FENCEPOST_REQUIRE_SHARED is set.
func Shared(t testing.TB, elem ...string) string {
	t.Helper()
	path := Root(append([]string{"..", "shared"}, elem...)...)
	if _, err := os.Stat(path); err != nil {
		if os.Getenv("FENCEPOST_REQUIRE_SHARED") != "" {
			t.Fatal(err)
		}
		t.Skipf("needs the reference material in ../shared: %v", err)
	}
	return path
}

// Env returns a variable that names an outside program or directory, or skips.
func Env(t testing.TB, name string) string {
	t.Helper()
	if os.Getenv(name) == "" {
		t.Skipf("needs %s to be set", name)
	}
	return os.Getenv(name)
}

// Long skips a search that only scripts/long-test.sh has time for.
func Long(t testing.TB) {
	t.Helper()
	if os.Getenv("FENCEPOST_LONG") == "" {
		t.Skip("it is a long search, which scripts/long-test.sh runs")
	}
}

// Size gives one number in a quick run of the tests, and another in a long one.
func Size(quick, long int) int {
	if os.Getenv("FENCEPOST_LONG") == "" {
		return quick
	}
	return long
}

// Count returns the number in a variable, or usual if it is not set.
func Count(t testing.TB, name string, usual int) int {
	t.Helper()
	if os.Getenv(name) == "" {
		return usual
	}
	n, err := strconv.Atoi(os.Getenv(name))
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	return n
}

// Seed returns and logs the seed of a random test. FENCEPOST_SEED sets it, and 0
// takes it from the clock.
func Seed(t testing.TB) uint64 {
	t.Helper()
	seed := uint64(Count(t, "FENCEPOST_SEED", 1))
	if seed == 0 {
		seed = uint64(time.Now().UnixNano())
	}
	t.Logf("FENCEPOST_SEED=%d", seed)
	return seed
}

// Must returns v, and panics on an error, which fails the test with a trace.
func Must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Program parses .fp text.
func Program(text string) *lang.Program { return Must(lang.Parse("test.fp", []byte(text))) }

// Model loads a built-in model.
func Model(name string) *oracle.Model { return Must(oracle.Load(name)) }

// Median is the upper middle one of some values.
func Median[T cmp.Ordered](values []T) T { return slices.Sorted(slices.Values(values))[len(values)/2] }

// Herd returns a maker of herd7 commands with its fastest flags, or skips.
func Herd(t testing.TB) func(ctx context.Context, model string, tests ...string) *exec.Cmd {
	t.Helper()
	herd, library := Env(t, "HERD7"), Env(t, "HERD_LIBDIR")
	return func(ctx context.Context, model string, tests ...string) *exec.Cmd {
		flags := []string{"-set-libdir", library, "-optace", "true", "-macros", "c11.def", "-model", model}
		return exec.CommandContext(ctx, herd, append(flags, tests...)...)
	}
}

// Kernel returns a path inside tools/memory-model of Linux's sources, which LINUX_MEMORY_MODEL names, or skips.
func Kernel(t testing.TB, elem ...string) string {
	t.Helper()
	const name = "LINUX_MEMORY_MODEL"
	if os.Getenv(name) == "" && os.Getenv("FENCEPOST_REQUIRE_COMPILERS") != "" {
		t.Fatalf("%s is not set", name)
	}
	return filepath.Join(append([]string{Env(t, name)}, elem...)...)
}

// KernelModel loads the model there, or skips.
func KernelModel(t testing.TB) *oracle.Model {
	t.Helper()
	return Must(oracle.Load(Kernel(t, "linux-kernel.cfg")))
}

// Edited is a model with one piece of its text replaced.
func Edited(m *oracle.Model, old, replacement string) *oracle.Model {
	if !strings.Contains(m.Text(), old) {
		panic(m.Name() + " has no " + old)
	}
	return Must(oracle.Parse("edited.cat", []byte(strings.Replace(m.Text(), old, replacement, 1))))
}

// Tool returns the path of an outside program, or skips.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		t.Skipf("needs %s: %v", name, err)
	}
	return path
}

// Clang finds one, of any version. A test that needs it skips if there is none, as one that
// needs a Compiler does.
func Clang(t testing.TB) string {
	t.Helper()
	for version := 30; version >= 13; version-- {
		name := "clang-" + strconv.Itoa(version)
		if _, err := exec.LookPath(name); err == nil {
			return name
		}
	}
	return Compiler(t, "clang")
}

// Compiler is Tool, for a compiler or what runs its code. It gives back the name, and fails
// in place of skipping if FENCEPOST_REQUIRE_COMPILERS is set.
func Compiler(t testing.TB, name string) string {
	t.Helper()
	if _, err := exec.LookPath(name); err != nil && os.Getenv("FENCEPOST_REQUIRE_COMPILERS") != "" {
		t.Fatal(err)
	}
	Tool(t, name)
	return name
}

// Write makes a file in dir, and returns its path.
func Write(dir, name, text string) string {
	path := filepath.Join(dir, name)
	return Must(path, errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(text), 0o666)))
}

// Findings returns the text of every file of every finding in a campaign's directory.
func Findings(dir string) map[string]string {
	files := map[string]string{}
	for _, path := range Must(filepath.Glob(filepath.Join(dir, "[a-z]*-*", "*"))) {
		files[Must(filepath.Rel(dir, path))] = string(Must(os.ReadFile(path)))
	}
	return files
}

// SourceModels names the built-in models of programs in C or x86.
func SourceModels() []string {
	return slices.DeleteFunc(oracle.Builtins(), func(name string) bool { return arch.OfModel(name) != nil })
}

// WithCycles are those of them that have no axiom against cycles of po and rf.
var WithCycles = []string{"c-common", "rc11-lb", "cpp20", "llvm"}

// Group parses the last law of some rules.
func Group(text string) *rules.Group {
	groups := Must(rules.Parse(&textfile.File{Name: "test.rules", Text: text}, rules.Builtins{Models: arch.Models()}))
	return groups[len(groups)-1]
}
