package symbolic

import (
	"context"
	"errors"
	"iter"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Function is the code of an open one, with what it may read for itself.
type Function struct {
	Code []lang.Stmt
	// Arguments has their values, and Results counts its own.
	Arguments []*Term
	Results   int
	// Constants has the bytes of each, by the address of the first.
	Constants map[int64][]byte
}

// A Reader says what the events of one path read. Without one, each reads an unknown.
type Reader interface {
	// Read fills in an event that is about to join the path. It reports whether the path goes on.
	Read(p *Path, e *Event) bool
	// Succeeds says whether a weak compare-and-swap does, if it has read what it expects.
	Succeeds(e *Event) bool
}

// A Search lists the paths of a function.
type Search struct {
	*Decider
	*Function
	// Rounds bounds those of a loop in which the path has made a choice.
	Rounds int
	// Given holds from the start.
	Given Condition
	// NewReader, if set, gives that of each path.
	NewReader func() Reader
	// Checks has each choice tried for whether it can be made. Otherwise that starts once there are many paths.
	Checks bool
	// StopsAtTraps makes each test for undefined behaviour a choice, a null pointer's too.
	StopsAtTraps bool
}

// Limits on a search.
const (
	maxPaths   = 1024
	maxSteps   = 100_000
	maxEvents  = 1024
	fewPaths   = 24
	maxEntries = 256
)

// The reasons for which a search stops short.
var (
	ErrPaths = errors.New("it has too many paths")
	ErrTime  = errors.New("the time ran out")
	ErrLong  = errors.New("a path is too long")
	ErrOwn   = errors.New("it indexes its stack or a large table")
)

// A runner follows one path. It replays the choices of a trail, and then makes the first of each new one.
type runner struct {
	*Search
	ctx context.Context
	*Path
	reader Reader
	trail  []choice
	chosen int
	regs   map[string]value
	steps  int
	// failures counts the updates that have failed, and reserved is the exclusive load that is open.
	failures int
	reserved *Event
	tested   []*Event
	own      []*ownObject
	// escaped has the allocations that others can reach, by their number. err stops the search.
	escaped map[int]bool
	err     error
	// unknowns are used again by each path, so that paths which start alike have the same terms.
	unknowns *[]*Term
	taken    int
}

type choice struct{ way, last bool }

// A value is a term, with the reads that it was computed from.
type value struct {
	*Term
	from []*Event
}

// errEscapes has a path followed again.
var errEscapes = errors.New("an address escapes")

// Paths yields each, with its reader. It ends with an error if it cannot list them all.
func (s *Search) Paths(ctx context.Context) iter.Seq2[*Followed, error] {
	return func(yield func(*Followed, error) bool) {
		var trail []choice
		var unknowns []*Term
		search, escaped := *s, map[int]bool{}
		for count := 0; ; count++ {
			search.Checks = s.Checks || count >= fewPaths && s.Solver != nil
			r := &runner{Search: &search, ctx: ctx, trail: trail, escaped: escaped, unknowns: &unknowns}
			r.follow()
			if errors.Is(r.err, errEscapes) { // what it read of that object may now be a choice
				trail = nil
				continue
			}
			s.Spent.Paths++
			if count >= maxPaths || s.Most.Paths > 0 && s.Spent.Paths > s.Most.Paths {
				r.err = ErrPaths
			}
			if ctx.Err() != nil {
				r.err = ErrTime
			}
			if r.err != nil {
				yield(nil, r.err)
				return
			}
			if !yield(&Followed{r.Path, r.reader}, nil) {
				return
			}
			for trail = r.trail; len(trail) > 0 && trail[len(trail)-1].last; {
				trail = trail[:len(trail)-1]
			}
			if len(trail) == 0 {
				return
			}
			trail[len(trail)-1] = choice{way: false, last: true}
		}
	}
}

// Followed is a path with its reader.
type Followed struct {
	*Path
	Reader Reader
}

func (r *runner) follow() {
	r.Path, r.regs = &Path{Condition: slices.Clone(r.Given)}, map[string]value{}
	if r.NewReader != nil {
		r.reader = r.NewReader()
	}
	for i, t := range r.Arguments {
		r.regs[program.Argument(i)] = value{Term: t}
	}
	if r.block(r.Code) != goesOn {
		return
	}
	for i := range r.Function.Results {
		r.Results = append(r.Results, r.publish(r.eval(lang.Reg(program.Result(i))), Passed))
	}
}

// A flow says where a statement leaves the path.
type flow uint8

const (
	goesOn flow = iota
	breaks
	continues
	ends
)

func (r *runner) block(code []lang.Stmt) flow {
	for i := range code {
		r.steps++
		if r.steps > maxSteps || len(r.Events) > maxEvents {
			r.err = ErrLong
		}
		if r.steps%64 == 0 && r.ctx.Err() != nil {
			r.err = ErrTime
		}
		if r.err != nil || r.End != Returned {
			return ends
		}
		if f := r.statement(&code[i]); f != goesOn {
			return f
		}
	}
	if r.err != nil || r.End != Returned {
		return ends
	}
	return goesOn
}

func (r *runner) statement(s *lang.Stmt) flow {
	switch s.Op {
	case lang.Assign:
		v := r.eval(s.Value)
		if s.Reg == lang.Undefined {
			r.trapIf(use(v, Used))
		}
		r.regs[s.Reg] = v
	case lang.If:
		cond := r.eval(s.Value)
		if !s.Inner {
			r.test(cond)
		}
		if r.decide(cond.Term) {
			return r.block(s.Body)
		}
		return r.block(s.Else)
	case lang.While:
		return r.loop(s)
	case lang.Break:
		return breaks
	case lang.Continue:
		return continues
	case lang.Fence:
		r.add(&Event{Kind: Fence, Stmt: s, Mode: s.Mode, Tested: r.tested})
	case lang.AnyRun:
		r.call(s)
	case lang.Alloc:
		r.allocate(s)
	case lang.Skip:
	default:
		r.access(s)
	}
	return goesOn
}

// maxIdle bounds the rounds of a loop in which nothing is chosen.
const maxIdle = 200

func (r *runner) loop(s *lang.Stmt) flow {
	for all, counted := 0, 0; r.decide(r.test(r.eval(s.Value))); all++ {
		chosen, failures := r.chosen, r.failures
		r.MostRounds = max(r.MostRounds, all)
		after := r.block(s.Body)
		r.ChoseLate = r.ChoseLate || r.chosen > chosen && all >= r.Rounds
		switch after {
		case ends:
			return ends
		case breaks:
			if all > 0 {
				r.Repeated = append(r.Repeated, s)
			}
			return goesOn
		}
		if r.chosen > chosen {
			counted++
		}
		if counted >= r.Rounds || all >= maxIdle {
			r.End, r.Loop = Cut, s
			r.Retries = r.failures > failures
			return ends
		}
	}
	return goesOn
}

func (r *runner) trapIf(t *Term) {
	switch {
	case t.is(0):
	case t.IsConstant() || r.StopsAtTraps && r.decide(t):
		r.End = Trapped
	case !r.StopsAtTraps:
		r.Traps = append(r.Traps, r.Truth(t))
	}
}

// test is for the condition of a branch.
func (r *runner) test(cond value) *Term {
	r.tested = merged(r.tested, cond.from)
	return use(cond, Used)
}

func use(v value, how Use) *Term {
	for _, e := range v.from {
		e.Use = max(e.Use, how)
	}
	return v.Term
}

func merged(a, b []*Event) []*Event {
	for _, e := range b {
		if !slices.Contains(a, e) {
			a = append(slices.Clip(a), e)
		}
	}
	return a
}

// unknown gives the next of the path.
func (r *runner) unknown() *Term {
	if r.taken == len(*r.unknowns) {
		*r.unknowns = append(*r.unknowns, r.Unknown())
	}
	r.taken++
	return (*r.unknowns)[r.taken-1]
}

func (r *runner) junk() *Term {
	r.Junk = append(r.Junk, r.unknown())
	return r.Junk[len(r.Junk)-1]
}

func (r *runner) eval(e *lang.Expr) value {
	switch e.Op {
	case lang.Const:
		return value{Term: r.Int(e.Value)}
	case lang.Var:
		v, isSet := r.regs[e.Name.ID]
		if !isSet && strings.HasPrefix(e.Name.ID, program.JunkPrefix) {
			v.Term = r.junk()
			r.regs[e.Name.ID] = v
		} else if !isSet {
			v.Term = r.Int(0)
		}
		return v
	case lang.Freeze:
		frozen := r.eval(e.X).Term
		Walk(func(t *Term) { r.Junk = slices.DeleteFunc(r.Junk, func(junk *Term) bool { return junk == t }) }, frozen) // it is one value from now on
		return value{Term: frozen}
	}
	a, b := r.eval(e.X), value{}
	if e.Y != nil {
		b = r.eval(e.Y)
	}
	return value{r.Apply(e.Op, a.Term, b.Term), merged(a.from, b.from)}
}

// choose takes one way now, and leaves the other to a later path. only, if set, says which can be taken.
func (r *runner) choose(only func() choice) bool {
	if r.chosen == len(r.trail) {
		next := choice{way: true}
		if only != nil {
			next = only()
		}
		r.trail = append(r.trail, next)
	}
	r.chosen++
	return r.trail[r.chosen-1].way
}

func (r *runner) decide(t *Term) bool {
	test := r.Truth(t)
	if holds, known := r.Says(r.Terms, test); known {
		return holds
	}
	holds := r.choose(func() choice {
		switch {
		case r.Checks && r.Implies(r.ctx, r.Condition, test):
			return choice{way: true, last: true}
		case r.Checks && r.Implies(r.ctx, r.Condition, r.Not(test)):
			return choice{way: false, last: true}
		}
		return choice{way: true}
	})
	if !holds {
		test = r.Not(test)
	}
	r.Condition = append(r.Condition, test)
	return holds
}
