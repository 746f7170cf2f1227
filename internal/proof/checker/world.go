package checker

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
)

// A World has the labels of a problem, and the shapes that they can have to each other in an
// execution whose target is consistent. It is for one goroutine.
type World struct {
	*Problem
	Labels []LabelInfo

	geometry       *geometry
	source, target *view
	// sites are the target's, and shapes[a][b] those that are possible between two.
	sites  []site
	shapes [][]Shapes
	// fence is the site of the block between two threads, if the problem is Fenced.
	fence    int
	kinds    []kind // of the labels
	composed [kinds][kinds][ShapeCount]*compositions
	// pairs has every pair of the target's events that is possible, once.
	pairs []*verdicts
	// sourcePairs remembers sourcePair.
	sourcePairs map[[2]Label]*[ShapeCount]*verdicts

	pruning   uint64
	algebras  map[uint64]*Algebra
	solvers   []*Solver
	inclusion func() *Inclusion

	ctx          context.Context //nolint:containedctx // every step of a world's work may end it
	steps, words int64
	limit        int64
}

// A Label is a kind of event: one of the source's in a block, with the target's whole block
// behind it. An access or a fence of the target that has no such event has a label too.
type Label uint16

// LabelInfo says what a label is.
type LabelInfo struct {
	// Block is an index into the problem's, and Event into its Source, or None.
	Block, Event int
	source       site
	target       int // into sites
}

// maxLabels bounds a world, whose work is cubic in them.
const maxLabels = 600

// ErrSteps ends a world's work at its limit.
var ErrSteps = errors.New("it takes too many steps")

// An abort carries an error up to Guard.
type abort struct{ error }

// Guard is deferred around any use of a world, and turns its end into an error.
func Guard(err *error) {
	switch cause := recover().(type) {
	case nil:
	case abort:
		*err = cause.error
	default:
		panic(cause)
	}
}

func fail(format string, args ...any) { panic(abort{fmt.Errorf(format, args...)}) }

// spend counts steps, so that a limit gives the same answer on every machine.
func (w *World) spend(steps int) {
	const betweenLooks = 1 << 14
	before := w.steps
	w.steps += int64(steps)
	if before/betweenLooks == w.steps/betweenLooks {
		return
	}
	if err := w.ctx.Err(); err != nil {
		panic(abort{err})
	}
	if w.limit > 0 && w.steps > w.limit {
		panic(abort{ErrSteps})
	}
}

// NewWorld prunes by the target's axioms that have a bit in pruning. A limit of 0 is none.
func NewWorld(ctx context.Context, p *Problem, pruning uint64, limit int64) *World {
	if p.Skeleton != (p.Source.Machine != nil) {
		fail("its source is a machine's model")
	}
	w := &World{Problem: p, geometry: geometryOf(p), source: newView(p.Source, false), target: newView(p.Target, true), ctx: ctx, limit: limit}
	w.sourcePairs, w.algebras = map[[2]Label]*[ShapeCount]*verdicts{}, map[uint64]*Algebra{}
	blocks, codes := map[string]bool{}, map[string]*code{}
	for i := range p.Blocks {
		b := &p.Blocks[i]
		source, target := w.source.code(b, b.Source), w.target.code(b, b.Target)
		key := target.key()
		if codes[key] == nil {
			codes[key] = target
		}
		if both := fmt.Sprint(source.key(), key, b.Marked && (p.Once || p.Strand)); !blocks[both] {
			blocks[both] = true
			w.addLabels(i, source, codes[key])
		}
		if len(w.Labels) > maxLabels {
			fail("it has over %d kinds of event", maxLabels)
		}
	}
	if p.Fenced {
		w.fence = w.Labels[len(w.Labels)-1].target
	}
	for _, l := range w.Labels {
		w.kinds = append(w.kinds, l.source.kind)
	}
	for _, a := range w.sites {
		row := make([]Shapes, len(w.sites))
		for i, b := range w.sites {
			row[i] = w.conceivable(a, b)
		}
		w.shapes = append(w.shapes, row)
	}
	w.prune(pruning)
	w.pruning, w.inclusion = pruning, sync.OnceValue(w.newInclusion)
	w.eachPair(func(a Label, s Shape, b Label) {
		oneEvent := a == b && s.Thread() == Same
		if oneEvent && w.inSource(a) && w.sourcePair(a, s, b).stands(Write, equal, Read) != no {
			fail("the target is not seen to keep an update from reading its own write")
		}
	})
	return w
}

func (w *World) addLabels(block int, source, target *code) {
	for access := None; access < len(target.accesses); access++ {
		for _, k := range kindsOf(target, access) {
			from, to := site{source, access, k}, site{target, access, k}
			events := from.eventsOn()
			if len(events) == 0 && len(to.eventsOn()) > 0 {
				events = []int{None}
			}
			for _, event := range events {
				if !slices.Contains(w.sites, to) {
					w.sites = append(w.sites, to)
				}
				w.Labels = append(w.Labels, LabelInfo{block, event, from, slices.Index(w.sites, to)})
			}
		}
	}
}

func kindsOf(c *code, access int) []kind {
	switch {
	case access == None:
		return []kind{noAccess}
	case !c.accesses[access].Has[Write]:
		return []kind{load}
	case !c.accesses[access].Has[Read]:
		return []kind{store}
	case c.accesses[access].Dropped:
		return []kind{update}
	case len(site{code: c, access: access}.eventsOn()) == 1: // in no candidate does an event read itself
		return []kind{update, updateFromLater}
	}
	return []kind{update, updateFromItself, updateFromLater}
}

