package emitted_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/txtar"
	"golang.org/x/sys/cpu"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
	"github.com/fencepost-fuzz/fencepost/internal/write/csource"
	"github.com/fencepost-fuzz/fencepost/lang"
)

var (
	background = context.Background()
	record     = flag.Bool("record", false, "write what the compilers emit, and what it computes, to testdata")
)

// A machine links and runs code.
type machine struct{ tools, emulator string }

var machines = map[*emitted.Target]machine{
	emitted.X86:     {},
	emitted.IR:      {},
	emitted.AArch64: {"aarch64-linux-gnu-", "qemu-aarch64"},
	emitted.RISCV:   {"riscv64-linux-gnu-", "qemu-riscv64"},
	emitted.Power:   {"powerpc64le-linux-gnu-", "qemu-ppc64le"},
}

// harness defines what the units only declare, calls each, and prints what it leaves.
func harness(list []subject, units []*csource.Unit) string {
	var head, body strings.Builder
	for i, u := range units {
		symbols := map[string]string{}
		variables := slices.Clone(u.Threads[0].Outputs)
		for _, v := range u.Variables {
			variables = append(variables, v.Variable)
		}
		for _, v := range variables {
			if v.Static {
				continue
			}
			symbols[v.Name] = v.Symbol
			fmt.Fprintf(&head, "__attribute__((weak)) %s %s[%d];\n", map[int]string{4: "int", 8: "long"}[v.Bytes], v.Symbol, v.Cells)
		}
		for _, b := range u.Init {
			value := fmt.Sprintf("%dul", uint64(b.Value.Value))
			if b.Value.Op == lang.AddrOf {
				value = "(long)" + symbols[b.Value.Name.ID]
			}
			if list[i].spelling.Storage == csource.Extern {
				fmt.Fprintf(&body, "%s[0] = %s;\n", symbols[b.Loc], value)
			}
		}
		fmt.Fprintf(&head, "void %s(void);\n", u.Threads[0].Function)
		fmt.Fprintf(&body, "%s();\n", u.Threads[0].Function)
		_, cells := compared(u)
		for _, cell := range cells {
			fmt.Fprintf(&body, "put(%s);\n", cell)
		}
	}
	return head.String() + `long write(int, void *, long);
		static void put(long value) { write(1, &value, 8); }
		int main(void) {` + body.String() + "}\n"
}

func run(t *testing.T, dir string, words ...string) []byte {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, words[0], words[1:]...)
	var said bytes.Buffer
	cmd.Dir, cmd.Stderr = dir, &said
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", words, err, &said)
	}
	return out
}

// execute links an output with a harness and the C library, and gives what that prints.
func execute(t *testing.T, c *cc.Compiler, out *emitted.Output, harness string, libraries ...string) []byte {
	m, dir := machines[c.Target], t.TempDir()
	if runtime.GOOS != "linux" || m.emulator == "" && runtime.GOARCH != "amd64" {
		t.Skip("needs Linux, and an x86-64 processor for that code")
	}
	if strings.Contains(c.Command, "-mavx") && !cpu.X86.HasAVX2 {
		t.Skip("needs a processor with AVX2")
	}
	if strings.Contains(c.Command, "x86-64-v4") && !cpu.X86.HasAVX512VL {
		t.Skip("needs a processor with AVX-512")
	}
	testkit.Write(dir, "harness.c", harness)
	code := testkit.Write(dir, "code"+c.Target.Extension, out.File.Text)
	assembler := slices.DeleteFunc(strings.Fields(c.Command), func(word string) bool { return word == "-emit-llvm" || strings.HasPrefix(word, "-O") })
	run(t, dir, append(assembler, "-c", code, "-o", "code.o")...)
	if c.Target == emitted.RISCV { // the linker may be older than the extensions
		run(t, dir, testkit.Compiler(t, m.tools+"objcopy"), "-R", ".riscv.attributes", "code.o")
	}
	run(t, dir, append([]string{testkit.Compiler(t, m.tools+"gcc"), "-w", "-static", "harness.c", "code.o", "-o", "run"}, libraries...)...)
	if m.emulator == "" {
		return run(t, dir, filepath.Join(dir, "run"))
	}
	processor := "max"
	switch {
	case c.Target == emitted.AArch64:
		processor = "max,sve128=on"
	case c.Target == emitted.Power:
		processor = "power10"
	case c.Target == emitted.RISCV && m.isOld(t):
		processor = "rv64,v=true,vlen=128"
	}
	return run(t, dir, testkit.Compiler(t, m.emulator), "-cpu", processor, "run")
}

// isOld reports whether the emulator is from before version 10.
func (m machine) isOld(t *testing.T) bool {
	return regexp.MustCompile(`version \d\.`).Match(run(t, "", testkit.Compiler(t, m.emulator), "--version"))
}

// natively gives the state in which the processor leaves each unit.
func natively(t *testing.T, c *cc.Compiler, out *emitted.Output, list []subject, units []*csource.Unit) (states [][]int64) {
	printed := bytes.NewReader(execute(t, c, out, harness(list, units)))
	for _, u := range units {
		names, _ := compared(u)
		states = append(states, make([]int64, len(names)))
		if err := binary.Read(printed, binary.LittleEndian, states[len(states)-1]); err != nil {
			t.Fatal(err)
		}
	}
	return states
}

// A recording is what a compiler made of some subjects, and what the processor then computed.
type recording struct {
	Compiler, Target string
	Dialect          csource.Dialect
	Subjects         []recorded
}

type recorded struct {
	Program  string
	Spelling csource.Spelling
	Tags     []int16
	State    []int64
}

