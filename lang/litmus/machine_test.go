package litmus_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/fencepost-fuzz/fencepost/gen"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/herdlog"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/lang/litmus"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

const (
	armTest = `AArch64 select
{ 0:X1=x; 0:X2=y; 1:X1=y; 1:X2=x; }
P0          | P1                ;
LDR W0,[X1] | LDR W0,[X1]       ;
DMB ISH     | MOV W3,#1         ;
MOV W3,#1   | CMP W0,#1         ;
STR W3,[X2] | CSEL W3,W3,W4,EQ  ;
            | STR W3,[X2]       ;
exists (0:X0=1 /\ 1:X0=1)
`
	riscvTest = `RISCV lone-release
{ 0:x1=x; 0:x3=y; 0:x4=1; 1:x1=y; 1:x3=x; 1:x4=1; }
P0          | P1               ;
sw x4,0(x1) | sw x4,0(x1)      ;
fence rw,rw | lr.w.rl x5,0(x3) ;
lw x5,0(x3) |                  ;
exists (0:x5=0 /\ 1:x5=0)
`
	powerTest = `PPC control
{ 0:r2=x; 0:r4=y; 1:r2=y; 1:r4=x; }
P0           | P1           ;
li r1,1      | lwz r1,0(r2) ;
stw r1,0(r2) | cmpw r1,r1   ;
lwsync       | beq L        ;
stw r1,0(r4) | L: isync     ;
             | lwz r3,0(r4) ;
exists (1:r1=1 /\ 1:r3=0)
`
)

func answerOf(t *testing.T, text string) herdlog.Entry {
	test, err := litmus.Parse("f", []byte(text))
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	b := testkit.Must(testkit.Model(test.Program.Arch).Run(t.Context(), test.Program, oracle.Options{Unroll: 2}))
	return herdlog.Read(herdlog.String(test, b))[0]
}

// herd7 7.58 gives these answers.
func TestWhatMachinesOrder(t *testing.T) {
	for text, want := range map[string]string{
		armTest: "No", strings.Replace(armTest, "CSEL W3,W3,W4,EQ", "NOP", 1): "Ok",
		riscvTest: "Ok", strings.Replace(riscvTest, "lr.w.rl", "lr.w.aqrl", 1): "No",
		powerTest: "No", strings.Replace(powerTest, "isync", "nop", 1): "Ok",
	} {
		if got := answerOf(t, text).Verdict; got != want {
			t.Errorf("got %s for\n%s", got, text)
		}
	}
}

func TestAFoldedNumberStillWraps(t *testing.T) {
	for _, code := range []string{"ADDS W0,W1,W2 ;\nCSET W3,CS", "LSL W0,W2,#31 ;\nLSR W0,W0,#31 ;\nMOV W3,W0", "CMP W2,W1 ;\nCSET W3,LO"} {
		text := "AArch64 t\n{ 0:X1=-2; 0:X2=5; }\nP0 ;\n" + code + " ;\nforall (0:X3=1)"
		if got := answerOf(t, text); got.Verdict != "Ok" {
			t.Errorf("got %q for\n%s", got.States, text)
		}
	}
}

// compiled visits what the built-in mappings make of generated programs.
func compiled(t *testing.T, n uint64, visit func(p *lang.Program, text, caveat string)) {
	seed, g := testkit.Seed(t), gen.New(gen.Config{Accepts: testkit.Model("c-common").Accepts, MaxEvents: 5})
	for i := range n {
		mapping := transform.Mappings()[i%uint64(len(transform.Mappings()))]
		for _, p := range mapping.Targets(g.Program(seed<<32 + i)) {
			if !program.Fits(p, 32) {
				continue // herd would print them otherwise
			}
			text, caveat, err := (&litmus.Test{Name: fmt.Sprint("t", i), Program: p, Quantifier: litmus.Forall, Cond: lang.Int(1)}).Write()
			if err != nil {
				t.Fatalf("%v\n%s", err, p)
			}
			visit(p, text, caveat)
		}
	}
}

func TestAssemblyThereAndBack(t *testing.T) {
	compared := 0
	compiled(t, 900, func(p *lang.Program, text, _ string) {
		// Power's status stays in the flags, where a test cannot show it.
		p.Observe = slices.DeleteFunc(p.Names(), func(n lang.Name) bool { return n.ID == "_status" && p.Arch == "power" })
		b := testkit.Must(testkit.Model(p.Arch).Run(t.Context(), p, oracle.Options{Unroll: 2}))
		if !b.Complete {
			return
		}
		compared++
		if back := answerOf(t, text); len(back.States) != b.Len() {
			t.Fatalf("%d states became %q\n%s\n%s", b.Len(), back.States, p, text)
		}
	})
	if compared < 300 {
		t.Errorf("only %d were compared", compared)
	}
}

func TestHerdRunsTheAssemblyThatWeWrite(t *testing.T) {
	herd, dir := testkit.Herd(t), t.TempDir()
	compared := 0
	compiled(t, 150, func(p *lang.Program, text, caveat string) {
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
		defer cancel()
		log, err := herd(ctx, strings.Replace(p.Arch, "power", "ppc", 1)+".cat", testkit.Write(dir, "t.litmus", text)).CombinedOutput()
		if ctx.Err() != nil || caveat != "" {
			return
		}
		compared++
		ours, theirs := answerOf(t, text), herdlog.Read(string(log))
		if err != nil || len(theirs) != 1 || !cmp.Equal(ours.States, theirs[0].States) {
			t.Errorf("want %q, got %v\n%.600s\n%s", ours.States, err, log, text)
		}
	})
	t.Logf("%d compared", compared)
	if compared < 50 {
		t.Errorf("only %d were compared", compared)
	}
}
