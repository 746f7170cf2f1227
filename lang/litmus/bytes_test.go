package litmus_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/fencepost-fuzz/fencepost/internal/corpus/herdlog"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/lang/litmus"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// statesOf lists those of a program, as the bits of each value in order of size, since names do not survive.
func statesOf(t *testing.T, model string, p *lang.Program) (states []string) {
	b := testkit.Must(testkit.Model(model).Run(t.Context(), p, oracle.Options{Unroll: 2}))
	for i := 0; i < b.Len() && !b.Undefined; i++ {
		state, _ := b.State(i)
		states = append(states, fmt.Sprint(slices.Sorted(slices.Values(state))))
	}
	return slices.Compact(slices.Sorted(slices.Values(states)))
}

// writtenInBytes visits random programs that a machine has the instructions for.
func writtenInBytes(t *testing.T, model string, n int, visit func(p *lang.Program, text, caveat string)) {
	random := rand.New(rand.NewPCG(testkit.Seed(t), 0))
	modes := map[string][3]string{"aarch64": {"rlx acq", "rlx rel", "rlx acqrel"}, "riscv": {"rlx", "rlx", "rlx acqrel"}, "ex86": {"tso", "tso", "tso"}}[model]
	for tries := 0; n > 0; tries++ {
		p := testkit.BytesProgram(random, modes[0], modes[1], modes[2])
		p.Observe = slices.DeleteFunc(p.Names(), func(n lang.Name) bool { return strings.HasPrefix(n.ID, "y") }) // whose fields become one word
		if model != "ex86" {
			p.Arch = model
		}
		if strings.Contains(p.String(), "wcas") {
			continue
		}
		text, caveat, err := (&litmus.Test{Name: "t", Program: p, Quantifier: litmus.Forall, Cond: lang.Int(1)}).Write()
		switch {
		case err == nil:
			n--
			visit(p, text, caveat)
		case !strings.Contains(err.Error(), "no way to write") || tries > 20_000:
			t.Fatalf("%v\n%s", err, p)
		}
	}
}

func TestBytesThereAndBack(t *testing.T) {
	for _, model := range []string{"aarch64", "riscv", "ex86"} {
		writtenInBytes(t, model, testkit.Count(t, "FENCEPOST_PROGRAMS", 60), func(p *lang.Program, text, _ string) {
			back, err := litmus.Parse("f", []byte(text))
			if err != nil {
				t.Fatalf("%v\n%s", err, text)
			}
			if diff := cmp.Diff(statesOf(t, model, p), statesOf(t, model, back.Program)); diff != "" {
				t.Fatalf("%s\n%s\n%s", diff, p, text)
			}
		})
	}
}

func TestHerdRunsTheBytesThatWeWrite(t *testing.T) {
	herd, dir := testkit.Herd(t), t.TempDir()
	for model, cat := range map[string]string{"aarch64": "aarch64.cat", "ex86": "x86tso-mixed.cat"} {
		compared := 0
		writtenInBytes(t, model, 60, func(_ *lang.Program, text, caveat string) {
			if caveat != "" || strings.Contains(text, "cmpxchg") { // which in herd7 7.58 may succeed on another value
				return
			}
			ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
			defer cancel()
			log, _ := herd(ctx, cat, "-optace", "iico", testkit.Write(dir, "t.litmus", text)).CombinedOutput()
			theirs := herdlog.Read(string(log))
			if len(theirs) != 1 {
				t.Logf("left out: %.200s", log)
				return
			}
			test := testkit.Must(litmus.Parse("f", []byte(text)))
			b := testkit.Must(testkit.Model(model).Run(t.Context(), test.Program, oracle.Options{Unroll: 2}))
			if b.Undefined { // a misaligned update
				return
			}
			compared++
			ours := herdlog.Read(herdlog.String(test, b))
			if diff := cmp.Diff(theirs[0].States, ours[0].States); diff != "" {
				t.Errorf("(-herd7 +ours)\n%s\n%s", diff, text)
			}
		})
		if compared < 5 {
			t.Errorf("%s: only %d were compared", model, compared)
		}
	}
}

func TestAPairIsOneAccessUnderLSE2(t *testing.T) {
	const test = "AArch64 t\n%s\n{ uint64_t x[4]; 0:X0=x; 1:X0=x; 0:X1=1; }\nP0 | P1 ;\nSTP X1,X1,[X0,#%d] | LDP X1,X2,[X0,#%[2]d] ;\nexists (1:X1=1 /\\ 1:X2=0)"
	for text, tears := range map[string]bool{
		fmt.Sprintf(test, "", 0): true, fmt.Sprintf(test, "Variant=lse2", 16): false, fmt.Sprintf(test, "Variant=mixed,lse2", 8): true,
	} {
		if got := answerOf(t, text); (got.Verdict == "Ok") != tears {
			t.Errorf("got %q for\n%s", got.States, text)
		}
	}
}

func TestPowerInBytesIsRefusedByName(t *testing.T) {
	testkit.Refuses(t, func(data []byte) error { _, err := litmus.Parse("f", data); return err }, map[string]string{
		"PPC t\n{ 0:r2=x; }\nP0 ;\nstb r1,0(r2) ;\nlwz r3,0(r2) ;": "big-endian",
	})
}
