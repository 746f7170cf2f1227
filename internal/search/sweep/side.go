package sweep

import (
	"context"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A side holds the candidates of one program of a sketch. They are the same under
// every assignment of modes, and only the model's judgement of them differs.
type side struct {
	*relation.Wiring
	model    *engine.Model
	explorer *engine.Explorer
	result   engine.Result
	factors  []law.Factor
	// past follows the last relation that a path has, and tagOf gives the tag of an event.
	past  cat.Base
	tagOf func(s *lang.Stmt, writes bool) int16
	// program and names are those of the candidates.
	program    *lang.Program
	names      []lang.Name
	paths      []path
	candidates []candidate
	// words spells the paths and the candidates.
	words  []uint64
	states engine.States
	// certain says, for each state, that a sequentially consistent execution has it,
	// and that the model is proved to accept those.
	certain []bool
	memo    memo
	// frame and varied describe what the wiring has, by its entries in the memo.
	frame                 relation.Frame
	varied                []relation.Varied
	wiredPath, wiredEntry int
	// met is the explorer's number for the latest path, and visit is add.
	met   int
	visit func(*engine.Candidate) bool
}

// A path is spelt by its sets, the rows of its relations, and the tag under which a factor
// may give each event its mode.
type path struct {
	events, words int
	// entry is its number in the memo, or -1 until that is needed.
	entry int
}

const sets = int(cat.PO)

// A candidate is spelt by the rows of rf and of co.
type candidate struct {
	// state is -1 if it did not finish.
	path, state, words int
	certain            bool
}

func newSide(c *relation.Circuit, m *engine.Model) *side {
	s := &side{Wiring: relation.NewWiring(c, m.Graph), model: m, explorer: m.NewExplorer()}
	s.visit = s.add
	s.past, s.tagOf = cat.Pair, modeTag
	if m.Machine != nil {
		s.past, s.tagOf = cat.Use, machineTag
	}
	return s
}

// forget drops the wires, when the circuit is reset for some factors.
func (s *side) forget(factors []law.Factor) {
	s.factors = factors
	s.memo.reset()
	s.wiredPath, s.wiredEntry = -1, -1
	for i := range s.paths {
		s.paths[i].entry = -1
	}
}

// enumerate lists the candidates of a query, without asking the model about any.
func (s *side) enumerate(ctx context.Context, q engine.Query) error {
	if q.Program == s.program && slices.Equal(q.Names, s.names) {
		return nil
	}
	s.program, s.names = nil, append(s.names[:0], q.Names...)
	s.paths = s.paths[:0]
	s.candidates = s.candidates[:0]
	s.words = s.words[:0]
	s.certain = s.certain[:0]
	s.states.Reset(len(q.Names))
	s.met = -1
	q.Visit = s.visit
	q.Few = true
	err := s.explorer.Explore(ctx, q, &s.result)
	if err == nil {
		s.program = q.Program
	}
	return err
}

// add notes the explorer's candidate, and asks for more.
func (s *side) add(x *engine.Candidate) bool {
	if x.Path() != s.met {
		s.met = x.Path()
		s.addPath(x)
	}
	c := candidate{path: len(s.paths) - 1, state: -1, words: len(s.words), certain: s.model.SC && x.IsSC()}
	if x.Finished() {
		c.state = s.states.Add(x.State(), 1)
		if c.state == len(s.certain) {
			s.certain = append(s.certain, false)
		}
		s.certain[c.state] = s.certain[c.state] || c.certain
	}
	s.candidates = append(s.candidates, c)
	s.words = append(append(s.words, x.Rel(cat.RF)[:x.N]...), x.Rel(cat.CO)[:x.N]...)
	return true
}

func (s *side) addPath(x *engine.Candidate) {
	s.paths = append(s.paths, path{events: x.N, words: len(s.words), entry: -1})
	s.words = append(s.words, x.Sets[:]...)
	for b := cat.PO; b < s.past; b++ {
		s.words = append(s.words, x.Rel(b)[:x.N]...)
	}
	for e := range x.N {
		s.words = append(s.words, uint64(s.tagOf(x.Stmt(e), x.Sets[cat.W]>>e&1 != 0)))
	}
}

func modeTag(s *lang.Stmt, writes bool) int16 {
	switch {
	case s == nil:
		return 0
	case s.FailMode != lang.NoMode && !writes:
		return -s.Tag
	}
	return s.Tag
}
