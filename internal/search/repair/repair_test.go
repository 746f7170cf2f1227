package repair

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/generate/mutate"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

func planOf(tb testing.TB, m *oracle.Model, name string, limit time.Duration) Plan {
	return Plan{Model: m, Laws: []*law.Law{law.Of(testkit.Must(transform.Lookup(name)))}, Time: limit, Out: tb.TempDir()}
}

// surveyed gives a search that has no deadline, and gives proofs and last campaigns half a second.
func surveyed(t *testing.T, m *oracle.Model, name string) *search {
	s := &search{Plan: planOf(t, m, name, stepShare*time.Second/2), deadline: time.Now().Add(time.Hour), seen: map[[32]byte]bool{}}
	if err := s.survey(t.Context()); err != nil || len(s.faults) == 0 {
		t.Fatalf("%d faults: %v", len(s.faults), err)
	}
	return s
}

// offer gives the repair that an edit comes to, if any.
func (s *search) offer(t *testing.T, old, replacement string) *Repair {
	s.repairs = nil
	edited := testkit.Edited(s.Model, old, replacement)
	if err := s.confirm(t.Context(), &candidate{text: edited.Text(), model: edited, edits: []string{replacement}}); err != nil {
		t.Fatal(err)
	}
	if len(s.repairs) == 0 {
		return nil
	}
	return s.repairs[0]
}

func TestAnEditThatMendsE1IsPartOfARepair(t *testing.T) {
	t.Parallel()
	r := surveyed(t, testkit.Model(oracle.Default), "promote").offer(t, `[~Load \ NT] ; po ; [Store & TSO]`, `[TSO \ Load] ; po ; [Store & TSO]`)
	if r == nil {
		t.Fatal("it is rejected")
	}
	if !slices.Equal(r.Mends, []Fault{{"promote", "coherence-ii"}}) || !slices.Equal(r.Left, []Fault{{"promote", "sc"}}) || r.Changed == "" {
		t.Error(r)
	}
	if held := slices.Concat(r.Proved, r.Unproved); !slices.Contains(held, "compile") || slices.Contains(held, "promote") || !slices.Contains(r.NoWorse, "to-power") {
		t.Error(r)
	}
}

func TestARepairOfE2MayNotCostALawOrAMapping(t *testing.T) {
	testkit.Long(t)
	t.Parallel()
	for replacement, lost := range map[string]string{"hb": "to-power", "po": "drf-repaired"} {
		s := surveyed(t, testkit.Model(oracle.Default), "reorder")
		s.expectations = nil
		s.others = slices.DeleteFunc(s.others, func(l *law.Law) bool { return l.Name != lost })
		s.Time = stepShare * 10 * time.Second // it ends at the first finding
		r := s.offer(t, "po_nloc ; hb ; po_nloc", replacement)
		if r != nil || !slices.ContainsFunc(s.breaks, func(f *findings.Finding) bool { return f.Law == lost }) {
			t.Errorf("%s is not seen to break %s: %v", replacement, lost, r)
		}
	}
}

func TestAModelIsNotMendedByGivingUp(t *testing.T) {
	t.Parallel()
	damaged := testkit.Edited(testkit.Model(oracle.Default), `[Store & TSO] ; po ; [~Load \ NT]`, `[Store & TSO] ; po ; [~NT]`)
	s := surveyed(t, damaged, "compile")
	for old, replacement := range map[string]string{"acyclic ppo_asm | eco": "acyclic eco", `(conflict & (NA * M | M * NA))`: "conflict"} {
		if r := s.offer(t, old, replacement); r != nil {
			t.Errorf("it takes %s for a repair:\n%s", replacement, r)
		}
	}
	if r := s.offer(t, "[~NT]\n", "[~NT \\ Load]\n"); r == nil || !r.IsWhole() {
		t.Errorf("the true repair gives %v", r)
	}
}

// Every pair is sound under such a model, even one that is there to show a race.
func TestAModelThatAllowsNothingIsMended(t *testing.T) {
	t.Parallel()
	s := surveyed(t, testkit.Edited(testkit.Model(oracle.Default), "eco as coherence-i\n", "eco* as coherence-i\n"), "compile")
	if r := s.offer(t, "eco* as", "eco as"); r == nil || !r.IsWhole() || !slices.Contains(r.Lost, "seq") {
		t.Error(r)
	}
}

// mends runs a search, and puts its best model to the prover.
func mends(tb testing.TB, damaged *oracle.Model, limit time.Duration) (*Result, bool) {
	r := testkit.Must(Run(tb.Context(), planOf(tb, damaged, "compile", limit)))
	return r, r.Found() && compileUnder(tb, testkit.Must(oracle.Load(r.Repairs[0].Model))) == prove.Proved
}

func compileUnder(tb testing.TB, m *oracle.Model) prove.Verdict {
	s := prove.Bound([]*transform.Law{testkit.Must(transform.Lookup("compile"))}, m)[0]
	if s == nil {
		return prove.Open
	}
	return testkit.Must(prove.Run(tb.Context(), s, prove.Options{Timeout: 5 * time.Second})).Verdict
}

// The clause has a name that no built-in model has, so it cannot be borrowed.
func TestItFindsAndStoresARepair(t *testing.T) {
	testkit.Long(t)
	text := strings.NewReplacer("ppo_asm", "kept", `[Store & TSO] ; po ; [~Load \ NT]`, `[Store & TSO] ; po ; [~Load]`).Replace(testkit.Model(oracle.Default).Text())
	r, isProved := mends(t, testkit.Must(oracle.Parse("mine.cat", []byte(text))), time.Minute)
	if !isProved || r.Repairs[0].Size > 2 || !strings.Contains(r.String(), "\n-            | [Store & TSO] ; po ; [~Load]\n+") {
		t.Error(r)
	}
}

// BenchmarkDamage makes one random edit of the default model, of those that refute compile, and repairs it.
func BenchmarkDamage(b *testing.B) {
	whole := testkit.Model(oracle.Default)
	file := mutate.Parse(whole.Text())
	edits := append(file.Mutations(), file.Variations()...)
	random := rand.New(rand.NewPCG(testkit.Seed(b), 0))
	s := &search{Plan: Plan{Model: whole}}
	for tried := 0; tried < testkit.Count(b, "FENCEPOST_MUTANTS", 10); {
		e := edits[random.IntN(len(edits))]
		damaged := s.load(file.Apply(e))
		if damaged == nil || compileUnder(b, damaged) != prove.Refuted {
			continue
		}
		tried++
		r, isProved := mends(b, damaged, 55*time.Second)
		var best Repair
		if r.Found() {
			best = *r.Repairs[0]
		}
		b.Logf("mended %t in %.0f s, at size %d, losing %v: %s", isProved, r.Seconds, best.Size, best.Lost, e)
	}
}
