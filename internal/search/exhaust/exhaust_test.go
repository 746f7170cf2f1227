package exhaust

import (
	"fmt"
	"iter"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/sweep"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

func eachShape(events int, visit func(*shape)) {
	for unit := range ofC.levels(events)[events-1] {
		ofC.shapesOf(unit, visit)
	}
}

// spelling is the least text of a straight-line program over all orders of its
// threads, with its locations numbered as they appear.
func spelling(threads [][]lang.Stmt) string {
	var texts []string
	var order func(done, rest [][]lang.Stmt)
	order = func(done, rest [][]lang.Stmt) {
		for i := range rest {
			order(append(slices.Clip(done), rest[i]), slices.Delete(slices.Clone(rest), i, i+1))
		}
		text, locs := "", []string{""}
		for _, block := range done {
			for _, s := range block {
				if !slices.Contains(locs, s.Loc) {
					locs = append(locs, s.Loc)
				}
				text += fmt.Sprint(s.Op, slices.Index(locs, s.Loc), " ")
			}
			text += "|"
		}
		if len(rest) == 0 {
			texts = append(texts, text)
		}
	}
	order(nil, threads)
	return slices.Min(texts)
}

func TestEveryShapeComesOnce(t *testing.T) {
	const events = 3
	want, got := map[string]bool{}, map[string]int{}
	var grow func(threads [][]lang.Stmt, n int)
	grow = func(threads [][]lang.Stmt, n int) {
		if n > 0 {
			want[spelling(threads)] = true
		}
		for i := 0; n < events && i < len(ofC.kinds)*events; i++ {
			s := lang.Stmt{Op: ofC.kinds[i/events].op}
			if s.Op.Access() {
				s.Loc = fmt.Sprint(i % events)
			}
			grow(append(slices.Clip(threads), []lang.Stmt{s}), n+1)
			if n > 0 {
				last := len(threads) - 1
				grow(append(slices.Clip(threads[:last]), append(slices.Clip(threads[last]), s)), n+1)
			}
		}
	}
	grow(nil, 0)
	eachShape(events, func(s *shape) {
		if s.guard < 0 {
			got[spelling(s.program().Threads)]++
		}
	})
	for text := range want {
		if got[text] != 1 {
			t.Fatalf("%s comes %d times", text, got[text])
		}
	}
	if len(got) != len(want) {
		t.Errorf("%d shapes, want %d", len(got), len(want))
	}
}

const falseRules = `
law weaken {
  rule load { A = load.M X } => { A = load.N X } where N < M
  rule store { store.M X, V } => { store.N X, V } where N < M
}
rule swap { store.M X, V; A = load.N Y } => { A = load.N Y; store.M X, V }
rule unused { _ = xchg.M X, V } => { store.M X, V }
rule failure { A = cas.M.F X, E, V } => { A = cas.M.G X, E, V } where G < F
rule invent { } => { store.na X, 1 }
scheme careless to rc11ex86 {
  rule fence { fence.M } => { }
  rule store { store.M X, V } => { sfence; store.nt X, V } where M >= rel
}`

// assignments yields every one of a sketch, or about so many that are evenly spread.
func assignments(sk *law.Sketch, about uint64) iter.Seq[sweep.Assignment] {
	return func(yield func(sweep.Assignment) bool) {
		count := sweep.Count(sk.Factors)
		for n := uint64(0); n < count; n += 1 + count/about {
			var a sweep.Assignment
			digits := n
			for _, f := range sk.Factors {
				a = append(a, int(digits%uint64(len(f.Rows))))
				digits /= uint64(len(f.Rows))
			}
			if !yield(a) {
				return
			}
		}
	}
}

func concrete(sk *law.Sketch, a sweep.Assignment) trial.Case {
	c := trial.Case{Source: sk.Source.Clone(), Rewrite: sk.Rewrite}
	c.Target = sk.Target.Clone()
	a.Apply(c.Source, sk.Factors)
	a.Apply(c.Target, sk.Factors)
	return c
}

// agree checks the sweep of each sketch of a shape against its programs, judged one at a time. It
// counts the unsound ones.
func agree(t *testing.T, s *searcher, sh *shape) (unsound int) {
	for open := range s.Sketcher(law.Omissions{})(sh.program()) {
		sk := s.complete(open)
		if sweep.Count(sk.Factors) == 0 || s.sweeper.Load(t.Context(), sk, 0) != nil || s.sweeper.SelfDependent() {
			continue
		}
		swept := map[string]bool{}
		for a := range s.sweeper.Unsound() {
			swept[fmt.Sprint(a)] = true
		}
		for a := range assignments(sk, 200) {
			c := concrete(sk, a)
			want := s.Judge.Judge(t.Context(), &c).Verdict == oracle.Unsound
			if got := swept[fmt.Sprint(a)]; got != want {
				t.Fatalf("%s: the sweep says unsound is %t for\n%s\n%s\nunder\n%s", s.Law.Name, got, c.Source, c.Target, s.Model.Text)
			} else if got {
				unsound++
			}
		}
	}
	return unsound
}

func searcherOf(l *transform.Law, m *oracle.Model) *searcher {
	return newSearcher(testkit.Must(trial.Bind(law.Of(l), engine.Of(m))))
}

func TestASweepAgreesWithPlainEnumeration(t *testing.T) {
	laws := append(testkit.Must(transform.ParseRules("f", []byte(falseRules))), transform.Builtins()[:14]...)
	recursive := strings.Replace(testkit.Model(oracle.Default).Text(), "let hb = (po_rc11 | sw)+", "let rec hb = po | sw | hb ; hb", 1)
	unsound := 0
	for i, l := range laws {
		m := testkit.Model(oracle.Default)
		if i%4 == 1 {
			m = testkit.Must(oracle.Parse("recursive.cat", []byte(recursive)))
		}
		s, shapes := searcherOf(l, m), 0
		eachShape(4, func(sh *shape) {
			shapes++
			if sh.n < 3 || sh.n == 3 && shapes%testkit.Size(37, 11) == 0 || shapes%testkit.Size(1999, 499) == 0 {
				unsound += agree(t, s, sh)
			}
		})
	}
	if unsound < 1000 {
		t.Errorf("only %d assignments were unsound", unsound)
	}
}

func TestASweepAgreesUnderRandomModels(t *testing.T) {
	w, laws := testkit.NewWriter(t), testkit.Must(transform.ParseRules("f", []byte(falseRules)))
	var shapes []shape
	eachShape(4, func(sh *shape) { shapes = append(shapes, *sh) })
	unsound := 0
	for range testkit.Count(t, "FENCEPOST_MUTANTS", 60) {
		s := searcherOf(laws[w.IntN(len(laws))], testkit.ModelOf(w.Model()))
		for range 6 {
			unsound += agree(t, s, &shapes[w.IntN(len(shapes))])
		}
	}
	if unsound < 100 {
		t.Errorf("only %d assignments were unsound", unsound)
	}
}

var genericValue = regexp.MustCompile(`-?\d{12,}`)

// text spells a pair with its generic values numbered as they appear.
func text(source, target *lang.Program) string {
	var met []string
	return genericValue.ReplaceAllStringFunc(strings.ReplaceAll(source.String()+target.String(), "  skip\n", ""), func(v string) string {
		if !slices.Contains(met, v) {
			met = append(met, v)
		}
		return fmt.Sprint("v", slices.Index(met, v))
	})
}

// Whatever the law makes of a shape, in any modes, must be in some lane of a sketch.
func TestSketchesCoverEveryInstance(t *testing.T) {
	for _, l := range transform.Builtins()[:11] {
		s, covered := searcherOf(l, testkit.Model(oracle.Default)), map[string]bool{}
		eachShape(2, func(sh *shape) {
			for open := range s.Sketcher(law.Omissions{})(sh.program()) {
				sk := s.complete(open)
				for a := range assignments(sk, math.MaxUint64) {
					c := concrete(sk, a)
					covered[text(c.Source, c.Target)] = true
				}
			}
		})
		eachShape(2, func(sh *shape) {
			sk := s.complete(law.Sketch{Source: sh.program(), Rewrite: law.Rewrite{Target: &lang.Program{}}})
			for a := range assignments(sk, math.MaxUint64) {
				source := concrete(sk, a).Source
				for _, target := range l.Targets(source) {
					if !covered[text(source, target)] {
						t.Fatalf("%s: no sketch has\n%s\n%s", l.Name(), source, target)
					}
				}
			}
		})
	}
}

func TestTheRecordHoldsAtFourEvents(t *testing.T) {
	plan := campaign.Plan{Kind: "exhaust", Model: engine.Of(testkit.Model(oracle.Default))}
	for _, l := range transform.Builtins() {
		s, err := trial.Bind(law.Of(l), plan.Model)
		plan.Tasks = append(plan.Tasks, Task(law.Of(l), s, err, 4))
	}
	for _, l := range testkit.Must(campaign.Run(t.Context(), plan)).Laws {
		if want := min(4, Verified(oracle.Default)[l.Law]); l.Status != campaign.Skipped && *l.Verified != want {
			t.Errorf("%s is verified to %d events, and the record says %d", l.Law, *l.Verified, want)
		}
	}
	for _, f := range findings.Known() {
		if f.Source.Events() <= Verified(f.TestedModel().Name())[f.Law] {
			t.Errorf("%s is smaller than the record allows", f.Path)
		}
	}
}
