package transform

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// repairs gives each law that is false as printed one more side condition. See
// docs/reference/errata.md for the counterexamples.
func repairs(paper []*law.Law) []*law.Law {
	repair := func(name, brief, condition string, holds func(*lang.Program, law.Site) bool, bans ...law.Ban) *law.Law {
		l := paper[slices.IndexFunc(paper, func(l *law.Law) bool { return l.Name == name })]
		l = l.Restrict(name+"-repaired", brief, condition, holds)
		l.Bans = bans
		return l
	}
	const unpaired = "no sc access of the thread has a later release or an earlier acquire on its location"
	countingRMWs := nitia(true)
	const promotable = "the location has no store.tso, no unordered statement accesses it, and " + unpaired
	promotion := repair("promote", "promote, avoiding E1, E2", promotable, func(p *lang.Program, at law.Site) bool {
		return !usesPromoted(p, at, tsoStore) && !isUnordered(p, at) && scUnpaired(p, at)
	}, scPairs...)
	promotion.Sequential = true
	promotion.Promotes = func(s *lang.Stmt) bool { return !asmRMW(s) && !tsoStore(s) }
	return []*law.Law{
		promotion,
		repair("deorder", "unorder, avoiding E2", unpaired, scUnpaired, scPairs...),
		repair("reorder", "swap, avoiding E2", unpaired, scUnpaired, scPairs...),
		repair("seq-nitia", "interleave, avoiding E3", "a C RMW counts as a store, and a C compare-and-swap also as a load", func(p *lang.Program, at law.Site) bool {
			return countingRMWs(p.Threads[at.Thread], p.Threads[at.Partner])
		}, nitiaBans...),
		repair("compile-alt", "with movnt, avoiding E4", "no thread has a store.rlx and a store.tso to different locations", func(p *lang.Program, _ law.Site) bool {
			return !slices.ContainsFunc(p.Threads, func(block []lang.Stmt) bool {
				return anyPair(block, block, func(s, t *lang.Stmt) bool {
					relaxedStore := t.Op == lang.Store && t.Mode == lang.Rlx
					mayDiffer := s.Loc != t.Loc || s.Addr != nil
					return tsoStore(s) && relaxedStore && mayDiffer
				})
			})
		}, storesApart(lang.TSO, lang.Rlx), storesApart(lang.Rlx, lang.TSO)),
	}
}

// storesApart bans two stores of one thread to different locations.
func storesApart(first, second lang.Mode) law.Ban {
	store := func(m lang.Mode) func(law.Event) bool {
		return func(e law.Event) bool { return e.Op == lang.Store && e.Mode == m }
	}
	return law.Ban{First: store(first), Second: store(second), Ordered: true, Unordered: true}
}

// scPairs are what scUnpaired rules out, event by event.
var scPairs = []law.Ban{
	{First: isSC, Second: func(e law.Event) bool { return e.Writes && lang.Rel.AtMost(e.Mode) }, Ordered: true, SameLocation: true, AtSite: true},
	{First: func(e law.Event) bool { return e.Op.Reads() && lang.Acq.AtMost(e.Mode) }, Second: isSC, Ordered: true, SameLocation: true, AtSite: true},
}

func isSC(e law.Event) bool { return e.Mode == lang.SC }

func tsoStore(s *lang.Stmt) bool { return s.Op == lang.Store && s.Mode == lang.TSO }

// scUnpaired keeps po≠loc;hb;po≠loc from hanging on a third access. It does so
// only between an sc access and a release after it, or an acquire before it, on
// the same location: on different ones, those two are the po≠loc step themselves.
func scUnpaired(p *lang.Program, at law.Site) bool {
	list, looped := make([]*lang.Stmt, 0, 8), false
	lang.Walk(p.Threads[at.Thread], func(s *lang.Stmt) {
		looped = looped || s.Op == lang.While
		if s.Op.Access() {
			list = append(list, s)
		}
	})
	has := func(s *lang.Stmt, m lang.Mode) bool { return m.AtMost(s.Mode) || m.AtMost(s.FailMode) }
	for i, first := range list {
		for j, second := range list {
			laterRelease := has(first, lang.SC) && second.Op.Writes() && has(second, lang.Rel)
			earlierAcquire := has(second, lang.SC) && first.Op.Reads() && has(first, lang.Acq)
			paired := laterRelease || earlierAcquire
			if (i < j || looped) && paired && mayAlias(first, second) {
				return false
			}
		}
	}
	return true
}