// conceivable gives the shapes that two sites have in some execution, consistent or not.
func (w *World) conceivable(a, b site) (shapes Shapes) {
	for t := range threads {
		for i, s := range w.geometry.standings[a.kind][b.kind] {
			if w.threadsAllow(a, t, b) && w.accessesAllow(a, shapeOf(t, i), s, b) {
				shapes.add(shapeOf(t, i))
			}
		}
	}
	return shapes
}

func (w *World) threadsAllow(a site, t Thread, b site) bool {
	switch {
	case t == Same:
		return a.code == b.code
	case a.initial() || b.initial():
		return t == Apart
	case a.dropped() || b.dropped() || w.Skeleton:
		return t < Beside
	case w.Joined:
		return true
	}
	// Unordered blocks are Early or Late if the target puts them in order, and otherwise Beside.
	return t < Beside || w.Flat == (t != Beside)
}

func (w *World) accessesAllow(a site, shape Shape, s standing, b site) bool {
	if a.access == None || b.access == None {
		return true
	}
	if a.dropped() || b.dropped() {
		return w.droppedAllow(a, shape, s, b)
	}
	switch inOneBlock := shape.Thread() == Same; {
	case inOneBlock && a.access == b.access:
		return a.kind == b.kind && shape == w.self(a)
	case inOneBlock && (a.accesses[a.access].Location == b.accesses[b.access].Location) != shape.SameLocation():
		return false
	case inOneBlock:
	case a.unused() || b.unused():
		hasNoOthers := a.unused() && a.initial() || b.unused() && b.initial()
		if hasNoOthers && shape.SameLocation() && a.unused() != b.unused() {
			return false
		}
	case w.banned(a.classes[a.eventsOn()[0]], shape.Thread(), b.classes[b.eventsOn()[0]], shape.SameLocation()):
		return false
	}
	// Two writes never share a place in co, and nothing is before an initial write.
	first := func(initial site, s standing) bool {
		return !initial.initial() || s[Write][Write] != greater && s[Write][Read] != greater
	}
	return s[Write][Write] != equal && first(a, s) && first(b, s.converse())
}

// droppedAllow is accessesAllow, where one of the two is dropped.
func (w *World) droppedAllow(a site, shape Shape, s standing, b site) bool {
	// The later one reads what the earlier one did or left, or something newer, and writes after both.
	inOrder := func(s standing) bool {
		return s[Read][Read] != greater && s[Write][Read] != greater && s[Read][Write] < equal && s[Write][Write] < equal
	}
	t := shape.Thread()
	switch {
	case shape.SameLocation() != (a.dropped() && b.dropped()):
		return false
	case !shape.SameLocation():
		return true
	case t == Same:
		return a.kind == b.kind && shape == w.self(a)
	case t == Before || a.initial() && !b.initial():
		return inOrder(s)
	}
	return (t == After || b.initial() && !a.initial()) && inOrder(s.converse())
}

// self is the shape of a site to itself.
func (w *World) self(s site) Shape {
	differ := func(o order) bool { return o == less || o == greater }
	coincide := func(s standing) bool { return s != standing{} && !differ(s[Read][Read]) && !differ(s[Write][Write]) }
	return shapeOf(Same, max(0, slices.IndexFunc(w.geometry.standings[s.kind][s.kind], coincide)))
}

var apart = Shapes{(1<<maxStandings - 1) << (maxStandings * uint(Apart))}

// between gives the shapes that are possible between two labels.
func (w *World) between(a, b Label) Shapes {
	from, to := &w.Labels[a], &w.Labels[b]
	shapes, inOneBlock := w.shapes[from.target][to.target], Shapes{1<<maxStandings - 1}
	if from.Block != to.Block {
		shapes = shapes.minus(inOneBlock)
	}
	if w.Once && w.Blocks[from.Block].Marked && w.Blocks[to.Block].Marked {
		shapes = shapes.and(inOneBlock)
	}
	switch x, y := w.Blocks[from.Block].Marked, w.Blocks[to.Block].Marked; {
	case w.Strand && x && y:
		shapes = shapes.minus(apart)
	case w.Strand && x != y:
		shapes = shapes.and(apart)
	}
	return shapes
}

// eachPair visits every two labels with each shape that they can have.
func (w *World) eachPair(visit func(a Label, s Shape, b Label)) {
	for a := range Label(len(w.Labels)) {
		for b := range Label(len(w.Labels)) {
			w.spend(1)
			for s := range w.between(a, b).all() {
				visit(a, s, b)
			}
		}
	}
}

func (w *World) inSource(l Label) bool { return w.Labels[l].Event != None }

// sourcePair relates the source's events of two labels, which must have them.
func (w *World) sourcePair(a Label, s Shape, b Label) *verdicts {
	known := w.sourcePairs[[2]Label{a, b}]
	if known == nil {
		known = new([ShapeCount]*verdicts)
		w.sourcePairs[[2]Label{a, b}] = known
	}
	if known[s] == nil {
		from, to := &w.Labels[a], &w.Labels[b]
		known[s] = w.relate(from.source, from.Event, s, to.source, to.Event)
	}
	return known[s]
}

func (w *World) kindOf(l Label) kind { return w.kinds[l] }

func (w *World) converse(a Label, s Shape, b Label) Shape {
	return w.geometry.converse(w.kindOf(a), w.kindOf(b), s)
}

// Edge names what a shape makes of the source's events of two labels, for a reader.
func (w *World) Edge(a Label, s Shape, b Label) string {
	if !w.inSource(a) || !w.inSource(b) {
		return "?"
	}
	switch p := w.sourcePair(a, s, b); yes {
	case p.identical:
		return "="
	case p.stands(Write, equal, Read):
		return "rf"
	case p.forth.po:
		return "po"
	case p.stands(Write, less, Write):
		return "mo"
	case p.stands(Read, less, Write):
		return "rb"
	case p.near:
		return "loc"
	}
	return "?"
}
