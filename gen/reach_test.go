package gen_test

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/fencepost-fuzz/fencepost/gen"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// constructs names those that a statement has.
func constructs(s *lang.Stmt) []string {
	list := []string{s.Op.String()}
	when := func(has bool, name string) {
		if has {
			list = append(list, name)
		}
	}
	when(s.Op.Memory(), fmt.Sprint(kindOf(s.Op), ".", s.Mode))
	when(s.FailMode != lang.NoMode, "failure mode")
	when(s.Width != 0, "width")
	when(s.Inner, "when")
	when(s.Addr != nil, "computed address")
	when(s.Addr != nil && s.Addr.Op == lang.Var, "address from memory")
	when(s.Op.Reads() && s.Reg == "", "unused result")
	when(s.Value.Uses(lang.Swapped), lang.Swapped)
	var visit func(e *lang.Expr)
	visit = func(e *lang.Expr) {
		if e == nil {
			return
		}
		list = append(list, fmt.Sprint("operator ", int(e.Op), " ", e.Op))
		when(e.Value < 0, "negative value")
		when(e.Value > math.MaxUint32, "wide value")
		when(e.Value == math.MaxInt32 || e.Value == math.MinInt64, "boundary value")
		when(e.Value == ownConstant, "the rule's constant")
		visit(e.X)
		visit(e.Y)
	}
	visit(s.Value)
	return list
}

const ownConstant = 4711

func kindOf(op lang.Op) lang.Op {
	if op.RMW() {
		return lang.AnyRMW
	}
	return op
}

func everyConstruct() []string {
	list := []string{
		"failure mode", "width", "when", "computed address", "address from memory", "unused result", lang.Swapped, "else",
		"negative value", "wide value", "boundary value", "the rule's constant", "loop entered and left", "loop repeated and left",
		"cas fails", "cas succeeds", "handshake",
	}
	for op := lang.Load; op < lang.AnyRun; op++ {
		if op != lang.AnyRMW {
			list = append(list, op.String())
		}
		for _, m := range op.Modes() {
			list = append(list, fmt.Sprint(kindOf(op), ".", m))
		}
	}
	for op := lang.Const; op <= lang.Or; op++ {
		list = append(list, fmt.Sprint("operator ", int(op), " ", op))
	}
	return slices.Compact(slices.Sorted(slices.Values(list)))
}

// counted returns p with a register before each statement and in each else branch,
// which counts how often that point is reached. points says what each one stands for.
func counted(p *lang.Program) (q *lang.Program, points map[lang.Name][]string) {
	q, points = p.Clone(), map[lang.Name][]string{}
	for t := range q.Threads {
		counter := func(names ...string) lang.Stmt {
			reg := fmt.Sprint("count", len(points))
			points[lang.Name{Thread: t, ID: reg}] = names
			return lang.Stmt{Op: lang.Assign, Reg: reg, Value: lang.Binary(lang.Add, lang.Reg(reg), lang.Int(1))}
		}
		var instrument func(block []lang.Stmt) []lang.Stmt
		instrument = func(block []lang.Stmt) (out []lang.Stmt) {
			for _, s := range block {
				out = append(out, counter(constructs(&s)...))
				s.Body = instrument(s.Body)
				if s.Op == lang.While {
					s.Body = append(s.Body, counter("loop entered and left"))
				}
				if len(s.Else) > 0 {
					s.Else = append(instrument(s.Else), counter("else"))
				}
				out = append(out, s)
			}
			return out
		}
		q.Threads[t] = instrument(q.Threads[t])
	}
	return q, points
}

// turnsBack reports whether a thread reads from another, after which that one reads
// from it, and both use a plain location.
func turnsBack(ex *engine.Execution) bool {
	var gives, plain [2]bool
	for w, e := range ex.Events {
		if e.Thread < 0 || e.Thread > 1 {
			continue
		}
		gives[e.Thread] = gives[e.Thread] || !ex.Rel(cat.RF)[w].Minus(ex.Rel(cat.Int)[w]).Empty() && e.Mode != lang.NA
		plain[e.Thread] = plain[e.Thread] || e.Mode == lang.NA && !ex.Rel(cat.Loc)[w].Minus(ex.Rel(cat.Int)[w]).Minus(ex.Sets[cat.IW]).Empty()
	}
	return gives == [2]bool{true, true} && plain == gives
}

