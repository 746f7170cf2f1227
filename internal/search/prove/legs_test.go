package prove

import (
	"slices"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/literal"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
)

const deadLoad = "rule dead-load { _ = load.na X } => { }"

func TestAnUnusedLoadIsDropped(t *testing.T) {
	for _, c := range []struct {
		model, rule string
		want        Verdict
	}{
		{"c-common", deadLoad, Proved},
		{"sc", deadLoad, Proved},
		{"c-common", "rule r { _ = load.acq X } => { } where readonly(X)", Proved},
		{"rc11", deadLoad, Open}, // the load is a step to another location, which scb counts
		{"c-common", "rule r { _ = load.rlx X } => { }", Open},
		{"c-common", "rule r { A = load.na X } => { A = 0 }", Open},
		{"c-common", "rule r { A = load.na X; if A { fence.sc }; A = 1 } => { A = 1 }", Open},
	} {
		t.Run(c.model, func(t *testing.T) {
			t.Parallel()
			if r := testkit.Must(Run(t.Context(), subject(c.model, c.rule), Options{Alone: true})); r.Verdict != c.want {
				t.Errorf("%s:\n%s", c.rule, r)
			}
		})
	}
}

func TestAnUnusedLoadMattersUnderRC11(t *testing.T) {
	r := testkit.Must(Run(t.Context(), subject("rc11", deadLoad), Options{}))
	if f := r.Parts[0].Finding; f == nil || !literal.Confirms(f.Source, f.Target, "rc11", "rc11", f.Unroll) {
		t.Errorf("it should be refuted, and confirmed:\n%s", r)
	}
}

// The second of these depends on the choice that it makes. Taken as it stands, it would rule out every execution.
func TestNoChoiceOfWriterProvesAFalseRule(t *testing.T) {
	b := pose(subject("c-common", "rule r { _ = load.acq X } => { }")).Parts[0].problem.Builder
	for name, mustSee := range map[string]func(*cat.Model) cat.ID{
		"every write":           func(m *cat.Model) cat.ID { return m.Input(cat.Loc) },
		"each that it does not": func(m *cat.Model) cat.ID { return m.Apply(cat.Diff, m.Input(cat.Loc), m.Input(cat.RF)) },
		"none":                  func(*cat.Model) cat.ID { return cat.EmptyRelation },
	} {
		if c, f, err := certifyLegs(t.Context(), b.Choosing(mustSee), 0, nil); c != nil || f == nil {
			t.Errorf("if it must see %s, no gap is left: %v", name, err)
		}
	}
}

const messagePassing = `scheme s from c-common to power {
	rule load { A = load.rlx X } => asm { ld A,0(X) }
	rule store { store.rlx X, V } => asm { std V,0(X) }
	rule load-acq { A = load.acq X } => asm { ld A,0(X); lwsync }
	rule store-rel { store.rel X, V } => asm { lwsync; std V,0(X) }
}`

func TestABridgeIsNotTrusted(t *testing.T) {
	b := pose(subject("c-common", messagePassing)).Parts[0].problem.Builder
	tooStrong := testkit.Must(cat.Compile(&textfile.File{Name: "sc.cat", Text: "PPC\nacyclic po | rf | co | fr\nempty rmw & (fre ; coe)"}, cat.Search{}))
	problems := b.Over(tooStrong)
	if c, _, err := certify(t.Context(), problems[0], 0, nil); c == nil {
		t.Errorf("the mapping's leg should be easy: %v", err)
	}
	if c, f, err := certifyLegs(t.Context(), problems, 0, nil); c != nil || f == nil {
		t.Errorf("the machine's leg should leave a gap: %v", err)
	}
}

func TestEachLegIsCheckedAgain(t *testing.T) {
	for _, law := range []string{messagePassing, deadLoad} {
		p := testkit.Must(Run(t.Context(), subject("c-common", law), Options{Alone: true})).Parts[0]
		whole := p.certificate
		if whole == nil || len(whole.Legs) != 2 || checkLegs(t.Context(), p.Proof()) != nil {
			t.Fatalf("%s has no proof in two legs: %s", p.Name, p.Why)
		}
		for _, kept := range [][]int{{0}, {1}, {0, 0}, {1, 1}, {1, 0}} {
			c := &certificate{}
			for _, i := range kept {
				c.Legs = append(c.Legs, whole.Legs[i])
			}
			if checkLegs(t.Context(), p.legsOf(c)) == nil {
				t.Errorf("%s is proved by the legs %v", p.Name, kept)
			}
		}
	}
}

func TestEachBridgeCompiles(t *testing.T) {
	for _, file := range testkit.Must(bridges.ReadDir("bridges")) {
		i := slices.IndexFunc(arch.All, func(m *arch.Machine) bool { return m.Name+".cat" == file.Name() })
		if i < 0 || bridgeFor(arch.All[i]) == nil {
			t.Errorf("%s is no bridge", file.Name())
		}
	}
}
