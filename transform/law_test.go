package transform

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// threads parses threads that are set apart by "|".
func threads(text string) *lang.Program {
	return testkit.Program("thread { " + strings.ReplaceAll(text, "|", "}\nthread {") + " }")
}

func checkTargets(t *testing.T, l *Law, source string, targets ...string) {
	t.Helper()
	var want, got []string
	for _, text := range targets {
		want = append(want, threads(text).String())
	}
	for _, p := range l.Targets(threads(source)) {
		got = append(got, p.String())
	}
	if diff := cmp.Diff(slices.Sorted(slices.Values(want)), slices.Sorted(slices.Values(got))); diff != "" {
		t.Errorf("%s on %s (-want +got):\n%s", l.Name(), source, diff)
	}
}

func TestTargets(t *testing.T) {
	for _, row := range [][]string{
		{"strengthen", "a = load.acq x", "a = load.sc x", "a = load.tso x"},
		{"strengthen", "fence.acqrel", "sfence", "fence.sc", "mfence"},
		{"reorder", "while c == 0 { store.rlx x, 1; c = load.sc y }", "while c == 0 { c = load.sc y; store.rlx x, 1 }"},
		{"reorder", "store.sc x, 1; a = load.sc y"},
		{"reorder", "store.rlx x, 1; a = load.rlx x"},
		{"reorder", "a = load.na x; store.na y, a"},
		{"reorder", "store.na y, a; a = load.na x"},
		{"reorder", "store.tso x, 1; a = load.rlx y"},
		{"reorder", "store.rlx *p, 1; a = load.rlx y"},
		{"deorder", "if c { skip } else { fence.rel; fence.acq }", "if c { skip } else { unordered { fence.rel; fence.acq } }"},
		{"merge", "a = fadd.rel x, 1; b = fadd.rel x, 2", "a = fadd.rel x, 1 + 2; b = a + 1"},
		{"merge", "_ = load.acq x; b = load.acq x", "t0 = load.acq x; b = t0"},
		{"merge", "store.rlx x, 1; a = xchg.rel x, 2"},
		{"promote", "store.na z, 1; a = fadd.sc z, a; store.rlx x, 1 | b = load.rlx x", "t = 1; t0 = t; t = t + a; a = t0; store.rlx x, 1 | b = load.rlx x"},
		{"promote", "a = xchg.tso z, 1"},
		{"promote", "store.na z, 1 | a = load.na *(&z + 0)"},
		{"promote", "store.rlx z, 1; _ = wcas.rlx z, 1, 2", "t = 1; if t == 1 { t = 2; wcas_ok = 1 } else { wcas_ok = 0 }"},
		{"promote-repaired", "store.tso z, 1"},
		{"promote-repaired", "unordered { store.rlx z, 1; store.rlx z, 2 }"},
		{"seq", "store.rlx x, 1; store.rlx y, 1 | a = load.tso x", "store.rlx x, 1; store.rlx y, 1; a = load.tso x",
			"store.rlx x, 1; a = load.tso x; store.rlx y, 1", "a = load.tso x; store.rlx x, 1; store.rlx y, 1"},
		{"seq-nitia", "store.rlx x, 1 | a = load.tso x"},
		{"seq-nitia", "store.nt x, 1 | a = cas.rlx x, 2, 3", "store.nt x, 1; a = cas.rlx x, 2, 3", "a = cas.rlx x, 2, 3; store.nt x, 1"},
		{"seq-nitia-repaired", "store.nt x, 1 | a = cas.rlx x, 2, 3"},
		{"seq-fence", "store.nt x, 1 | a = load.rlx x", "store.nt x, 1; fence.sc; a = load.rlx x", "a = load.rlx x; fence.sc; store.nt x, 1"},
		{"compile", "store.sc x, 1; fence.acq; a = cas.sc.rlx y, a, 1; store.nt x, 2", "store.tso x, 1; mfence; a = cas.tso y, a, 1; store.nt x, 2"},
		{"compile-alt", "store.rlx x, 1; fence.rel; store.rel y, 1", "store.nt x, 1; sfence; sfence; store.tso y, 1"},
	} {
		checkTargets(t, testkit.Must(Lookup(row[0])), row[1], row[2:]...)
	}
}

