package lemma

import (
	"math/bits"
	"slices"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/apply"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/proof/checker"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/transform"
)

func claimOf(l *transform.Law, model string) *Claim {
	s := testkit.Must(trial.Bind(law.Of(l), engine.Of(testkit.Model(model))))
	return &Claim{Law: s.Law, Generics: s.Generics, Source: s.Source, Target: s.Target, Instructions: apply.Instructions(s.Admits, s.Fences)}
}

// beside puts code beside a thread that lets each of its compare-and-swaps fail.
func beside(m *engine.Model, code []lang.Stmt) *lang.Program {
	p := &lang.Program{Threads: [][]lang.Stmt{lang.CloneBlock(code), nil}}
	if m.Machine != nil {
		p.Arch = m.Machine.Name
	}
	mode := lang.Rlx
	if !m.Has(lang.Store, mode) {
		mode = lang.TSO
	}
	lang.Walk(code, func(s *lang.Stmt) {
		if s.Op.Reads() && len(p.Threads[1]) == 0 {
			p.Threads[1] = append(p.Threads[1], lang.Stmt{Op: lang.Store, Mode: mode, Loc: s.Loc, Value: lang.Int(1)})
		}
	})
	return p
}

// describes reports whether some events are those of the first thread, with no order that they lack.
func describes(events []checker.Event, x *engine.Execution) bool {
	first := slices.IndexFunc(x.Events, func(e engine.Event) bool { return e.Thread == 0 })
	own := slices.DeleteFunc(slices.Clone(x.Events), func(e engine.Event) bool { return e.Thread != 0 })
	same := len(own) == len(events)
	for i := 0; same && i < len(events); i++ {
		e := events[i]
		for set, members := range x.Sets {
			same = same && (cat.Base(set) == cat.DataPort || members[0]>>(first+i)&1 == e.Sets>>set&1)
		}
		into := func(b cat.Base) (from checker.Events) {
			for j := range events {
				from |= checker.Events(x.Rel(b)[first+j][0] >> (first + i) & 1 << j)
			}
			return from
		}
		same = same && into(cat.PO) == e.Before && into(cat.Pair) == e.Opener && e.Tested&^into(cat.Ctrl) == 0
	}
	return same
}

// The lemma makes events by itself, so each way in which the engine runs a side must be one of its.
func TestEventsAreTheEngines(t *testing.T) {
	compared := 0
	for name, model := range map[string]string{
		"compile": "rc11ex86", "compile-alt": "rc11ex86", "strengthen": "rc11ex86", "deorder": "rc11", "merge": "rc11",
		"to-aarch64": "c-common", "to-aarch64-lse": "c-common", "to-riscv": "c-common", "to-riscv-aqrl": "c-common", "to-power": "c-common",
	} {
		c := claimOf(testkit.Must(transform.Lookup(name)), model)
		b := newBuilder(c.Source.Model, c.Target.Model, nil, true)
		c.Generics(c.Instructions, func(g law.Generic) bool {
			blocks, uncovered := b.blocks(&g)
			if uncovered != nil || !has(c.Source, g.Source) || !has(c.Target, g.Target) {
				return true
			}
			visit := func(x *engine.Candidate) bool {
				compared++
				retried := bits.OnesCount64(x.Sets[cat.R]&x.Sets[cat.Exclusive]) > 1
				if x.Finished() && !retried && !slices.ContainsFunc(blocks, func(b checker.Block) bool { return describes(b.Target, x.Snapshot()) }) {
					t.Fatalf("%s: no block has the events of\n%s%+v\n%+v", name, beside(c.Target, g.Target), x.Snapshot().Sets, blocks)
				}
				return true
			}
			if err := c.Target.Explore(t.Context(), engine.Query{Program: beside(c.Target, g.Target), Unroll: 1, Count: true, Visit: visit}, &engine.Result{}); err != nil {
				t.Fatal(err)
			}
			return true
		})
	}
	if compared < 1000 {
		t.Errorf("compared only %d executions", compared)
	}
}

func TestWhatIsNotCovered(t *testing.T) {
	for rule, why := range map[string]string{
		"{ store.rlx X, V } => { store.rlx X, V + 1 }":                                                       "write the same value",
		"{ store.rlx X, V } => { store.rlx X, V * V / V }":                                                   "write the same value",
		"{ store.rlx X, V } => { }":                                                                          "drops an access",
		"{ A = load.rlx X } => { A = fadd.rlx X, 0 }":                                                        "may write where the source does not",
		"{ A = fadd.rlx X, 0 } => { A = load.rlx X }":                                                        "changes its kind",
		"{ A = load.rlx X } => { A = load.rlx X; A = A & 255 }":                                              "same value in A",
		"{ A = load.rlx X; B = load.rlx X } => { A = load.rlx X; B = A + 1 }":                                "same value in B",
		"{ A = cas.rlx X, E, V } => { A = wcas.rlx X, E, V }":                                                "",
		"{ A = load.rlx X } => { A = load.rlx X; while A == 7 { } }":                                         "loop",
		"{ while A == 0 { A = load.rlx X } } => { while A == 0 { A = load.acq X } }":                         "loop",
		"{ store.rlx X, V; ...S } => { ...S; store.rlx X, V }":                                               "run of statements",
		"{ store.rlx X, U; store.rlx X, V } => { store.rlx X, U }":                                           "write the same value",
		"{ A = fmax.rlx X, V } => { A = fmin.rlx X, V }":                                                     "write the same value",
		"{ A = load.rlx X; if A < 5 { store.rlx Y, 1 } } => { A = load.rlx X; if A < 6 { store.rlx Y, 1 } }": "",
	} {
		laws, err := transform.ParseRules("test.rules", []byte("rule r "+rule))
		if err != nil {
			t.Errorf("%s: %v", rule, err)
			continue
		}
		if got := claimOf(laws[0], "rc11").Parts()[0].Uncovered; got == "" || !strings.Contains(got, why) {
			t.Errorf("%s: got %q, want %q", rule, got, why)
		}
	}
}