// agrees checks what we read of an output against the processor. It counts what we cannot read.
func (r *recording) agrees(t *testing.T, out *emitted.Output) (unread int) {
	for i, one := range r.Subjects {
		s := subject{csource.Styled(testkit.Program(one.Program), one.Tags), one.Spelling}
		u := s.unit(r.Dialect, i)
		if s.spelling.Fits(s.Program) && !s.meaning(r.Dialect).States.Has(one.State) {
			t.Errorf("the C computes %v, which its program cannot:\n%s\n%s", one.State, s, u.Text())
		}
		linked := u.Link(out, emitted.Helpers(i%2)) // both paths compute the same
		thread := linked.Thread(&u.Threads[0].Call)
		if thread.Err != nil {
			t.Log(thread.Err)
			unread++
			continue
		}
		p := linked.Program([]*emitted.Thread{thread})
		b := behaviours(out.Model, p, u)
		if b.CutShort && b.States.Len() == 0 {
			unread++
		} else if weak := strings.Contains(one.Program, "wcas"); !b.States.Has(one.State) || b.Undefined || b.States.Len() > 1 && !weak {
			var code string
			for _, offset := range thread.Lines {
				code += strings.SplitAfterN(out.File.Text[offset:], "\n", 2)[0]
			}
			t.Errorf("the processor computes %v, and we %d states, undefined %t, for\n%s\n%s\n%s", one.State, b.States.Len(), b.Undefined, u.Text(), code, p)
		}
	}
	return unread
}

// compilers lists the commands that are tried. "clang" stands for any version.
func compilers() (list []string) {
	for _, name := range []string{
		"gcc", "aarch64-linux-gnu-gcc", "riscv64-linux-gnu-gcc", "powerpc64le-linux-gnu-gcc", "clang --target=powerpc64le-linux-gnu",
		"clang --target=x86_64-linux-gnu", "clang --target=aarch64-linux-gnu", "clang --target=riscv64-linux-gnu", "clang -emit-llvm",
	} {
		for level := range strings.FieldsSeq("-O0 -O2 -Os") {
			list = append(list, name+" "+level)
		}
	}
	list = append(list, "gcc -O3 -fno-pic -g", "aarch64-linux-gnu-gcc -O1 -march=armv8.1-a -fpic -fstack-protector-all", "riscv64-linux-gnu-gcc -O3 -fno-pic",
		"clang -O1 -g -fno-discard-value-names -emit-llvm", "clang -Oz --target=aarch64-linux-gnu -march=armv8.4-a")
	if more := os.Getenv("FENCEPOST_COMPILERS"); more != "" {
		return strings.Split(more, ";")
	}
	return list
}

// TestReadersAgainstTheProcessor runs single compiled functions, natively or under qemu.
// FENCEPOST_PROGRAMS sets how many for each compiler, and FENCEPOST_COMPILERS lists others.
func TestReadersAgainstTheProcessor(t *testing.T) {
	seed, n := testkit.Seed(t), testkit.Count(t, "FENCEPOST_PROGRAMS", 40)
	for i, command := range compilers() {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			c := open(t, command)
			list, text := subjects(seed<<8+uint64(i), n, c.Dialect), ""
			var units []*csource.Unit
			for i, s := range list {
				units = append(units, s.unit(c.Dialect, i))
				text += units[i].Text()
			}
			out := testkit.Must(c.Compile(t.Context(), text, cc.Whole))
			r := recording{Compiler: c.Version + ": " + command, Target: c.Target.Name, Dialect: c.Dialect}
			for i, state := range natively(t, c, out, list, units) {
				r.Subjects = append(r.Subjects, recorded{list[i].String(), list[i].spelling, csource.Styles(list[i].Program), state})
			}
			if unread := r.agrees(t, out); unread > n/10 {
				t.Errorf("%d of %d functions cannot be read", unread, n)
			}
			if *record {
				save("testdata", command, textfile.JSONLine(r), out)
			}
		})
	}
}

// open takes "clang" for any version.
func open(t *testing.T, command string) *cc.Compiler {
	name, flags, _ := strings.Cut(command, " ")
	if name == "clang" {
		name = testkit.Clang(t)
	}
	return testkit.Must(cc.Open(t.Context(), testkit.Compiler(t, name)+" "+flags))
}

func save(dir, command string, comment []byte, out *emitted.Output) {
	files := []txtar.File{{Name: "emitted", Data: []byte(out.File.Text)}}
	name := strings.NewReplacer(" --target=", "-", "-linux-gnu", "", " ", "").Replace(command)
	testkit.Write(dir, name+".txtar", string(txtar.Format(&txtar.Archive{Comment: comment, Files: files})))
}

func targetNamed(name string) *emitted.Target {
	return emitted.Targets[slices.IndexFunc(emitted.Targets, func(t *emitted.Target) bool { return t.Name == name })]
}

func recordings(tb testing.TB, dir string) (paths []string) {
	paths = testkit.Must(filepath.Glob(dir + "/*.txtar"))
	if len(paths) < len(emitted.Targets) {
		tb.Fatal("the recordings are missing")
	}
	return paths
}

func load(tb testing.TB, path string) (*recording, *emitted.Output) {
	archive, r := testkit.Must(txtar.ParseFile(path)), &recording{}
	if err := json.Unmarshal(archive.Comment, r); err != nil {
		tb.Fatal(err)
	}
	return r, emitted.Parse(targetNamed(r.Target), &textfile.File{Name: path, Text: string(archive.Files[0].Data)})
}

// TestReadersAgainstRecordings is the same, and needs no compiler.
func TestReadersAgainstRecordings(t *testing.T) {
	for _, path := range recordings(t, "testdata") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			r, out := load(t, path)
			if unread := r.agrees(t, out); unread > 0 {
				t.Errorf("%d functions cannot be read", unread)
			}
		})
	}
}
