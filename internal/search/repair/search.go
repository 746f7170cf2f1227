package repair

import (
	"cmp"
	"context"
	"crypto/sha256"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/fencepost-fuzz/fencepost/internal/generate/mutate"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/regress"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

type search struct {
	Plan
	evidence
	deadline time.Time
	// seen has the hash of each text that has been tried.
	seen map[[sha256.Size]byte]bool
	// hopeful are the candidates that mend more than their parents do, and have not been edited further.
	hopeful  []*candidate
	repairs  []*Repair
	progress Extent
}

// A candidate is the model with some edits.
type candidate struct {
	text  string
	edits []string
	size  int
	// model is nil if the text is of no use, and for a candidate that waits.
	model *oracle.Model
	standing
}

func (s *search) extent() Extent {
	e := s.progress
	e.Tried, e.Counterexamples = slices.Clone(e.Tried), len(s.faults)+len(s.breaks)
	return e
}

// run edits the model once in every way, and then goes on from the most hopeful result.
func (s *search) run(ctx context.Context) error {
	parent := &candidate{text: s.Model.Text(), model: s.Model}
	if len(s.faults) == 0 {
		if err := s.confirm(ctx, parent); err != nil || len(s.repairs) > 0 {
			return err
		}
	}
	for {
		if err := s.expand(ctx, parent); err != nil || s.isLate(ctx) {
			return err
		}
		s.progress.EverySingleEdit = true
		if len(s.hopeful) == 0 || slices.ContainsFunc(s.repairs, (*Repair).IsWhole) {
			return nil
		}
		parent = slices.MinFunc(s.hopeful, func(a, b *candidate) int {
			return cmp.Or(len(a.left)-len(b.left), a.broken-b.broken, a.size-b.size)
		})
		s.hopeful = slices.DeleteFunc(s.hopeful, func(c *candidate) bool { return c == parent })
	}
}

// isLate reports whether there would be no time to confirm a repair.
func (s *search) isLate(ctx context.Context) bool {
	return ctx.Err() != nil || time.Until(s.deadline) < s.Time/confirmShare
}

// batch is how many candidates are screened at once. Those of the next meet what these have taught.
const batch = 64

func (s *search) expand(ctx context.Context, parent *candidate) error {
	parent.model = s.load(parent.text)
	if parent.model == nil {
		return nil
	}
	parent.standing = s.screen(ctx, parent.model)
	file := mutate.Parse(parent.text)
	for edits := range slices.Chunk(s.edits(file), batch) {
		var children []*candidate
		for _, e := range edits {
			c := &candidate{text: file.Apply(e), edits: append(slices.Clone(parent.edits), e.String()), size: parent.size + e.Size}
			if hash := sha256.Sum256([]byte(c.text)); !s.seen[hash] && !s.isOutdone(c.size, nil, nil) {
				s.seen[hash] = true
				children = append(children, c)
			}
		}
		s.screenAll(ctx, children)
		for _, c := range children {
			if s.isLate(ctx) {
				return nil
			}
			if err := s.consider(ctx, c, parent); err != nil {
				return err
			}
		}
		if s.Watch != nil {
			s.Watch(s.extent())
		}
	}
	return nil
}

// edits come smallest first. But there are few clauses to borrow and few slips to undo, and they often help, so those lead.
func (s *search) edits(file *mutate.Model) []mutate.Edit {
	var library []*mutate.Model
	for _, name := range oracle.Builtins() {
		if m, err := oracle.Load(name); err == nil && engine.Of(m).Machine == engine.Of(s.Model).Machine {
			library = append(library, mutate.Parse(m.Text()))
		}
	}
	bySize := func(edits []mutate.Edit) []mutate.Edit {
		slices.SortStableFunc(edits, func(a, b mutate.Edit) int { return a.Size - b.Size })
		return edits
	}
	return append(bySize(append(file.Borrowings(library), file.Mutations()...)), bySize(file.Variations())...)
}

// load gives nil for a text that does not compile, or that has other instructions than the model has.
func (s *search) load(text string) *oracle.Model {
	m, err := oracle.Parse(fileName(s.Model, text), []byte(text))
	if err != nil || engine.Of(m).Machine != engine.Of(s.Model).Machine || len(regress.Unshared(s.Model, m)) > 0 {
		return nil
	}
	return m
}

func (s *search) screenAll(ctx context.Context, candidates []*candidate) {
	var all errgroup.Group
	all.SetLimit(cmp.Or(max(0, s.Jobs), runtime.GOMAXPROCS(0)))
	for _, c := range candidates {
		all.Go(func() error {
			c.model = s.load(c.text)
			if c.model != nil {
				c.standing = s.screen(ctx, c.model)
			}
			return nil
		})
	}
	_ = all.Wait() // none fails
}

func (s *search) consider(ctx context.Context, c, parent *candidate) error {
	if c.model == nil {
		return nil
	}
	for len(s.progress.Tried) < len(c.edits) {
		s.progress.Tried = append(s.progress.Tried, 0)
	}
	s.progress.Tried[len(c.edits)-1]++
	if c.mended == 0 {
		return nil
	}
	err := s.confirm(ctx, c)
	if c.mended > parent.mended || c.mended == parent.mended && c.broken < parent.broken {
		s.hopeful = append(s.hopeful, c)
	}
	c.model = nil
	return err
}

// mostRepairs bounds the whole ones of one size.
const mostRepairs = 3

// isOutdone reports whether enough repairs are as good as one would be that has a size, leaves some faults and loses some laws.
func (s *search) isOutdone(size int, left []Fault, lost []string) bool {
	equals := 0
	for _, r := range s.repairs {
		other := &Repair{Size: size, Left: left, Lost: lost}
		switch {
		case !r.isAsGoodAs(other):
		case !other.isAsGoodAs(r), len(left)+len(lost) > 0:
			return true
		default:
			equals++
		}
	}
	return equals >= mostRepairs
}

func (r *Repair) isAsGoodAs(other *Repair) bool {
	if !isSubset(r.Left, other.Left) {
		return false
	}
	return cmp.Or(len(r.Left)-len(other.Left), len(r.Lost)-len(other.Lost), r.Size-other.Size) <= 0
}

func isSubset(a, b []Fault) bool {
	return !slices.ContainsFunc(a, func(f Fault) bool { return !slices.Contains(b, f) })
}

// keep drops the repairs that r outdoes.
func (s *search) keep(r *Repair) {
	s.repairs = slices.DeleteFunc(s.repairs, func(old *Repair) bool { return r.isAsGoodAs(old) && !old.isAsGoodAs(r) })
	s.repairs = append(s.repairs, r)
}
