package transform_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/herdlog"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

func lawOf(text string) *transform.Law {
	laws := testkit.Must(transform.ParseRules("f.rules", []byte(text)))
	return laws[len(laws)-1]
}

func wrongMappings() []*law.Law {
	return slices.DeleteFunc(lawsOf(testkit.Root("examples", "mappings", "wrong.rules")), func(l *law.Law) bool { return l.Name == "riscv-untrailed" })
}

func TestTheUsualMappingsStand(t *testing.T) {
	laws := []*law.Law{law.Of(lawOf("mix m { to-aarch64, to-aarch64-lse }")), law.Of(lawOf("mix n { to-riscv, to-riscv-aqrl }"))}
	for _, l := range transform.Mappings() {
		laws = append(laws, law.Of(l))
	}
	for _, l := range search(t, "c-common", testkit.Seed(t), uint64(testkit.Count(t, "FENCEPOST_CHECKS", 1500)), laws...) {
		if l.Status != fuzz.Standing || l.Panics > 0 || l.Unknown*20 > l.Checks {
			t.Errorf("%s is %s, with %d of %d checks unknown: %v", l.Law, l.Status, l.Unknown, l.Checks, l.Findings)
		}
	}
}

// refute stores a finding for each law, and reads it back.
func refute(t *testing.T, laws []*law.Law) (found []*findings.Finding) {
	o := fuzz.Options{Seed: testkit.Seed(t), Checks: 100_000, First: true, Dir: t.TempDir()}
	for _, l := range laws {
		o.Laws = append(o.Laws, wrap(l))
	}
	for _, l := range testkit.Must(fuzz.Campaign(t.Context(), o)).Laws {
		if len(l.Findings) == 0 {
			t.Fatalf("%s stands", l.Law)
		}
		found = append(found, testkit.Must(findings.Load(l.Findings[0].Path)))
	}
	return found
}

func TestWrongMappingsFall(t *testing.T) {
	for i, f := range refute(t, wrongMappings()) {
		culprit := []string{"ldapr", "dmb ishst", "xzr", "sync", "lr.d.aq"}[i]
		if c := testkit.Must(f.Replay(t.Context(), nil)); c.Verdict != oracle.Unsound || !strings.Contains(f.String(), culprit) {
			t.Errorf("it replays as %s, and should show %s:\n%s", c.Verdict, culprit, f)
		}
	}
}

func TestHerdAgreesOnWrongMappings(t *testing.T) {
	herd := testkit.Herd(t)
	known := slices.DeleteFunc(findings.Known(), func(f *findings.Finding) bool {
		return f.Assembly == nil || !strings.HasPrefix(f.Model.Name(), "rc11") // the others are not RC11's to judge
	})
	for _, f := range append(refute(t, wrongMappings()), known...) {
		if f.TargetUndefined || f.TargetHangs {
			t.Fatalf("a litmus condition cannot ask this:\n%s", f)
		}
		// The source asks that the outcome never come, and the target that it may. herd has no
		// c-common, and RC11 forbids all that it does.
		for model, source := range map[string]bool{"rc11.cat": true, strings.Replace(f.Target.Arch, "power", "ppc", 1) + ".cat": false} {
			text, _, err := testkit.Must(input.OfFinding(t.Context(), f, source)).LitmusText()
			if err != nil {
				t.Fatal(err)
			}
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			log, _ := herd(ctx, model, testkit.Write(t.TempDir(), "t.litmus", text)).Output() // a failure leaves no answer
			cancel()
			if answers := herdlog.Read(string(log)); len(answers) != 1 || answers[0].Verdict != "Ok" {
				t.Errorf("under %s:\n%s\n%s", model, text, log)
			}
		}
	}
}

// BenchmarkWrongMappings gives the slowest of five seeds for each.
func BenchmarkWrongMappings(b *testing.B) {
	for _, l := range wrongMappings() {
		var slowest time.Duration
		var checks []uint64
		for seed := range uint64(5) {
			start := time.Now()
			checks = append(checks, search(b, "c-common", seed+1, 1_000_000, l)[0].Checks)
			slowest = max(slowest, time.Since(start))
		}
		fmt.Printf("%s\tmedian %d checks\tat most %.2f s\n", l.Name, testkit.Median(checks), slowest.Seconds())
	}
}

