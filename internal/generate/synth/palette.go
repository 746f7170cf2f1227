package synth

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A strength is a way to choose modes that suit each other.
type strength uint8

const (
	relaxed strength = iota
	releaseAcquire
	sequential
	assembly
	streaming // non-temporal stores
	mixed     // any mode, but na only if races are defined
	plain
)

// A palette is the few habits of one program. Drawing it first makes the rare
// combinations (all sc, all assembly, a fence everywhere) come up often.
type palette struct {
	strengths [3]strength
	// Each of these is a percentage.
	fences, updates, dependencies, guards, spins, oddValues int
}

var strengths = []strength{
	relaxed, relaxed, releaseAcquire, releaseAcquire, releaseAcquire, releaseAcquire,
	sequential, sequential, sequential, sequential, assembly, assembly, assembly, streaming, mixed, mixed,
}

// withPlain is for a model under which a race is no reason to throw a program away.
var withPlain = append(slices.Clip(strengths), plain, plain, plain, plain)

// drawPalette chooses what this program is made of. Most frequencies are 0, so that
// programs of only one kind of thing come up often.
func (b *builder) drawPalette() {
	strengths := strengths
	if b.config.RacesAreDefined {
		strengths = withPlain
	}
	first := pick(&b.dice, strengths...)
	b.palette = palette{
		strengths:    [3]strength{first, first, pick(&b.dice, strengths...)},
		fences:       pick(&b.dice, 0, 0, 25, 70),
		updates:      pick(&b.dice, 0, 0, 15, 45),
		dependencies: pick(&b.dice, 0, 0, 0, 0, 0, 0, 0, 50),
		guards:       pick(&b.dice, 0, 0, 0, 0, 0, 0, 0, 40),
		spins:        pick(&b.dice, 0, 0, 0, 60),
		oddValues:    pick(&b.dice, 0, 0, 0, 0, 0, 0, 30, 80),
	}
	if len(b.config.Constants) > 0 && b.chance(lawsConstants) {
		b.oddValues = 50
	}
	if b.chance(thirdStrength) {
		b.strengths[1] = pick(&b.dice, strengths...)
	}
	if first == relaxed { // without fences, little would be forbidden
		b.fences = pick(&b.dice, 0, 70, 90, 90)
	}
}

// suitPlanted sometimes gives the palette the strength of a planted instruction, since
// a mode has its full effect only among others like it. A relaxed access has its own
// only beside a fence.
func (b *builder) suitPlanted() {
	if len(b.planted) == 0 || !b.chance(suitedPalette) {
		return
	}
	var store [8]site
	sites := b.plantedSites(store[:0])
	lone := len(b.planted) == 1 && b.planted[0].Mode == lang.Rlx
	strong := slices.DeleteFunc(sites, func(s site) bool { return s.Mode == lang.NA || s.Mode == lang.Rlx })
	switch {
	case len(strong) > 0:
		s := strengthOf(pick(&b.dice, strong...).Mode)
		b.strengths = [3]strength{s, s, s}
	case lone:
		b.strengths = [3]strength{relaxed, releaseAcquire, releaseAcquire}
		b.fences = 70
	}
}

func (b *builder) strength() strength { return b.strengths[b.intn(len(b.strengths))] }

func strengthOf(m lang.Mode) strength {
	switch m {
	case lang.NA:
		return plain
	case lang.Rlx:
		return relaxed
	case lang.SC:
		return sequential
	case lang.TSO, lang.NT:
		return assembly
	}
	return releaseAcquire
}

// mode chooses a mode of that strength for op, or any that the model has.
func (b *builder) mode(op lang.Op, s strength) lang.Mode {
	var m lang.Mode
	switch {
	case s == mixed:
	case s == sequential:
		m = lang.SC
	case op == lang.Fence && s >= assembly:
		m = pick(&b.dice, lang.MF, lang.SF)
	case op == lang.Fence:
		m = pick(&b.dice, lang.AcqRel, lang.AcqRel, lang.Rel, lang.Acq, lang.SC, lang.SC)
	case s == plain:
		m = lang.NA
	case s == relaxed:
		m = lang.Rlx
	case s == streaming && op == lang.Store:
		m = lang.NT
	case s == streaming:
	case s == assembly:
		m = lang.TSO
	case op == lang.Load:
		m = lang.Acq
	case op == lang.Store:
		m = lang.Rel
	default:
		m = pick(&b.dice, lang.AcqRel, lang.AcqRel, lang.Acq, lang.Rel)
	}
	accepted := b.modes[op]
	if slices.Contains(accepted, m) || len(accepted) == 0 {
		return m
	}
	if len(accepted) > 1 && accepted[0] == lang.NA && !b.config.RacesAreDefined {
		accepted = accepted[1:]
	}
	return pick(&b.dice, accepted...)
}

// How often, in a hundred:
const (
	lawsConstants = 25 // values are drawn near the law's own constants
	thirdStrength = 30 // a palette has three strengths, and not two
	suitedPalette = 40 // it is fitted to what is planted
)
