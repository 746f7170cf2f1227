package literal

import (
	"math/bits"
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A rel is a relation on up to 32 events. A set is written as its identity.
type rel [32]uint32

func (r *rel) add(i, j int) { r[i] |= 1 << j }

func or(rs ...rel) (sum rel) {
	for k := range rs {
		for i := range sum {
			sum[i] |= rs[k][i]
		}
	}
	return sum
}

func minus(a, b rel) rel {
	for i := range a {
		a[i] &^= b[i]
	}
	return a
}

func and(a, b rel) rel { return minus(a, minus(a, b)) }

func seq(a rel, rest ...rel) rel {
	for k := range rest {
		for i, row := range a {
			for a[i] = 0; row != 0; row &= row - 1 {
				a[i] |= rest[k][bits.TrailingZeros32(row)]
			}
		}
	}
	return a
}

func inverse(r rel) (out rel) {
	for i, row := range r {
		for ; row != 0; row &= row - 1 {
			out.add(bits.TrailingZeros32(row), i)
		}
	}
	return out
}

func plus(r rel) rel {
	if next := or(r, seq(r, r)); next != r {
		return plus(next)
	}
	return r
}

// A graph is an execution. As in the paper, r, w and rmw are disjoint, and the
// initial writes come po-before everything.
type graph struct {
	events                 []event
	e, r, w, rmw, f        rel
	po, rf, mo, loc, inner rel
	// used has the reads that are used, though no event may depend on them.
	used uint32
	// bytes is set for a program in bytes.
	bytes *byteRelations
}

func (g *graph) where(holds func(event) bool) (set rel) {
	for i, e := range g.events {
		if holds(e) {
			set.add(i, i)
		}
	}
	return set
}

func (g *graph) mode(modes ...lang.Mode) rel {
	return g.where(func(e event) bool { return slices.Contains(modes, e.mode) })
}

func (g *graph) opt(r rel) rel          { return or(r, g.e) }
func (g *graph) irreflexive(r rel) bool { return and(r, g.e) == rel{} }
func (g *graph) acyclic(r rel) bool     { return g.irreflexive(plus(r)) }

func newGraph(events []event) *graph {
	g := &graph{events: events}
	g.e = g.where(func(event) bool { return true })
	g.r = g.where(func(e event) bool { return e.op == lang.Load })
	g.w = g.where(func(e event) bool { return e.op == lang.Store })
	g.f = g.where(func(e event) bool { return e.op == lang.Fence })
	g.rmw = g.where(func(e event) bool { return e.op.RMW() })
	for j, b := range events {
		for i, a := range events {
			if a.initial && !b.initial || slices.Contains(b.before, i) {
				g.po.add(i, j)
			}
			if sameLocation(a, b) {
				g.loc.add(i, j)
			}
			if a.thread == b.thread {
				g.inner.add(i, j)
			}
			if b.op.Reads() && a.id == b.reads {
				g.rf.add(i, j)
			}
		}
	}
	return g
}

func sameLocation(a, b event) bool {
	if a.inBytes != nil && b.inBytes != nil {
		return a.at.overlaps(b.at)
	}
	return a.loc != "" && a.loc == b.loc
}

func (g *graph) rb() rel {
	if g.bytes != nil {
		return g.bytes.rb
	}
	return minus(seq(inverse(g.rf), g.mo), g.e)
}

// eco is the closure of rf, or only of its external part, with mo and rb.
func (g *graph) eco(rf, rb rel, external bool) rel {
	switch {
	case g.bytes != nil && external:
		return g.bytes.externalEco
	case g.bytes != nil:
		return g.bytes.eco
	case external:
		rf = minus(rf, g.inner)
	}
	return plus(or(rf, g.mo, rb))
}

// hides reports whether an unordered load reads a write that another hides from it.
func (g *graph) hides(hb rel) bool {
	for r, e := range g.events {
		for w := range g.events {
			if e.mode != lang.UN || g.rf[w]>>r&1 == 0 {
				continue
			}
			for other, between := range g.events {
				if between.writes && sameLocation(between, e) && hb[w]>>other&1 != 0 && hb[other]>>r&1 != 0 {
					return true
				}
			}
		}
	}
	return false
}

func (g *graph) judge(model string) (consistent, racy bool) {
	rb := g.rb()
	switch model {
	case "sc":
		return g.acyclic(or(g.po, g.rf, g.mo, rb)), false
	case "ex86":
		return g.ex86(rb), false
	case "rc11", "rc11-pldi17", "rc11ex86", "c-common" + Causal, "rc11-lb" + Causal, "cpp20" + Causal, "llvm" + Causal:
		if !g.acyclic(or(g.po, g.rf)) { // no-thin-air
			return false, false
		}
		return g.rc11(model, rb)
	}
	panic("literal: no model " + model)
}

func (g *graph) ex86(rb rel) bool {
	w := and(g.w, g.mode(lang.TSO))
	nt := g.mode(lang.NT)
	mf := and(g.f, g.mode(lang.SC))
	sf := g.mode(lang.SF)
	ppo := or(seq(g.po, or(g.rmw, mf, sf)), seq(or(g.r, g.rmw, mf), g.po), seq(sf, g.po, minus(g.e, g.r)),
		seq(w, g.po, w), seq(or(w, nt), and(g.po, g.loc), or(w, nt)))
	com := or(g.rf, g.mo, rb)
	return g.irreflexive(seq(g.po, and(com, g.inner))) && g.acyclic(or(ppo, minus(com, g.inner)))
}

// Causal, after the name of a model that lacks no-thin-air, adds that axiom. Without it
// Run cannot build an execution.
const Causal = ", causal"

// rc11 leaves out no-thin-air.
func (g *graph) rc11(model string, rb rel) (consistent, racy bool) {
	if !g.irreflexive(seq(rb, g.mo)) { // atomicity
		return false, false
	}
	strong := g.mode(lang.AcqRel, lang.SF, lang.SC, lang.TSO)
	geRel, geAcq := or(strong, g.mode(lang.Rel)), or(strong, g.mode(lang.Acq))
	geRlx := or(geRel, geAcq, g.mode(lang.Rlx))
	head := and(or(g.w, g.rmw), geRlx)
	if model == "rc11-pldi17" {
		head = seq(g.where(func(e event) bool { return e.writes }), g.opt(and(g.po, g.loc)), head)
	}
	sw := seq(geRel, g.opt(seq(g.f, g.po)), head, plus(g.rf), and(or(g.r, g.rmw), geRlx), g.opt(seq(g.po, g.f)), geAcq)
	ordered := minus(g.e, g.mode(lang.UN))
	rb = seq(ordered, rb)
	hb, eco := plus(or(g.po, sw)), g.eco(seq(g.rf, ordered), rb, false)
	if ordered != g.e && g.hides(hb) {
		return false, false
	}
	sc := g.mode(lang.SC)
	fsc := and(g.f, sc)

	if model == "rc11ex86" {
		nt := g.mode(lang.NT)
		tso := g.mode(lang.TSO)
		geSF := or(fsc, g.mode(lang.SF))
		barrier := or(and(g.rmw, tso), geSF)
		wTSO := and(g.w, tso)
		nonRead := minus(g.e, g.r)
		poRC11 := or(seq(minus(g.e, nt), g.po), seq(g.po, barrier), seq(and(g.po, g.loc), g.w))
		hb, eco = plus(or(poRC11, sw)), g.eco(g.rf, rb, true)
		ppoAsm := or(seq(g.po, barrier), seq(or(and(or(g.r, g.rmw), tso), fsc), g.po), seq(geSF, g.po, nonRead),
			seq(wTSO, g.po, minus(nonRead, nt)), seq(minus(nonRead, nt), g.po, wTSO))
		if !g.acyclic(or(ppoAsm, eco)) || !g.irreflexive(seq(nt, g.po, or(rb, g.mo))) { // coherence-ii, -iii
			return false, false
		}
	}
	if !g.irreflexive(seq(hb, g.opt(eco))) || !g.irreflexive(eco) { // coherence
		return false, false
	}
	poOther := minus(g.po, g.loc)
	scb := or(g.po, seq(poOther, hb, poOther), and(hb, g.loc), g.mo, rb)
	if model == "c-common"+Causal || model == "llvm"+Causal {
		scb = or(g.po, and(hb, g.loc), g.mo, rb)
	}
	from, to := or(sc, seq(fsc, hb)), or(sc, seq(hb, fsc))
	psc := or(seq(from, scb, to), seq(fsc, or(hb, seq(hb, eco, hb)), fsc))
	if model == "cpp20"+Causal {
		strongly := plus(or(g.po, seq(sc, sw, sc), seq(g.po, hb, g.po)))
		psc = or(seq(sc, strongly, sc), seq(from, eco, to))
	}

	unordered := minus(g.loc, or(hb, inverse(hb), g.e))
	writes, na := g.where(func(e event) bool { return e.writes }), g.mode(lang.NA)
	conflicts := or(seq(writes, unordered), seq(unordered, writes))
	if model == "llvm"+Causal { // a read that races gives undef, which matters only if it is used
		harmed := writes
		for _, e := range g.events {
			for used := e.addr | e.data | e.ctrl | g.used; used != 0; used &= used - 1 {
				harmed.add(bits.TrailingZeros32(used), bits.TrailingZeros32(used))
			}
		}
		conflicts = seq(harmed, conflicts, harmed)
	}
	return g.acyclic(psc), seq(na, conflicts) != rel{}
}
