package emitted_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/rogpeppe/go-internal/txtar"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A trial is what the processor computed from a compiler's output: for each function, its result and
// then the eight words of its memory.
type trial struct {
	Compiler, Target string
	asm.Features
	States [][9]int64
}

const given = 0x1234

func functionName(i int) string { return fmt.Sprint("fn", i) }

// computed gives what we make of one function.
func computed(t *testing.T, out *emitted.Output, i int) (state []int64, shown string, err error) {
	name := functionName(i)
	variables := []emitted.Variable{{Name: "m", Symbol: name + "_m", Bytes: 8, Cells: 8}, {Name: "r", Symbol: name + "_r", Bytes: 8, Cells: 8}}
	linked := out.Link(variables, nil, emitted.Helpers(i%2))
	thread := linked.Thread(&emitted.Call{Function: name, Arguments: []*lang.Expr{lang.Int(given)}, Returns: emitted.Variable{Name: "a", Bytes: 8}})
	if thread.Err != nil {
		return nil, "", thread.Err
	}
	for _, offset := range thread.Lines {
		shown += strings.SplitAfterN(out.File.Text[offset:], "\n", 2)[0]
	}
	p, err := lang.Parse("target.fp", []byte(linked.Program([]*emitted.Thread{thread}).String())) // as a finding stores it
	if err != nil {
		return nil, shown, err
	}
	names := []lang.Name{{ID: "a"}}
	for cell := range int64(8) {
		names = append(names, lang.Location(lang.Cell("m", cell)))
	}
	var r engine.Result
	err = engine.Of(testkit.Model(out.Model)).Explore(t.Context(), engine.Query{Program: p, Names: names, Unroll: 17, Budget: 200_000}, &r)
	switch {
	case r.Undefined || r.States.Len() > 1:
		return []int64{}, fmt.Sprintf("%s\n%d states, undefined %t", shown, r.States.Len(), r.Undefined), nil
	case r.States.Len() == 0:
		return nil, shown, fmt.Errorf("%s has no execution within the limits: %w", name, err)
	}
	return r.States.At(0), shown, nil
}

// agrees counts the functions that we cannot judge.
func (tr *trial) agrees(t *testing.T, out *emitted.Output, sources []string) (unread int) {
	out.Features = tr.Features
	for i, want := range tr.States {
		got, shown, err := computed(t, out, i)
		if err != nil {
			t.Log(err)
			unread++
		} else if diff := cmp.Diff(want[:], got); diff != "" {
			t.Errorf("%s: the processor (-) and we (+) differ:\n%s\n%s\n%s", functionName(i), diff, sources[i], shown)
		}
	}
	return unread
}

func richCompilers() []string {
	if more := os.Getenv("FENCEPOST_COMPILERS"); more != "" {
		return strings.Split(more, ";")
	}
	return []string{
		"gcc -O2", "gcc -O3 -mavx2 -mfma -mbmi2 -mcx16 -masm=intel -fpic", "clang -O2 -mcx16 -masm=intel", "clang -O3 -mavx2 -fpic", "clang -Os",
		"gcc -O3 -march=x86-64-v4 -masm=intel", "clang -O3 --target=aarch64-linux-gnu -march=armv9-a",
		"aarch64-linux-gnu-gcc -O3", "clang -O0 --target=aarch64-linux-gnu", "clang -O2 --target=aarch64-linux-gnu -march=armv8.4-a -fpic",
		"riscv64-linux-gnu-gcc -O2 -march=rv64gc_zba_zbb_zbs", "clang -O2 --target=riscv64-linux-gnu -march=rv64gcv_zba_zbb",
		"powerpc64le-linux-gnu-gcc -O2", "clang -O2 --target=powerpc64le-linux-gnu", "clang -O2 --target=powerpc64le-linux-gnu -mcpu=power9",
		"clang -O0 -emit-llvm -mcx16", "clang -O3 -emit-llvm -mavx2 -mcx16",
	}
}

// try compiles some functions, and runs them.
func try(t *testing.T, c *cc.Compiler, sources []string) (*trial, *emitted.Output) {
	harness := "long write(int, void *, long);\nint main(void) {\n"
	for i := range sources {
		harness += fmt.Sprintf("{ long fn%d(long), a = fn%[1]d(%d); extern char fn%[1]d_m[]; write(1, &a, 8); write(1, fn%[1]d_m, 64); }\n", i, given)
	}
	out, err := c.Compile(t.Context(), functionsPrelude+strings.Join(sources, ""), cc.Whole)
	if failure, ok := errors.AsType[*cc.Failure](err); ok {
		t.Fatal(failure.Said)
	} else if err != nil {
		t.Fatal(err)
	}
	tr := &trial{c.Version + ": " + c.Command, c.Target.Name, out.Features, make([][9]int64, len(sources))}
	if err := binary.Read(bytes.NewReader(execute(t, c, out, harness+"}\n", "-latomic")), binary.LittleEndian, tr.States); err != nil {
		t.Fatal(err)
	}
	return tr, out
}

// TestBytesAgainstTheProcessor is TestReadersAgainstTheProcessor for the functions of functions_test.go.
func TestBytesAgainstTheProcessor(t *testing.T) {
	seed, n := testkit.Seed(t), testkit.Count(t, "FENCEPOST_PROGRAMS", 20)
	for i, command := range richCompilers() {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			c, a := open(t, command+" -w -fno-strict-aliasing"), author{Rand: rand.New(rand.NewPCG(seed, uint64(i)))}
			a.narrow = c.Target == emitted.Power && machines[c.Target].isOld(t) // in qemu 7, stqcx. always fails
			var sources []string
			for i := range n {
				sources = append(sources, a.function(functionName(i)))
			}
			tr, out := try(t, c, sources)
			if unread := tr.agrees(t, out, sources); unread > n/5 {
				t.Errorf("%d of %d functions cannot be judged", unread, n)
			}
			if *record {
				save(filepath.Join("testdata", "bytes"), command, textfile.JSONLine(tr), out)
			}
		})
	}
}

// TestBytesAgainstRecordings needs no compiler, and has instructions that an older qemu lacks.
func TestBytesAgainstRecordings(t *testing.T) {
	for _, path := range recordings(t, "testdata/bytes") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			archive, tr := testkit.Must(txtar.ParseFile(path)), &trial{}
			if err := json.Unmarshal(archive.Comment, tr); err != nil {
				t.Fatal(err)
			}
			out := emitted.Parse(targetNamed(tr.Target), &textfile.File{Name: path, Text: string(archive.Files[0].Data)})
			if unread := tr.agrees(t, out, slices.Repeat([]string{path}, len(tr.States))); unread > 0 {
				t.Errorf("%d functions cannot be judged", unread)
			}
		})
	}
}