func TestRuleLanguage(t *testing.T) {
	for _, row := range [][]string{
		{"rule r { _ = xchg.M X, V } => { store.M X, V }", "a = xchg.rlx x, 1; _ = xchg.acq x, 2; _ = xchg.rel y, a", "a = xchg.rlx x, 1; _ = xchg.acq x, 2; store.rel y, a"},
		{"rule r { A = fadd.M X, 0 } => { A = load.M X } where !(M >= acq)", "a = fadd.rlx x, 0; b = fadd.acq x, 0; c = fadd.rlx x, 1", "a = load.rlx x; b = fadd.acq x, 0; c = fadd.rlx x, 1"},
		{"rule r { A = load.na X; store.na X, A } => { A = load.na X }", "a = load.na x; store.na x, a", "a = load.na x"},
		{"rule r { } => { _ = load.na X }", "store.sc x, 1", "_ = load.na x; store.sc x, 1", "_ = load.na u; store.sc x, 1", "store.sc x, 1; _ = load.na x", "store.sc x, 1; _ = load.na u"},
		{"rule r { if C { store.na X, V } } => { store.na X, V }", "if a == 1 { store.na x, 2 }", "store.na x, 2"},
	} {
		checkTargets(t, testkit.Must(ParseRules("f", []byte(row[0])))[0], row[1], row[2:]...)
	}
}

// A fact errs one way: a computed address may be any location, and any statement may run.
func TestFacts(t *testing.T) {
	const load, store = "rule r { A = load.acq X } => { A = load.na X } where ", "rule r { store.rel X, V } => { store.na X, V } where "
	for _, row := range [][]string{
		{load + "private(X)", "a = load.acq x; store.rlx x, 1 | store.rlx y, 1", "a = load.na x; store.rlx x, 1 | store.rlx y, 1"},
		{load + "private(X)", "a = load.acq x | if 0 { b = load.rlx x }"},
		{load + "private(X)", "a = load.acq x | store.rlx *(&y + b), 1"},
		{load + "private(X)", "a = load.acq *(&x + b) | store.rlx y, 1"},
		{load + "private(X)", "unordered { a = load.acq x; store.rlx x, 1 }"},
		{load + "private(X)", "unordered { { a = load.acq x; store.rlx x, 1 }; skip }", "unordered { { a = load.na x; store.rlx x, 1 }; skip }"},
		{load + "readonly(X)", "a = load.acq x | b = load.rlx x", "a = load.na x | b = load.rlx x"},
		{load + "readonly(X)", "a = load.acq x; b = cas.rlx x, 9, 1"},
		{load + "!readonly(X)", "a = load.acq x"},
		{store + "sole_writer(X)", "store.rel x, 1 | a = load.rlx x", "store.na x, 1 | a = load.rlx x"},
		{store + "sole_writer(X)", "store.rel x, 1 | a = fadd.rlx x, 0"},
		{"rule r { fence.sc } => { _ = for.sc D, 0 } where fresh(D)", "store.rlx u, 1; fence.sc", "store.rlx u, 1; _ = for.sc D, 0"},
	} {
		checkTargets(t, testkit.Must(ParseRules("f", []byte(row[0])))[0], row[1], row[2:]...)
	}
}

func TestRuns(t *testing.T) {
	const rule = "rule r { A = load.na X; ...S; B = load.na X } => { A = load.na X; ...S; B = A } where "
	for _, row := range []struct {
		where, run string
		applies    bool
	}{
		{"!uses(S, X)", "", true},
		{"!uses(S, X)", "while c == 0 { c = load.acq y; if c { break } }; fence.sc", true},
		{"!uses(S, X)", "if c { store.rlx x, 1 }", false},
		{"!uses(S, X)", "store.rlx *(&y + c), 1", false},
		{"!uses(S, A)", "c = 1", true},
		{"!uses(S, A)", "if a { skip }", false},
		{"!uses(S, A)", "a = load.rlx y", false},
		{"!acquires(S)", "store.sc y, 1; fence.rel; c = xchg.rel y, 1", true},
		{"!acquires(S)", "c = cas.rel.acq y, 0, 1", false},
		{"!acquires(S)", "store.nt y, 1", false},
		{"!releases(S)", "c = load.sc y; fence.acq", true},
		{"!releases(S)", "c = load.tso y", false},
		{"releases(S)", "unordered { fence.acqrel; skip }", true},
	} {
		var targets []string
		if row.applies {
			targets = append(targets, "a = load.na x\n"+row.run+"\nb = a")
		}
		checkTargets(t, testkit.Must(ParseRules("f", []byte(rule+row.where)))[0], "a = load.na x\n"+row.run+"\nb = load.na x", targets...)
	}
	anywhere := testkit.Must(ParseRules("f", []byte(rule+"!acquires(S)")))[0]
	checkTargets(t, anywhere, "while c { a = load.na x; if a { break }; b = load.na x }")
	checkTargets(t, anywhere, "a = load.na *(&x + c); c = 1; b = load.na *(&x + c)")
}

