package engine

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// An assessor adds candidates to a result. Asking the model is the dear part, so it first works out
// what a candidate would add. One whose state is known already is passed over, unless it may race.
type assessor struct {
	Candidate
	result *Result
	batch  batch
	bounds bounds
	// mayRace says that the current path alone does not rule out a race.
	mayRace bool
	// judged counts the candidates of this path that the model was asked about.
	judged int
}

// An outcome says what follows if a candidate is consistent.
type outcome uint8

const (
	nothingNew outcome = iota // unless it races
	finished
	hanging
	cutShort
	selfDependent
)

// assess computes a candidate's values, and judges it if the answer can matter.
func (x *assessor) assess() {
	x.spend()
	x.renew()
	if len(x.constraints) > 0 && !x.satisfies(x.constraints) {
		return
	}
	if len(x.strays) > 0 {
		x.discover() // the program is causal, so a circular candidate is inconsistent
		return
	}
	if x.stuck && !x.waitsInVain() {
		return
	}
	if x.uses.undefined != 0 && !x.guessesRace() {
		return
	}
	x.computeState()
	if x.model.SeesValues {
		x.compareValues()
	}
	trapped := (len(x.traps) > 0 || x.frees != 0) && x.Trapped()
	result, wanted := x.outcome()
	if !wanted {
		return
	}
	if x.query.Visit != nil {
		x.visit(result)
		return
	}
	if len(x.gaps) > 0 {
		x.judgeAbridged(result, trapped)
		return
	}
	mayBeUndefined := trapped && result != selfDependent
	if mayBeUndefined && !x.result.Undefined && x.consistent() {
		x.accept(nothingNew, nil, true)
	}
	if racy := x.mayRace && !x.result.Undefined; racy || result != nothingNew {
		x.judge(result, racy)
	}
}

// outcome says what the candidate would add if it were consistent. It is not wanted
// at all if the query's filter drops it.
func (x *assessor) outcome() (result outcome, wanted bool) {
	q := &x.query
	switch {
	case x.circular:
		return selfDependent, true
	case x.stuck:
		return hanging, true
	case x.lossy:
		return cutShort, true
	case x.cut: // its loop only waits, so a finished execution has whatever it has
		return nothingNew, true
	case q.Filter != nil && !x.passesFilter():
		return nothingNew, false
	case q.wantsOnlyStates() && (q.Known.Has(x.State()) || x.result.States.Has(x.State())):
		return nothingNew, true
	case x.abridging != nil && x.abridging.found.Has(x.State()):
		return nothingNew, true
	}
	return finished, true
}

func (x *assessor) passesFilter() bool {
	return x.query.Filter.Eval(func(n lang.Name) int64 { return x.state[slices.Index(x.names, n)] }) != 0
}

// choices calls next for each choice of the model's own orders, until it returns
// false or a limit is hit.
func (x *assessor) choices(next func() bool) {
	visit := func() bool {
		x.spend()
		return x.err == nil && next()
	}
	if x.large { // through an interface, each candidate would allocate
		x.largeRows.Choose(visit)
	} else {
		x.wordRows.Choose(visit)
	}
}

// visit hands the candidate to the query's visitor, once for each choice of orders.
func (x *assessor) visit(result outcome) {
	if result == selfDependent { // a visitor may vary the modes, so ask the model nothing
		x.result.SelfDependent = x.result.SelfDependent || !x.causal()
		return
	}
	x.choices(func() bool {
		if !x.query.Visit(&x.Candidate) {
			x.err = errDone
		}
		return true
	})
}

// consistent reports whether some choice of orders satisfies the axioms.
func (x *assessor) consistent() (holds bool) {
	x.choices(func() bool {
		holds = x.rows.All(x.model.Axioms)
		return !holds
	})
	return holds
}

// judge asks the model about a candidate in the cheapest way that is open: not at all,
// in a circuit, or in rows. racy says that a race would be news.
func (x *assessor) judge(result outcome, racy bool) {
	m := x.model
	if len(m.Orders) > 0 {
		x.choices(func() bool {
			if x.judgeInRows(result, racy, false) && !x.query.Count {
				result = nothingNew
			}
			return result != nothingNew || racy && !x.result.Undefined
		})
		return
	}
	flagged := x.query.Count && len(m.Flags) > 0
	sc := m.SC && x.IsSC()
	if sc && !racy && !flagged {
		x.accept(result, x.State(), false)
		return
	}
	x.judged++
	if x.judged == x.batch.threshold(x.N) && !flagged && !x.large && !m.IsTagged() {
		x.batch.compile(x)
	}
	if x.batch.ready {
		x.batch.add(x, result)
		return
	}
	x.rows.Refresh()
	x.judgeInRows(result, racy, sc)
}

// judgeInRows reports whether it accepted the candidate.
func (x *assessor) judgeInRows(result outcome, racy, knownConsistent bool) bool {
	m := x.model
	racy = racy && !x.rows.All(m.Races)
	showsNothing := !racy && result == nothingNew
	if showsNothing || !knownConsistent && !x.rows.All(m.Axioms) {
		return false
	}
	if x.query.Count && result == finished {
		x.result.Flags |= ^x.rows.Failing(m.Flags) & (1<<len(m.Flags) - 1)
	}
	x.accept(result, x.State(), racy)
	return true
}

// accept records a consistent execution of the current path.
func (x *assessor) accept(result outcome, state []int64, racy bool) {
	r := x.result
	switch result {
	case finished:
		r.States.Add(state, 1)
		if r.States.full(x.sharers()) {
			x.err = ErrStates
		}
	case hanging:
		r.Hangs = true
	case cutShort:
		r.CutShort = true
	case selfDependent:
		r.SelfDependent = true
		return // it may be no execution at all
	}
	switch {
	case !racy:
	case (x.cut || x.stuck) && !x.racesOutliveCuts():
		r.CutShort = true
	default:
		r.Undefined = true
		if x.query.UntilRace && x.err == nil {
			x.err = errDone
		}
	}
}
