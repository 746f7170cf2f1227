package validate

import (
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

func judgeUnder(t *testing.T, m *oracle.Model, file string) *Result {
	u := load(t, file, "")
	w := newWorker(t, NewTheory(t.Context(), m))
	w.Contexts = 300
	return w.Judge(t.Context(), u, u.Pairs[0])
}

func pairOf(t *testing.T, source, target []string) string {
	return testkit.Write(t.TempDir(), "pair.ll", preamble+define("src", source)+define("tgt", target))
}

// No step is built in. Under sequential consistency, relaxed accesses keep their order.
func TestAStepIsProvedUnderTheModelInHand(t *testing.T) {
	store := "store atomic i32 1, ptr @x monotonic, align 4"
	fetch := "%v = load atomic i32, ptr @y monotonic, align 4\nstore i32 %v, ptr %a"
	file := pairOf(t, []string{store, fetch}, []string{fetch, store})
	if r := judgeUnder(t, nil, file); r.Verdict != Proved {
		t.Errorf("under the usual model: %+v", r)
	}
	if r := judgeUnder(t, testkit.Model("sc"), file); r.Verdict != Unsound {
		t.Errorf("under sc: %+v", r)
	}
}

// In C, a load that races is undefined even if it is not used.
func TestOnlyLLVMLetsALoadBeAdded(t *testing.T) {
	if r := judgeUnder(t, testkit.Model(ofC), "testdata/functions/load-speculated.ll"); r.Verdict != Unsound {
		t.Errorf("%+v", r)
	}
}

func TestAnEditedModelLosesTheStepsThatAreArguedByHand(t *testing.T) {
	file := pairOf(t, []string{"%v = load i32, ptr @x"}, nil)
	edited := testkit.Must(oracle.Parse(ofIR+".cat", []byte(testkit.Model(ofIR).Text()+"\nempty [R \\ W]; po; [F] as mine\n")))
	if r := judgeUnder(t, nil, file); r.Verdict != Proved {
		t.Errorf("under the usual model: %+v", r)
	}
	if r := judgeUnder(t, edited, file); r.Verdict == Proved {
		t.Errorf("under the edited one: %+v", r)
	}
}

// The steps under llvm are taken from the record of c-common.
func TestLLVMWithEveryReadUsedIsC(t *testing.T) {
	used, c := engine.Of(testkit.Must(withEveryReadUsed(testkit.Model(ofIR)))), engine.Of(testkit.Model(ofC))
	for _, pair := range [][2]*engine.Model{{used, c}, {c, used}} {
		if !prove.Rule(t.Context(), testkit.Must(trial.Differ(pair[0], pair[1], true)), "", patience) {
			t.Errorf("%s is not proved to be within %s", pair[1].Name, pair[0].Name)
		}
	}
}

func TestTheModelOfAssemblyInIRSeesUses(t *testing.T) {
	m := testkit.Must(loadModel(ofAsmInIR))
	if !engine.Of(m).SeesUses || strings.Count(m.Text(), "USED") != 2 {
		t.Error("the text of rc11ex86 no longer has the race that loadModel replaces")
	}
}