func TestRuleErrors(t *testing.T) {
	testkit.Refuses(t, func(data []byte) error { _, err := ParseRules("f", data); return err }, map[string]string{
		"rule r { fence.M } => { } where N == sc":                 "f:1:33: N is not a mode variable",
		"rule r { fence.M } => { } where M = sc":                  "expected one of ==",
		"rule r { fence.M } => { } where M == relx":               "did you mean",
		"rule r { store.M X, X } => { }":                          "X stands for two kinds",
		"rule r { } => { }\nrule r { } => { }":                    "f:2:1: there is already a law",
		"scheme s to arm { rule r { fence.M } => { } }":           "or one of rc11ex86",
		"scheme s to ex86 { rule r { fence.M } => { fence.N } }":  "only the variables of its left",
		"rule r { ...S } => { ...T }":                             "T",
		"rule r { ...S } => { } where privat(S)":                  `did you mean "private"`,
		"rule r { ...S } => { } where private(S)":                 "expected a location of this rule",
		"rule r { store.na X, V } => { } where acquires(X)":       "expected a run of this rule",
		"rule r { store.na X, V } => { } where fresh(X)":          "a fresh location is on the right alone",
		"scheme s from arm to ex86 { rule r { fence.M } => { } }": "a path in quotes",
		"rule r { } => { A = rmw.sc X, V }":                       "rmw takes a value variable",
	})
	if _, err := Lookup("promot"); err == nil || !strings.Contains(err.Error(), `did you mean "promote"`) {
		t.Error(err)
	}
}

func TestRulesAsPeopleSaveThem(t *testing.T) {
	testkit.ReadsAlike(t, builtin("merge").Text, "# ", func(data []byte) (string, error) {
		laws, err := ParseRules("f", data)
		if err != nil {
			return "", err
		}
		return laws[0].Targets(threads("store.rel x, 1; a = xchg.acqrel x, 2"))[0].String(), nil
	})
}

func FuzzRules(f *testing.F) {
	f.Add([]byte("rule r { A = rmw.M X, V; fence.N } => { unordered { fence.N; B = load.M Y }; A = rmw.M X, V } where c(M) && !(N > rel)"))
	f.Add([]byte(builtin("compile").Text))
	f.Add([]byte("rule r { ...S; fence.M; ...T } => { ...T; _ = for.sc D, 0; if C { ...S } } where fresh(D) && !releases(S) || acquires(T)"))
	f.Add([]byte(`scheme s from "m.cat" to rc11 { rule r { store.na X, V } => { fence.heavy } where private(X) }`))
	for _, to := range []string{"aarch64 { rule r { A = xchg.M X, V } => asm { 1: ldxr A, [X]; stxr S, V, [X]; cbnz S, 1b }", "ex86 { rule r { fence.M } => asm { lock or [rsp], 0 }",
		"riscv { rule r { A = xchg.M X, V } => asm { amoswap.d A, V, (X) }", "power { rule r { A = xchg.M X, V } => asm { ld A,0(X); cmpd A,V; bne 1f; 1: }"} {
		f.Add([]byte("scheme s to " + to + "\nrule f { fence.rel } => { }\nrule s { store.M X, V } => asm { }\nrule l { A = load.M X } => asm { nop } }"))
	}
	f.Add([]byte("mix m { to-power, to-power-trailing }"))
	p := threads("a = xchg.rlx x, 1; fence.rel; if a { store.na y, a } | _ = load.acq y")
	f.Fuzz(func(t *testing.T, data []byte) {
		laws, _ := ParseRules("f", data) // most inputs are refused
		for _, l := range laws {
			for _, target := range l.Targets(p) {
				if _, err := lang.Parse("target", []byte(target.String())); err != nil && !strings.Contains(err.Error(), "limit") {
					t.Fatalf("%v\n%s", err, target)
				}
			}
		}
	})
}

func builtin(name string) *law.Law { return law.Of(testkit.Must(Lookup(name))) }
