package exhaust

import (
	"cmp"
	"context"
	_ "embed"
	"encoding/json"
	"iter"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/pipeline"
	"github.com/fencepost-fuzz/fencepost/internal/search/sweep"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// Task returns the search of every program of up to that many events, for a
// subject that is bound or failed to be.
func Task(l *law.Law, s *trial.Subject, skipped error, events int) campaign.Task {
	if skipped == nil && s.Sketcher == nil {
		skipped = textfile.Usagef("it is not covered by an exhaustive search, since %s", cmp.Or(s.Uncovered, "it is written in Go"))
	}
	if skipped == nil && l.Beyond != "" {
		skipped = textfile.Usagef("it fails on %s, which an exhaustive search does not cover; take %s-repaired", l.Beyond, l.Name)
	}
	if skipped == nil && sweep.Refusal(s) != nil {
		skipped = textfile.Usagef("an exhaustive search does not cover %v", sweep.Refusal(s))
	}
	task := campaign.Task{Law: l, Skipped: skipped, Levels: spaceOf(s, skipped).levels(events), NewWorker: func() campaign.Worker {
		searcher := newSearcher(s)
		return pipeline.Pipeline{Judge: searcher.Judge, Supplier: searcher}.Check
	}}
	if skipped == nil {
		task.Uncovered = s.Uncovered
		if s.Source.Machine != nil {
			task.Bounds = machineBounds
		} else if len(s.Fences) > 0 {
			task.Uncovered = "the search has none of the fences that the model names"
		}
	}
	return task
}

func spaceOf(s *trial.Subject, skipped error) space {
	if skipped != nil || s.Source.Machine == nil {
		return ofC
	}
	return space{machineKinds(s), s.Source.Machine}
}

// A searcher judges all the modes of a shape at once, and supplies only the cases that fail.
type searcher struct {
	pipeline.ByTheLaw
	space
	sweeper *sweep.Sweeper
	// skipsSplits says that both models are Separable.
	skipsSplits bool
	// small sketches the shapes of up to smallEvents, and large the others.
	small, large law.Sketcher
	// free lists the modes of each operation: of a statement that the target drops,
	// and of one that it keeps.
	free    [2][program.Ops][][]lang.Mode
	factors []law.Factor
}

// smallEvents is the size up to which even a proved change of modes is searched. That costs
// seconds, checks the proof, and gives every law some checks.
const smallEvents = 4

func newSearcher(subject *trial.Subject) *searcher {
	s := &searcher{ByTheLaw: pipeline.ByTheLaw{Judge: subject.NewJudge()}, sweeper: sweep.New(subject)}
	s.space, s.skipsSplits = spaceOf(subject, nil), s.Source.Separable() && s.Target.Separable()
	omit := law.Omissions{Splits: s.skipsSplits}
	s.small = s.Sketcher(omit)
	if s.Source == s.Target {
		omit.Strengthens = s.Source.Strengthens
	}
	s.large = s.Sketcher(omit)
	for op := range program.Ops {
		for _, m := range op.Modes() {
			if s.Accepts(op, m) {
				s.free[0][op] = append(s.free[0][op], []lang.Mode{m})
			}
			if s.Accepts(op, m) && s.Target.Accepts(op, m) {
				s.free[1][op] = append(s.free[1][op], []lang.Mode{m})
			}
		}
	}
	return s
}

// Cases goes through the shapes that have a number.
func (s *searcher) Cases(ctx context.Context, _, n uint64, r *campaign.Report) iter.Seq2[*trial.Case, error] {
	return func(yield func(*trial.Case, error) bool) {
		defer s.sweeper.Borrow()()
		more := true
		s.shapesOf(n, func(sh *shape) {
			if !more || ctx.Err() != nil {
				return
			}
			if c, err := s.shape(ctx, sh, r); c != nil || err != nil {
				more = yield(c, err)
			}
		})
	}
}

// shape gives an instance of one that fails, or nil. It may have millions, and one is enough.
func (s *searcher) shape(ctx context.Context, sh *shape, r *campaign.Report) (*trial.Case, error) {
	for sk := range s.sketches(sh) {
		if c, err := s.sketch(ctx, s.complete(sk), sh.n, r); c != nil || err != nil {
			return c, err
		}
	}
	return nil, nil
}

func (s *searcher) sketches(sh *shape) iter.Seq[law.Sketch] {
	switch {
	case s.machine != nil:
		return machineSketches(sh, s.skipsSplits)
	case sh.n > smallEvents:
		return s.large(sh.program())
	}
	return s.small(sh.program())
}

var singleTags = [MaxEvents + 1]int16{0, 1, 2, 3, 4, 5, 6, 7}

// complete gives a factor of its own to each statement of the source that has none.
func (s *searcher) complete(sk law.Sketch) *law.Sketch {
	var tied, kept uint64 // the tags that a factor has, and that the target has
	for _, f := range sk.Factors {
		for _, tag := range f.Tags {
			tied |= 1 << max(tag, 0)
		}
	}
	s.factors = append(s.factors[:0], sk.Factors...)
	sk.Target.Walk(func(_ int, st *lang.Stmt) { kept |= 1 << st.Tag })
	sk.Source.Walk(func(_ int, st *lang.Stmt) {
		if st.Op.Memory() && tied>>st.Tag&1 == 0 {
			s.factors = append(s.factors, law.Factor{Tags: singleTags[st.Tag:][:1], Rows: s.free[kept>>st.Tag&1][st.Op]})
		}
	})
	sk.Factors = s.factors
	return &sk
}

// sketch judges one in all its modes, and gives a case that refutes the law, or nil.
func (s *searcher) sketch(ctx context.Context, sk *law.Sketch, events int, r *campaign.Report) (failing *trial.Case, err error) {
	count := sweep.Count(sk.Factors)
	if count == 0 {
		return nil, nil
	}
	r.Begin(sk.Source, sk.Target)
	if err := s.sweeper.Load(ctx, sk, 0); err != nil {
		return nil, err
	}
	switch c, ruling := s.confirm(ctx, sk); {
	case ruling.Verdict == oracle.Unsound:
		failing = new(c)
		count-- // the pipeline counts this one
	case ruling.Verdict == oracle.Unknown, s.sweeper.SelfDependent():
		r.Unknown++
		r.Because(string(cmp.Or(ruling.Doubt, trial.SelfDependent)))
	}
	r.Checks += count
	r.Sizes.Add(events, count)
	return failing, nil
}

// confirm finds an unsound assignment whose program the law itself rewrites unsoundly, or
// else one that cannot be judged. A sketch knows no side conditions, so most unsound
// assignments of a sound law end here.
func (s *searcher) confirm(ctx context.Context, sk *law.Sketch) (c trial.Case, worst trial.Ruling) {
	var p *lang.Program
	for modes := range s.sweeper.Unsound() {
		if p == nil {
			p = sk.Source.Clone()
		}
		modes.Apply(p, sk.Factors)
		c, ruling := s.Failing(ctx, p, trial.Every, sk.Covers)
		if ruling.Verdict == oracle.Unsound || ctx.Err() != nil {
			return c, ruling
		}
		if ruling.Verdict == oracle.Unknown {
			worst = ruling
		}
	}
	return c, worst
}

//go:embed verified.json
var verified []byte

// Verified gives, for a built-in model, the number of events up to which each law
// is on record as having no counterexample. scripts/record.sh writes the record.
func Verified(model string) map[string]int {
	var record map[string]map[string]int
	if err := json.Unmarshal(verified, &record); err != nil {
		panic(err)
	}
	return record[model]
}