func TestWhatARowBecomes(t *testing.T) {
	for _, c := range []struct{ why, to, rule, source, want string }{
		{"an unused result is not the zero register", "aarch64", "{ A = xchg.acq X, V } => asm { swpa V, A, [X] }", "_ = xchg.acq x, 1", "_A = xchg.acq x, 1"},
		{"a value is read before the result is set", "aarch64", "{ A = cas.rlx X, E, V } => asm { mov A, E; cas A, V, [X] }", "a = cas.rlx x, 0, a + 1", "_V = a + 1; a = 0; a = cas.rlx x, a, _V"},
		{"so is an address", "riscv", "{ A = load.rlx X } => asm { li A, 0; ld A, 0(X) }", "a = load.rlx *(&x + a)", "_X_address = &x + a; a = load.rlx *_X_address"},
		{"a failure mode strengthens", "riscv", "{ A = cas.acqrel X, E, V } => asm { lr.d.aq A, (X) }", "a = cas.rel.acq x, 0, 1", "a = load.acq.excl x"},
		{"a scratch register is not 0", "power", "{ store.rlx X, V } => asm { std T,0(X) }", "store.rlx x, 1", "store.rlx x, 90"},
		{"a wcas says whether it wrote", "aarch64", "{ A = wcas.rlx X, E, V } => asm { ldxr A, [X]; stxr w9, V, [X] }", "a = wcas.rlx x, 0, 1",
			"_wrote = 0; a = load.rlx.excl x; _X9 = store.rlx.excl x, 1; _wrote = _X9 == 0; wcas_ok = _wrote"},
		{"a narrow register wraps", "aarch64", "{ store.rlx X, V } => asm { mov x1, V; mov w1, w1; str x1, [X] }", "store.rlx x, -1", "_X1 = -1; _X1 = _X1 & 4294967295; store.rlx x, _X1"},
		{"narrow accesses take no wide value", "riscv", "{ store.rlx X, V } => asm { sw V, 0(X) }", "store.rlx x, 4294967296", ""},
		{"a machine has no instruction of C", "riscv", "{ store.rlx X, V } => asm { sd V, 0(X) }", "a = load.rlx x", ""},
		{"a fresh location", "riscv", "{ fence.sc } => asm { amoor.d.aqrl zero, zero, (D) } where fresh(D)", "fence.sc", "_ = for.acqrel D, 0"},
		{"a right side without assembly", "power", "{ store.rel X, V } => { fence.lwsync; store.rlx X, V }", "store.rel x, 1", "fence.lwsync; store.rlx x, 1"},
	} {
		got := ""
		for _, target := range lawOf("scheme s to " + c.to + " { rule r " + c.rule + " }").Targets(testkit.Program("thread { " + c.source + " }")) {
			got = target.String()
		}
		want := c.want
		if want != "" {
			want = testkit.Program("arch " + c.to + "\nthread { " + want + " }").String()
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", c.why, diff)
		}
	}
}

func TestEachThreadHasItsOwnStack(t *testing.T) {
	for _, code := range []string{"lock or qword ptr [rsp], 0", "lock orl $0, (%rsp)"} {
		l := lawOf("scheme s to ex86 { rule r { fence.sc } => asm { " + code + " } }")
		threads := l.Targets(testkit.Program("thread { fence.sc }\nthread { fence.sc }"))[0].Threads
		if a, b := threads[0][0], threads[1][0]; !a.Op.RMW() || a.Loc == b.Loc {
			t.Errorf("%s gives %s and %s", code, a, b)
		}
	}
}

func TestAMixTakesEachRowOnce(t *testing.T) {
	// The two agree on the store, and differ on each of the others.
	p := testkit.Program("thread { store.sc x, 1; a = load.acq y }\nthread { b = fadd.sc y, 1 }")
	if targets := lawOf("mix m { to-aarch64, to-aarch64-lse }").Targets(p); len(targets) != 4 {
		t.Errorf("got %d targets", len(targets))
	}
}

func TestFaultsInMappings(t *testing.T) {
	row := func(to, rule string) string { return "scheme s to " + to + " {\n rule r " + rule + "\n}\n" }
	const load = "{ A = load.rlx X } => asm "
	testkit.Refuses(t, func(data []byte) error {
		_, err := transform.ParseRules("f", data)
		return err
	}, map[string]string{
		"rule r " + load + "{ ldr A, [X] }":                           "only a scheme's rule may have asm",
		row("aarch64", load+"{ ld A, 0(X) }"):                         "f:2:37: the AArch64 instruction ld is not supported",
		row("aarch64", load+"{ ldr A, [Y] }"):                         "not that of the rule's location",
		row("aarch64", load+"{ ldr A, [X, #8] }"):                     "beside X",
		row("aarch64", load+"{ b 1f }"):                               "needs a label",
		"scheme s to power { rule r " + load + "{ sync":               `expected "}"`,
		row("riscv", "{ A = rmw.sc X, V } => asm { nop }"):            "write a rule for each",
		row("riscv", "{ fence.sc; fence.sc } => asm { nop }"):         "maps one instruction",
		row("riscv", load+"{ lw A, 0(X) }") + "mix m { s, to-riscv }": "mixed sizes are not supported",
		"mix m { to-riscv, to-power }":                                "have one target",
		"mix m { to-riscv }":                                          "at least two",
		"mix m { to-riscv, to-riscv }":                                "already in this mix",
		"mix m { to-riscv, to-risc }":                                 `did you mean "to-riscv"`,
		"rule r { mfence } => { }\nmix m { r, compile }":              "r is not a scheme",
	})
}

func TestAMappingReadsAlikeHoweverItIsSaved(t *testing.T) {
	p := testkit.Program("thread { a = cas.sc x, 0, 1; b = load.acq y }")
	for _, l := range transform.Mappings() {
		testkit.ReadsAlike(t, law.Of(l).Text, "# ", func(data []byte) (string, error) {
			laws, err := transform.ParseRules("f", data)
			if err != nil {
				return "", err
			}
			return fmt.Sprint(laws[0].Targets(p)), nil
		})
	}
}
