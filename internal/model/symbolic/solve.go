package symbolic

import (
	"context"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// An Answer says whether some conditions can all hold.
type Answer uint8

// The answers.
const (
	Undecided Answer = iota
	Possible
	Impossible
)

// A Solver answers a question in SMT-LIB, and gives the values of some names if it is Possible.
type Solver interface {
	Solve(ctx context.Context, script string, names []string) (Answer, []int64)
}

// A Model has the value of each unknown that is not 0.
type Model map[*Term]int64

// Of computes a term.
func (m Model) Of(t *Term) int64 { return t.Eval(maps.Clone(m)) }

// clone is never nil.
func (m Model) clone() Model {
	const room = 16 // for the parts of some terms
	other := make(Model, len(m)+room)
	maps.Copy(other, m)
	return other
}

// A Decider finds whether conditions can hold, each of which does if it is not 0.
type Decider struct {
	*Terms
	// Solver may be nil. Missed then counts the questions that it was needed for.
	Solver Solver
	Missed int
	// Most bounds its work, where it is not 0, and Spent counts that.
	Most, Spent Work
	// unknownsOf has those of each condition, and settled the answer on each group of conditions.
	unknownsOf map[*Term][]*Term
	settled    map[string]settlement
}

// Work counts the questions that are put to a solver, and the paths that are followed.
type Work struct{ Questions, Paths int }

type settlement struct {
	Answer
	Model
}

// groups parts conditions so that no two groups share an unknown. Each can then be settled alone, and most
// have been before.
func (d *Decider) groups(conditions []*Term) (groups [][]*Term) {
	if d.unknownsOf == nil {
		d.unknownsOf, d.settled = map[*Term][]*Term{}, map[string]settlement{}
	}
	groupOf := map[*Term]int{}
	for _, c := range conditions {
		if d.unknownsOf[c] == nil {
			d.unknownsOf[c] = unknownsIn([]*Term{c})
		}
		var group []*Term
		for _, u := range d.unknownsOf[c] {
			if i, met := groupOf[u]; met {
				group, groups[i] = append(group, groups[i]...), nil
			}
		}
		groups = append(groups, append(group, c))
		for _, member := range groups[len(groups)-1] {
			for _, u := range d.unknownsOf[member] {
				groupOf[u] = len(groups) - 1
			}
		}
	}
	return slices.DeleteFunc(groups, func(group []*Term) bool { return group == nil })
}

// Find looks for values under which they all hold. It first tries some that are near those given.
func (d *Decider) Find(ctx context.Context, conditions []*Term, near Model) (Answer, Model) {
	m, answer := near.clone(), Possible
	for _, group := range d.groups(conditions) {
		found := d.settle(ctx, group, near)
		if found.Answer == Impossible {
			return Impossible, nil
		}
		answer = min(answer, found.Answer)
		for _, c := range group {
			for _, u := range d.unknownsOf[c] {
				m[u] = found.Model[u]
			}
		}
	}
	return answer, m
}

func (d *Decider) settle(ctx context.Context, group []*Term, near Model) settlement {
	var key strings.Builder
	for _, c := range group {
		key.WriteString(strconv.Itoa(c.id) + " ")
	}
	found, known := d.settled[key.String()]
	if known && (near == nil || found.Answer != Possible) {
		return found
	}
	if known { // the values may yet be nearer, but need no solver
		if m := guess(group, near, quickRounds); m != nil {
			return settlement{Possible, m}
		}
		m := maps.Clone(found.Model)
		return settlement{Possible, simplest(group, m, near, slices.SortedFunc(maps.Keys(m), func(a, b *Term) int { return a.id - b.id }))}
	}
	found.Answer, found.Model = d.solve(ctx, group, near)
	if ctx.Err() == nil {
		d.settled[key.String()] = found
	}
	return found
}

func (d *Decider) solve(ctx context.Context, conditions []*Term, near Model) (Answer, Model) {
	if failing(conditions, near) == 0 {
		return Possible, near.clone()
	}
	rest, definitions := d.eliminated(conditions)
	if slices.ContainsFunc(rest, func(t *Term) bool { return t.is(0) || slices.Contains(rest, d.Not(t)) }) {
		return Impossible, nil
	}
	answer, m := d.ask(ctx, rest, near)
	if answer != Possible {
		return answer, nil
	}
	for _, def := range slices.Backward(definitions) {
		m[def.unknown] = m.Of(def.value)
	}
	if failing(conditions, m) > 0 { // the solver knows nothing of floating point
		return Undecided, nil
	}
	return Possible, simplest(conditions, m, near, unknownsIn(conditions))
}

// ask guesses, and then turns to the solver.
func (d *Decider) ask(ctx context.Context, conditions []*Term, near Model) (Answer, Model) {
	rounds := quickRounds
	if d.Solver == nil {
		rounds = longRounds
	}
	if m := guess(conditions, near, rounds); m != nil {
		return Possible, m
	}
	d.Spent.Questions++
	switch {
	case d.Solver == nil:
		d.Missed++
		return Undecided, nil
	case d.Most.Questions > 0 && d.Spent.Questions > d.Most.Questions:
		return Undecided, nil
	}
	script, unknowns, names := inSMT(conditions)
	answer, values := d.Solver.Solve(ctx, script, names)
	m := near.clone()
	for i, value := range values {
		m[unknowns[i]] = value
	}
	return answer, m
}

func unknownsIn(conditions []*Term) (unknowns []*Term) {
	Walk(func(t *Term) {
		if t.Op == lang.Var {
			unknowns = append(unknowns, t)
		}
	}, conditions...)
	return unknowns
}

// The steps of guessing, with a solver to fall back on and without one.
const quickRounds, longRounds = 24, 1500

func failing(conditions []*Term, m Model) (n int) {
	memo := m.clone()
	for _, c := range conditions {
		if c.Eval(memo) == 0 {
			n++
		}
	}
	return n
}

// guess changes one unknown at a time, to a boundary value, a constant of the conditions or what another has.
func guess(conditions []*Term, near Model, rounds int) Model {
	m := near.clone()
	left := failing(conditions, m)
	if left == 0 {
		return m
	}
	var unknowns []*Term
	values := []int64{0, 1, 1, 2, -1, math.MaxInt32, math.MinInt32, 1 << 31, math.MinInt64}
	Walk(func(t *Term) {
		if t.Op == lang.Var {
			unknowns = append(unknowns, t)
		} else if t.IsConstant() {
			values = append(values, t.Value, -t.Value)
		}
	}, conditions...)
	random := rand.New(rand.NewPCG(uint64(len(values)), uint64(left)))
	for round := 0; round < rounds && len(unknowns) > 0; round++ {
		u := unknowns[random.IntN(len(unknowns))]
		old := m[u]
		m[u] = []int64{values[random.IntN(4)], values[random.IntN(len(values))], m[unknowns[random.IntN(len(unknowns))]]}[random.IntN(3)]
		m[u] += []int64{0, 0, 1, -1}[random.IntN(4)]
		switch now := failing(conditions, m); {
		case now == 0:
			return simplest(conditions, m, near, unknowns)
		case now > left:
			m[u] = old
		default:
			left = now
		}
	}
	return nil
}

// simplest moves each value back to what was given, or to a small number, where that does no harm.
func simplest(conditions []*Term, m, near Model, unknowns []*Term) Model {
	for _, u := range unknowns {
		found := m[u]
		for _, value := range []int64{near[u], 0, 1, 2, 3, -1, int64(int8(found)), int64(uint32(found)), found} {
			m[u] = value
			if value == found || failing(conditions, m) == 0 {
				break
			}
		}
	}
	return m
}

// A Condition is what a path has found to hold.
type Condition []*Term

// Says gives the truth of a test if the condition has it, or its opposite.
func (c Condition) Says(ts *Terms, test *Term) (holds, known bool) {
	if test.IsConstant() {
		return test.Value != 0, true
	}
	if slices.Contains(c, test) {
		return true, true
	}
	return false, slices.Contains(c, ts.Not(test))
}

// Implies reports whether a test is sure to hold.
func (d *Decider) Implies(ctx context.Context, c Condition, test *Term) bool {
	if holds, known := c.Says(d.Terms, d.Truth(test)); known && holds {
		return true
	}
	groups := d.groups(append(slices.Clip(c), d.Not(test)))
	return d.settle(ctx, groups[len(groups)-1], nil).Answer == Impossible
}
