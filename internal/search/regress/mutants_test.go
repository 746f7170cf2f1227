package regress_test

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/generate/mutate"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

type mutant struct{ name, text string }

// Raising a bound on modes drops an operand of its union. These lower it.
var lowered = map[string][]string{"GeSF": {"ACQ_REL & F"}, "GeRel": {"RLX"}, "GeAcq": {"RLX"}, "GeRlx": {"NA", "NT"}}

// These changes show only in long chains of updates, or with
// several fences.
var subtle = [][2]string{
	{"rf+", "rf ; rf?"}, {"rf+", "rf ; rf? ; rf?"}, {"rf+", "(rfe ; [RMW])* ; rf"}, {"rf+", "rf ; rfe*"},
	{"rf+", "(rf ; [RMW & RLX])* ; rf"}, {"rf+", "(rf ; [RMW \\ TSO])* ; rf"}, {"rf+", "(mo & int)? ; rf+"},
	{"po_nloc ; hb ; po_nloc", "po ; hb ; po"}, {"po_nloc ; hb ; po_nloc", "po ; hb ; po_nloc"}, {"po_nloc ; hb ; po_nloc", "po_nloc ; sw ; po_nloc"},
	{"hb ; eco ; hb", "hb ; (mo | rb) ; hb"}, {"hb ; eco ; hb", "po ; eco ; hb"}, {"hb & loc", "sw & loc"},
	{"([F] ; po)?", "([F] ; (po \\ (po ; po)))?"},
}

func mutants(model string) (list []mutant) {
	for _, change := range subtle {
		list = append(list, mutant{"subtle: " + change[0] + " to " + change[1], strings.Replace(model, change[0], change[1], 1)})
	}
	m := mutate.Parse(model)
	for _, e := range m.Mutations() {
		list = append(list, mutant{e.String(), m.Apply(e)})
	}
	for _, name := range slices.Sorted(maps.Keys(lowered)) {
		for _, lower := range lowered[name] {
			list = append(list, mutant{name + ": add " + lower, strings.Replace(model, "let "+name+" = ", "let "+name+" = "+lower+" | ", 1)})
		}
	}
	return list
}

// firstDifference is the earliest check at which diff tells a mutant from the
// original, or 0.
func firstDifference(tb testing.TB, plan fuzz.Options, m mutant) (check uint64, events int, seconds float64) {
	ctx, stop := context.WithCancel(tb.Context())
	defer stop()
	plan.Progress = func(s *fuzz.Summary) {
		if s.Surprising() {
			stop()
		}
	}
	s := testkit.Must(fuzz.Diff(ctx, plan, testkit.Must(oracle.Parse("mutant.cat", []byte(m.text)))))
	for _, l := range s.Laws {
		for _, e := range l.Findings {
			if check == 0 || e.Check < check {
				check = e.Check
				events = e.Events
				seconds = e.Seconds
			}
		}
	}
	return check, events, seconds
}

func TestDiffNoticesALostAxiom(t *testing.T) {
	tried := 0
	for _, m := range mutants(testkit.Model(oracle.Default).Text()) {
		// coherence-i has "irreflexive eco", which implies atomicity.
		if strings.HasSuffix(m.name, "drop the axiom") {
			tried++
			check, _, _ := firstDifference(t, fuzz.Options{Checks: 20_000, Seed: testkit.Seed(t)}, m)
			if want := !strings.HasPrefix(m.name, "atomicity"); (check != 0) != want {
				t.Errorf("%s: first difference at check %d", m.name, check)
			}
		}
	}
	if tried != 7 {
		t.Errorf("tried %d axioms", tried)
	}
}

// BenchmarkModelMutants gives diff five seconds for each mutant of rc11ex86.
func BenchmarkModelMutants(b *testing.B) {
	all, told := mutants(testkit.Model(oracle.Default).Text()), 0
	var checks []uint64
	var slowest float64
	for _, m := range all {
		check, events, seconds := firstDifference(b, fuzz.Options{Time: time.Duration(testkit.Count(b, "FENCEPOST_MILLISECONDS", 5000)) * time.Millisecond}, m)
		if check == 0 {
			fmt.Printf("survives\t%s\n", m.name)
			continue
		}
		told++
		checks = append(checks, check)
		slowest = max(slowest, seconds)
		fmt.Printf("check %d, %d events\t%s\n", check, events, m.name)
	}
	b.ReportMetric(float64(len(all)), "mutants")
	b.ReportMetric(float64(told), "told")
	b.ReportMetric(float64(testkit.Median(checks)), "median-checks")
	b.ReportMetric(float64(slices.Max(checks)), "most-checks")
	b.ReportMetric(slowest, "slowest-s")
}
