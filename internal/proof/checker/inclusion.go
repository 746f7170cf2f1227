package checker

import (
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// An Inclusion shows by induction on two relations that one lies within the other. That needs
// no table, and settles at once what a change leaves alone. It takes each event of the source to
// an image in the target. Any choice of images is sound, since the local relations are compared
// on them, and the rest is monotone.
//
// Let a rule make a relaxed store a release. Pair by pair, the source's [REL] is within the
// target's. So its sw, which is built alike from parts within the target's parts, is within the
// target's sw. The same then goes for hb, and the target's coherence axiom implies the source's.
type Inclusion struct {
	*World
	// images has every possible pair of the source's events, with the pair of their images.
	images [][2]*verdicts
	// onto says that each event of the target is the image of exactly one.
	onto  bool
	known map[inclusion]bool
}

// An inclusion is that a relation of the source is within one of the target, or if reversed, that
// one of the target is within one of the source.
type inclusion struct {
	part, whole cat.ID
	reversed    bool
}

// Inclusion returns nil if some event has no image.
func (w *World) Inclusion() *Inclusion { return w.inclusion() }

func (w *World) newInclusion() *Inclusion {
	in := &Inclusion{World: w, onto: w.Target.Machine == nil, known: map[inclusion]bool{}}
	images := make([][]int, len(w.Blocks))
	for i, b := range w.Blocks {
		images[i] = b.images()
		if slices.Contains(images[i], None) {
			return nil
		}
		distinct := len(slices.Compact(slices.Sorted(slices.Values(images[i]))))
		oneToOne := distinct == len(b.Source) && distinct == len(b.Target)
		in.onto = in.onto && oneToOne && !b.Retries
	}
	seen := map[[2]*verdicts]bool{}
	w.eachPair(func(a Label, s Shape, b Label) {
		from, to := &w.Labels[a], &w.Labels[b]
		if from.Event == None || to.Event == None {
			return
		}
		image := w.relate(w.sites[from.target], images[from.Block][from.Event], s, w.sites[to.target], images[to.Block][to.Event])
		if both := [2]*verdicts{w.sourcePair(a, s, b), image}; !seen[both] {
			seen[both] = true
			in.images = append(in.images, both)
		}
	})
	return in
}

// images takes an access to the last event of its own, and each fence to the target's next.
func (b *Block) images() (images []int) {
	lastFence := None
	for _, e := range b.Source {
		image := None
		for i, other := range slices.Backward(b.Target) {
			if other.Access == e.Access && (e.Access != None || i > lastFence) {
				image = i
			}
		}
		if e.Access == None {
			lastFence = image
		}
		images = append(images, image)
	}
	return images
}

// ShowsAxiom reports whether an axiom of the source follows from one of the target.
func (in *Inclusion) ShowsAxiom(goal cat.Check) bool {
	return in != nil && !goal.Negated && slices.ContainsFunc(in.Target.Axioms, func(c cat.Check) bool {
		stronger := c.Test == cat.IsEmpty || c.Test == cat.Acyclic && goal.Test == cat.Irreflexive
		implies := c.Test == goal.Test || stronger
		return implies && !c.Negated && in.holds(inclusion{goal.Node, c.Node, false})
	})
}

// ShowsRaces reports whether each of the target's checks of races fails only if one of the source's does.
func (in *Inclusion) ShowsRaces() bool {
	return in != nil && !slices.ContainsFunc(in.Target.Races, func(goal cat.Check) bool {
		return !slices.ContainsFunc(in.Source.Races, func(c cat.Check) bool {
			sameTest := c.Test == goal.Test && !c.Negated && !goal.Negated
			return sameTest && in.holds(inclusion{goal.Node, c.Node, true})
		})
	})
}

func (in *Inclusion) holds(goal inclusion) bool {
	result, known := in.known[goal]
	if !known {
		in.spend(1)
		result = (in.onto || !goal.reversed) && (in.pairByPair(goal) || in.byInduction(goal))
		in.known[goal] = result
	}
	return result
}

func (in *Inclusion) pairByPair(goal inclusion) bool {
	for i, both := range in.images {
		part, whole := both[0], both[1]
		if goal.reversed {
			part, whole = whole, part
		}
		if part.holds(goal.part) != no && whole.holds(goal.whole) != yes {
			in.spend(i / 16)
			return false
		}
	}
	return true
}

func (in *Inclusion) byInduction(goal inclusion) bool {
	parts, wholes := in.Source, in.Target
	if goal.reversed {
		parts, wholes = wholes, parts
	}
	p, w := parts.Nodes[goal.part], wholes.Nodes[goal.whole]
	within := func(part, whole cat.ID) bool { return in.holds(inclusion{part, whole, goal.reversed}) }
	switch {
	case p.Op == cat.Union:
		return within(p.A, goal.whole) && within(p.B, goal.whole)
	case w.Op == cat.Union && (within(goal.part, w.A) || within(goal.part, w.B)):
		return true
	case w.Op == cat.Plus && within(goal.part, w.A): // within one step
		return true
	case p.Op == cat.Plus && w.Op == cat.Plus: // the whole is transitive, so one step is enough
		return within(p.A, goal.whole)
	case p.Op != w.Op || p.Set != w.Set:
		return false
	}
	switch p.Op {
	case cat.Input:
		isDependency := p.Base >= cat.Addr && p.Base <= cat.Ctrl || p.Base == cat.Use
		return in.SameDependencies && p.Base == w.Base && isDependency
	case cat.Inter, cat.Seq, cat.Inverse, cat.Identity, cat.Product, cat.Domain, cat.Range:
		return within(p.A, w.A) && within(p.B, w.B)
	case cat.Diff: // what is taken away must shrink
		return within(p.A, w.A) && in.holds(inclusion{w.B, p.B, !goal.reversed})
	case cat.Fix:
		return p.B == w.B && in.solutionsWithin(parts.Groups[p.A], wholes.Groups[w.A], goal.reversed)
	}
	return false
}

// solutionsWithin compares the bodies of two recursive definitions, assuming it of their unknowns.
func (in *Inclusion) solutionsWithin(part, whole cat.Group, reversed bool) bool {
	if len(part.Vars) != len(whole.Vars) {
		return false
	}
	assuming := *in
	assuming.known = maps.Clone(in.known)
	maps.DeleteFunc(assuming.known, func(_ inclusion, holds bool) bool { return !holds })
	for i := range part.Vars {
		assuming.known[inclusion{part.Vars[i], whole.Vars[i], reversed}] = true
	}
	for i := range part.Bodies {
		if !assuming.holds(inclusion{part.Bodies[i], whole.Bodies[i], reversed}) {
			return false
		}
	}
	return true
}
