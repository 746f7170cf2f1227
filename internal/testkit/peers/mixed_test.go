//go:build linux

package peers

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/corpus/herdlog"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang/litmus"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// Each form is for a size in bytes. In it $R is a register to load, $V one that holds a value, $P the
// place, and ; parts two instructions.
var (
	armForms = map[int][]string{
		0: {"DMB SY", "DMB LD", "DMB ST"},
		2: {"LDRH W$R,[$P]", "STRH W$V,[$P]", "LDARH W$R,[$P]", "STLRH W$V,[$P]", "SWPH W$V,W$R,[$P]"},
		4: {
			"LDR W$R,[$P]", "STR W$V,[$P]", "LDR W$R,[$P]", "STR W$V,[$P]", "LDAR W$R,[$P]", "LDAPR W$R,[$P]", "STLR W$V,[$P]", "LDADDA W$V,W$R,[$P]",
			"EOR W8,W1,W1;ADD W8,W8,W$V;STR W8,[$P]", "EOR W8,W1,W1;LDR W$R,[$P,W8,SXTW]", "LDXR W$R,[$P];STXR W9,W$V,[$P]", "CASL W$R,W$V,[$P]",
		},
		8: {
			"LDR X$R,[$P]", "STR X$V,[$P]", "LDR X$R,[$P]", "STR X$V,[$P]", "LDAR X$R,[$P]", "STLR X$V,[$P]", "SWPAL X$V,X$R,[$P]", "LDEOR X$V,X$R,[$P]",
			"CAS X$R,X$V,[$P]", "LDP W$R,W8,[$P]", "STP W$V,W$V,[$P]", "LDAXR X$R,[$P];STLXR W9,X$V,[$P]",
		},
	}
	x86Forms = map[int][]string{
		0: {"mfence"},
		2: {"movw $P,%$Rw", "movw %$Vw,$P"},
		4: {"movl $P,%$Rd", "movl %$Vd,$P", "movl %$Vd,$P"},
		8: {"movq $P,%$R", "movq %$V,$P", "movq $P,%$R"},
	}
)

func mixedTest(r *rand.Rand, arch, name string) string {
	state, shown := "uint64_t x; uint64_t y;", "x; y;"
	var columns [2][]string
	small := []int{2, 4, 4}[r.IntN(3)]
	for t := range columns {
		columns[t] = []string{fmt.Sprint("P", t)}
		for i := range 2 + r.IntN(2) {
			size := []int{0, small, small, small, 2 * small, 2 * small}[r.IntN(6)]
			offset := 0
			if size == small {
				offset = size * r.IntN(2)
			}
			forms, prefix := armForms, "X"
			result := fmt.Sprint(1 + i)
			value, pointer := fmt.Sprint(20+i), fmt.Sprint("X", 10+i)
			place, before := pointer, fmt.Sprintf("ADD %s,%[1]s,#%d;", pointer, offset)
			if arch == "X86_64" {
				forms, prefix = x86Forms, ""
				result = fmt.Sprint("r", 8+i)
				value, pointer = fmt.Sprint("r", 11+i), []string{"rbx", "rsi", "rdi"}[i]
				place, before = fmt.Sprintf("%d(%%%s)", offset, pointer), ""
			}
			state += fmt.Sprintf(" %d:%s=%s; uint64_t %[1]d:%[4]s=0x%[5]s; uint64_t %[1]d:%[6]s;",
				t, pointer, []string{"x", "x", "y"}[r.IntN(3)], prefix+value, strings.Repeat(fmt.Sprint("0", 1+3*t+i), 8), prefix+result)
			shown += fmt.Sprintf(" %d:%s;", t, prefix+result)
			form := strings.NewReplacer("$R", result, "$V", value, "$P", place).Replace(forms[size][r.IntN(len(forms[size]))])
			columns[t] = append(columns[t], strings.Split(before+form, ";")...)
		}
	}
	text := fmt.Sprintf("%s %s\n{ %s }\n", arch, name, state)
	for row := range max(len(columns[0]), len(columns[1])) {
		cell := func(t int) string { return append(columns[t], make([]string, row+1)...)[row] }
		text += cell(0) + " | " + cell(1) + " ;\n"
	}
	return text + "locations [" + shown + "]\n"
}

func mixedHerd(ctx context.Context, tb testing.TB, model string, paths ...string) *exec.Cmd {
	cmd := testkit.Herd(tb)(ctx, model, paths...)
	at := slices.Index(cmd.Args, "-optace") // which fails on mixed sizes
	cmd.Args = slices.Replace(cmd.Args, at, at+2, "-variant", "mixed")
	return cmd
}

// RISC-V is left out, since herd7 7.58 gives each of its accesses eight bytes.
func TestMixedSizesAgainstHerd(t *testing.T) {
	for arch, models := range map[string][2]string{"AArch64": {"aarch64", "aarch64.cat"}, "X86_64": {"ex86", "x86tso-mixed.cat"}} {
		t.Run(arch, func(t *testing.T) {
			t.Parallel()
			testkit.Herd(t)
			random := rand.New(rand.NewPCG(testkit.Seed(t), 0))
			m, dir := testkit.Model(models[0]), t.TempDir()
			compared, n := 0, testkit.Count(t, "FENCEPOST_PROGRAMS", 60)
			for i := range n {
				text := mixedTest(random, arch, fmt.Sprint("t", i))
				ctx, stop := context.WithTimeout(t.Context(), 3*time.Second)
				out, _ := mixedHerd(ctx, t, models[1], testkit.Write(dir, "t.litmus", text)).CombinedOutput() // a slow one is left out
				stop()
				theirs := herdlog.Read(string(out))
				if len(theirs) == 0 {
					t.Logf("left out: %.150s", out)
					continue
				}
				test, err := litmus.Parse("t.litmus", []byte(text))
				if err != nil {
					t.Fatal(err)
				}
				compared++
				ours := herdlog.Read(herdlog.String(test, testkit.Must(m.Run(t.Context(), test.Program, oracle.Options{Unroll: 2}))))
				if !slices.Equal(ours[0].States, theirs[0].States) {
					t.Errorf("%s\nours:\n%s\nherd7's:\n%s", text, strings.Join(ours[0].States, "\n"), strings.Join(theirs[0].States, "\n"))
				}
			}
			t.Logf("compared %d of %d", compared, n)
			if compared < n/2 {
				t.Error("herd7 answered too few")
			}
		})
	}
}

// BenchmarkMixed times both tools on the mixed-size tests, on one core, once the answers agree.
func BenchmarkMixed(b *testing.B) {
	binary, dir := build(b), b.TempDir()
	var paths []string
	for _, path := range testkit.Must(input.Expand([]string{testkit.Shared(b, "litmus-mixed")})) {
		f, name := testkit.Must(input.Load(path)), fmt.Sprint("t", len(paths))
		paths = append(paths, testkit.Write(dir, name+".litmus", strings.Replace(f.Program.File.Text, " "+f.Litmus.Name, " "+name, 1)))
	}
	testkit.Herd(b)
	oneCore(b)
	ours := timed(b, 3, func() *exec.Cmd {
		return exec.Command(binary, append([]string{"run", "--jobs", "1", "--format", "herd"}, paths...)...)
	})
	theirs := timed(b, 1, func() *exec.Cmd { return mixedHerd(b.Context(), b, "aarch64.cat", paths...) })
	agree(b, ours.out, theirs.out, len(paths))
	ratio(b, ours.took, theirs.took)
}
