package transform

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// sequentialization joins two threads that meet a condition, which may be nil.
// At a site, Thread and Partner are the two, and bit i of Variant says that the i-th
// statement of the result is the next of the partner.
func sequentialization(name string, fenced bool, condition func(a, b []lang.Stmt) bool) *law.Law {
	sites := func(condition func(a, b []lang.Stmt) bool) func(*lang.Program, bool, func(law.Site)) {
		return func(p *lang.Program, planted bool, visit func(law.Site)) {
			for j, b := range p.Threads {
				for i, a := range p.Threads[:j] {
					wanted := !planted || j == 1 // the generator plants the join between the first two
					if wanted && (condition == nil || condition(a, b)) && !shareRegister(a, b) {
						interleavings(law.Site{Thread: i, Partner: j}, len(a), len(b), fenced, visit)
					}
				}
			}
		}
	}
	fence := lang.Stmt{Op: lang.Fence, Mode: lang.SC}
	var between *lang.Stmt
	if fenced {
		between = &fence
	}
	return &law.Law{Name: name, Joins: true, Between: between, Bind: func(_, target law.Accepts) law.Rewriter {
		return law.Rewriter{
			Idle:  fenced && !target(lang.Fence, lang.SC),
			Sites: sites(condition),
			Apply: func(p *lang.Program, at law.Site) law.Rewrite {
				if fenced {
					return join(p, at, fence)
				}
				return join(p, at)
			},
		}.SketchSites(sites(nil))
	}}
}

// maxInterleaved bounds the statements whose interleavings are all tried.
const maxInterleaved = 16

func interleavings(at law.Site, m, n int, whole bool, visit func(law.Site)) {
	if m == 0 || n == 0 || m+n > 64 {
		return
	}
	first := uint64(1)<<n - 1
	last, others := first<<m, 0
	for at.Variant = first; !whole && m+n <= maxInterleaved && at.Variant != last; {
		visit(at)
		// The next number with as many bits set.
		carried := at.Variant + at.Variant&-at.Variant
		at.Variant = carried | (at.Variant^carried)>>(2+bits.TrailingZeros64(at.Variant))
		others++
	}
	if others == 0 {
		visit(at)
	}
	// One thread after the other turns the most edges internal: favour it.
	at.Variant, at.Favour = last, 2*others
	visit(at)
}

func shareRegister(a, b []lang.Stmt) (shared bool) {
	mentions := func(block []lang.Stmt, reg string) (found bool) {
		lang.Walk(block, func(s *lang.Stmt) {
			found = found || s.Reg == reg || program.Uses(s, reg)
		})
		return found
	}
	sets := func(s *lang.Stmt, other []lang.Stmt) bool {
		return s.Reg != "" && mentions(other, s.Reg) || s.Op == lang.WeakCAS && mentions(other, lang.Swapped)
	}
	lang.Walk(a, func(s *lang.Stmt) { shared = shared || sets(s, b) })
	lang.Walk(b, func(s *lang.Stmt) { shared = shared || sets(s, a) })
	return shared
}

// join interleaves the site's threads, with between at each change of thread.
func join(p *lang.Program, at law.Site, between ...lang.Stmt) law.Rewrite {
	parts := [2][]lang.Stmt{p.Threads[at.Thread], p.Threads[at.Partner]}
	joined := make([]lang.Stmt, 0, len(parts[0])+len(parts[1])+len(between))
	for i := range len(parts[0]) + len(parts[1]) {
		side := at.Variant >> i & 1
		if i > 0 && side != at.Variant>>(i-1)&1 {
			joined = append(joined, between...)
		}
		joined = append(joined, parts[side][0])
		parts[side] = parts[side][1:]
	}
	q := &lang.Program{Objects: p.Objects, Init: p.Init, Threads: slices.Delete(slices.Clone(p.Threads), at.Partner, at.Partner+1)}
	q.Threads[at.Thread] = joined
	threads := make([]int, len(p.Threads))
	for t := range threads {
		threads[t] = t
		if t > at.Partner {
			threads[t]--
		}
	}
	threads[at.Partner] = at.Thread
	return law.Rewrite{Target: q, Threads: threads, Note: func() string {
		return fmt.Sprintf("threads %d and %d become one", at.Thread, at.Partner)
	}}
}

// nitia is "no interaction through inline assembly": both ways round, one
// thread's C loads miss the other's assembly stores, and its assembly loads miss
// all the other's stores. The paper ignores RMWs; see repairs for countRMWs.
func nitia(countRMWs bool) func(a, b []lang.Stmt) bool {
	interacts := func(load, store *lang.Stmt) bool {
		loads := load.Op == lang.Load || countRMWs && load.Op.Compares() && !load.Mode.Asm()
		stores := store.Op == lang.Store || countRMWs && store.Op.RMW() && !store.Mode.Asm()
		eitherIsAssembly := load.Mode.Asm() || store.Mode.Asm()
		return loads && stores && eitherIsAssembly && mayAlias(load, store)
	}
	return func(a, b []lang.Stmt) bool { return !anyPair(a, b, interacts) && !anyPair(b, a, interacts) }
}

// nitiaBans are what nitia rules out when it counts RMWs, event by event.
var nitiaBans = func() []law.Ban {
	loads := func(e law.Event) bool { return e.Op == lang.Load || e.Op.Compares() && !e.Mode.Asm() }
	stores := func(e law.Event) bool { return e.Op == lang.Store || e.Op.RMW() && !e.Mode.Asm() }
	inAssembly := func(is func(law.Event) bool) func(law.Event) bool {
		return func(e law.Event) bool { return is(e) && e.Mode.Asm() }
	}
	return []law.Ban{
		{First: inAssembly(loads), Second: stores, Joined: true, SameLocation: true},
		{First: loads, Second: inAssembly(stores), Joined: true, SameLocation: true},
	}
}()
