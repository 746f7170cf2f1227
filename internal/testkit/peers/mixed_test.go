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

// A mixedDialect spells tests of mixed sizes. In a form, which is for a size in bytes, R is a register
// to load, V one that holds a value, P one that holds an address, and ; parts two instructions.
type mixedDialect struct {
	arch, model, herdModel string
	// pointer, value and result name the i-th register of each kind in the initial state.
	pointer, value, result string
	forms                  map[int][]string
}

var mixedDialects = []mixedDialect{
	{"AArch64", "aarch64", "aarch64.cat", "X1%d", "X2%d", "X%d", map[int][]string{
		0: {"DMB SY", "DMB LD", "DMB ST"},
		2: {"LDRH WR,[P]", "STRH WV,[P]", "LDARH WR,[P]", "STLRH WV,[P]", "SWPH WV,WR,[P]", "LDRSH WR,[P]"},
		4: {
			"LDR WR,[P]", "STR WV,[P]", "LDR WR,[P]", "STR WV,[P]", "LDAR WR,[P]", "LDAPR WR,[P]", "STLR WV,[P]", "LDADDA WV,WR,[P]", "CASL WR,WV,[P]",
			"EOR W8,W0,W0;ADD W8,W8,WV;STR W8,[P]", "EOR W8,W0,W0;LDR WR,[P,W8,SXTW]", "LDXR WR,[P];STXR W9,WV,[P]",
		},
		8: {
			"LDR XR,[P]", "STR XV,[P]", "LDR XR,[P]", "STR XV,[P]", "LDAR XR,[P]", "STLR XV,[P]", "SWPAL XV,XR,[P]", "LDEOR XV,XR,[P]", "CAS XR,XV,[P]",
			"LDP WR,W8,[P]", "STP WV,WV,[P]", "LDAXR XR,[P];STLXR W9,XV,[P]",
		},
	}},
	{"RISCV", "riscv", "", "x1%d", "x2%d", "x%d", map[int][]string{
		0: {"fence rw,rw", "fence r,r", "fence w,w"},
		2: {"lh xR,0(P)", "sh xV,0(P)", "lhu xR,0(P)"},
		4: {"lw xR,0(P)", "sw xV,0(P)", "lw.aq xR,0(P)", "sw.rl xV,0(P)", "xor x8,x1,x1;add x8,x8,xV;sw x8,0(P)"},
		8: {"ld xR,0(P)", "sd xV,0(P)", "ld.aq xR,0(P)", "sd.rl xV,0(P)"},
	}},
}

func (d mixedDialect) test(r *rand.Rand, name string) string {
	state, shown := "uint64_t x; uint64_t y;", "x; y;"
	var columns [2][]string
	small := []int{2, 4, 4}[r.IntN(3)]
	for t := range columns {
		columns[t] = []string{fmt.Sprint("P", t)}
		for i := range 2 + r.IntN(2) {
			size := []int{0, small, small, small, 2 * small, 2 * small}[r.IntN(6)]
			form := d.forms[size][r.IntN(len(d.forms[size]))]
			pointer, value, result := fmt.Sprintf(d.pointer, i), fmt.Sprintf(d.value, i), fmt.Sprintf(d.result, i+1)
			state += fmt.Sprintf(" %d:%s=%s; uint64_t %d:%s=0x%s; uint64_t %d:%s;", t, pointer, []string{"x", "x", "y"}[r.IntN(3)], t, value, strings.Repeat(fmt.Sprintf("0%d", 1+3*t+i), 8), t, result)
			shown += fmt.Sprintf(" %d:%s;", t, result)
			if size == small && r.IntN(2) == 0 {
				form = fmt.Sprintf(map[string]string{"AArch64": "ADD P,P,#%d;", "RISCV": "addi P,P,%d;"}[d.arch], size) + form
			}
			form = strings.NewReplacer("WR,", "W"+result[1:]+",", "XR,", result+",", "xR,", result+",", "WV", "W"+value[1:], "XV", value, "xV", value,
				"W0", "W1", "[P", "["+pointer, "(P", "("+pointer, " P,P,", " "+pointer+","+pointer+",").Replace(form)
			columns[t] = append(columns[t], strings.Split(form, ";")...)
		}
	}
	text := fmt.Sprintf("%s %s\n{ %s }\n", d.arch, name, state)
	for row := range max(len(columns[0]), len(columns[1])) {
		cell := func(t int) string { return append(columns[t], make([]string, row+1)...)[row] }
		text += cell(0) + " | " + cell(1) + " ;\n"
	}
	return text + "locations [" + shown + "]\n"
}

func mixedHerd(ctx context.Context, tb testing.TB, model string, paths ...string) *exec.Cmd {
	cmd := testkit.Herd(tb)(ctx, model, paths...)
	cmd.Args = slices.Insert(cmd.Args, 1, "-variant", "mixed")
	return cmd
}

// herd's own model of RISC-V lets every access tear, so there it is given ours.
func TestMixedSizesAgainstHerd(t *testing.T) {
	for _, d := range mixedDialects {
		t.Run(d.arch, func(t *testing.T) {
			t.Parallel()
			testkit.Herd(t)
			random, m, dir := rand.New(rand.NewPCG(testkit.Seed(t), 0)), testkit.Model(d.model), t.TempDir()
			if d.herdModel == "" {
				d.herdModel = testkit.Write(dir, "ours.cat", strings.Replace(m.Text(), "let same-address", `include "cos.cat" let same-address`, 1))
			}
			compared, n := 0, testkit.Count(t, "FENCEPOST_PROGRAMS", 60)
			for i := range n {
				text := d.test(random, fmt.Sprint("t", i))
				ctx, stop := context.WithTimeout(t.Context(), 3*time.Second)
				out, _ := mixedHerd(ctx, t, d.herdModel, testkit.Write(dir, "t.litmus", text)).Output() // a slow one is left out
				stop()
				theirs := herdlog.Read(string(out))
				if len(theirs) == 0 {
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