// A construct is executed if it runs in a consistent execution that finishes, of a
// program that has no race.
func TestEveryConstructIsGeneratedAndExecuted(t *testing.T) {
	programs := testkit.Size(10_000, 30_000)
	seed, m := testkit.Seed(t), engine.Of(testkit.Model(oracle.Default))
	g := gen.New(gen.Config{Constants: []int64{ownConstant}, MaxEvents: 7})
	generated, executed := map[string]int{}, map[string]int{}
	for n := range uint64(programs) {
		p, points := counted(g.Program(seed<<32 + n))
		names := slices.Collect(maps.Keys(points))
		has := map[string]bool{}
		ran := map[string]bool{}
		racy := false
		visit := func(x *engine.Candidate) bool {
			if !x.Finished() || !x.Rows().All(m.Axioms) {
				return true
			}
			racy = !x.Rows().All(m.Races)
			for i, times := range x.State() {
				for _, name := range points[names[i]] {
					ran[name] = ran[name] || times > 0
					ran["loop repeated and left"] = ran["loop repeated and left"] || times > 1 && name == "loop entered and left"
				}
			}
			ex := x.Snapshot()
			ran["handshake"] = ran["handshake"] || turnsBack(ex)
			for _, e := range ex.Events {
				if e.Stmt != nil && e.Stmt.Op.Compares() {
					ran[map[bool]string{true: "cas succeeds", false: "cas fails"}[e.Writes]] = true
				}
			}
			return !racy
		}
		if err := m.Explore(t.Context(), engine.Query{Program: p, Names: names, Unroll: 2, Visit: visit}, new(engine.Result)); err != nil {
			t.Fatal(err)
		}
		for _, name := range slices.Concat(slices.Collect(maps.Values(points))...) {
			has[name] = true
		}
		for _, name := range everything {
			if has[name] || ran[name] {
				generated[name]++
			}
			if ran[name] && !racy {
				executed[name]++
			}
		}
	}
	for _, name := range everything {
		t.Logf("%-24s generated in %5d programs of %d, executed in %5d", name, generated[name], programs, executed[name])
		if executed[name] == 0 {
			t.Errorf("%s is never executed", name)
		}
	}
}

var everything = everyConstruct()

// With or without a seam, the first two threads share a location through every two
// atomic instructions that can make an edge.
func TestEveryTwoInstructionsMeet(t *testing.T) {
	seed := testkit.Seed(t)
	spell := func(s *lang.Stmt) string {
		if s.Op == lang.CAS && s.Expected.Value == 9 {
			return "failed." + s.Mode.String()
		}
		return fmt.Sprint(kindOf(s.Op), ".", s.Mode)
	}
	for _, seam := range []bool{false, true} {
		g, met := gen.New(gen.Config{Seam: seam}), map[[2]string]int{}
		for n := range uint64(60_000) {
			p := g.Program(seed<<32 + n)
			for _, a := range p.Threads[0] {
				for _, b := range p.Threads[1] {
					if a.Loc != "" && a.Loc == b.Loc && a.Mode != lang.NA && b.Mode != lang.NA {
						met[[2]string{spell(&a), spell(&b)}]++
					}
				}
			}
		}
		readers, writers := []string{}, []string{}
		for _, m := range lang.CAS.Modes() {
			readers = append(readers, "failed."+m.String())
			writers = append(writers, "rmw."+m.String())
		}
		for _, m := range lang.Load.Modes()[1:] {
			readers = append(readers, "load."+m.String())
		}
		for _, m := range lang.Store.Modes()[1:] {
			writers = append(writers, "store."+m.String())
		}
		for _, w := range writers {
			for _, other := range slices.Concat(readers, writers) {
				if min(met[[2]string{w, other}], met[[2]string{other, w}]) == 0 {
					t.Errorf("seam %t: %s and %s do not meet both ways round", seam, w, other)
				}
			}
		}
	}
}

func TestPlainAccessesAreCommonWhereRacesAreDefined(t *testing.T) {
	seed, g := testkit.Seed(t), gen.New(gen.Config{RacesAreDefined: true})
	count := map[lang.Mode]int{}
	for n := range uint64(5000) {
		g.Program(seed<<32 + n).Walk(func(_ int, s *lang.Stmt) {
			if s.Op == lang.Load {
				count[s.Mode]++
			}
		})
	}
	if 2*count[lang.NA] < slices.Max(slices.Collect(maps.Values(count))) {
		t.Errorf("loads by mode: %v", count)
	}
}
