package compiled

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/generate/functions"
	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/validate"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A brood is the functions of one stride. They come in generations, and a part of each is made by varying
// the earlier ones whose events changed in a rare way. It starts afresh, so that a case depends on its seed and
// its number alone, and not on what other workers have met.
type brood struct {
	number uint64
	random *rand.Rand
	// specimens has those so far, of which the first have been compared with their sources.
	specimens []*specimen
	compared  int
	// met counts the specimens with each edit, and with each kind of doubt.
	met map[string]int
}

// A specimen is a generated function, with what has become of it.
type specimen struct {
	*functions.Function
	// text is the file that it was compiled in, and names has its own functions there.
	text  string
	names []string
	// unit is nil if the compiler failed. One of those that it failed on has the failure.
	unit    *validate.Unit
	failure *cc.Failure
	// edits names the ways in which its events changed, and kinds those in which they could not be proved right.
	edits, kinds []string
}

// generations has their sizes. The first is small, so that a common bug shows at once.
var generations = []int{64, 192, 256, 256, 256}

// An edit is rare until so many functions of a brood have had it. Each of those gets so many children.
const rare, children = 2, 4

// The first function with a kind of doubt gets mostContexts, and each later one half as many, down to leastContexts.
const mostContexts, leastContexts = 72, 12

func (t *Tester) dialect() functions.Dialect {
	c := t.compiler
	return functions.Dialect{
		Language: map[cc.Language]functions.Language{cc.Rust: functions.Rust, cc.IR: functions.IR}[c.Language],
		Extremes: c.Dialect.Extremes, Triple: c.Triple, Kernel: t.theory.IsKernels(),
		Assembly: c.Dialect.X86 && !t.theory.IsKernels() && (hasUsualModel(c, t.Subject) || t.Accepts(lang.Store, lang.NT)),
	}
}

// function does the n-th case.
func (s *Supply) function(ctx context.Context, seed, n uint64, report *campaign.Report) error {
	at := int(n % Stride)
	if b := s.brood; b == nil || b.number != n/Stride || b.compared > at {
		s.brood = &brood{number: n / Stride, random: rand.New(rand.NewPCG(sample.Mix(seed, n/Stride), 0)), met: map[string]int{}}
	}
	for b := s.brood; ctx.Err() == nil; b.compared++ { // a campaign that goes on must first catch up
		if b.compared == len(b.specimens) {
			if err := s.breed(ctx, report); err != nil || ctx.Err() != nil {
				return err
			}
		}
		if b.compared == at {
			b.compared++
			return s.examine(ctx, b.specimens[at], report)
		}
		s.catchUp(ctx, b.specimens[b.compared])
	}
	return nil
}

// catchUp learns the kinds of a specimen that has been counted, with whatever went wrong with it.
func (s *Supply) catchUp(ctx context.Context, one *specimen) {
	defer func() { _ = recover() }()
	if one.unit != nil {
		_, _ = s.compareInBrood(ctx, one)
	}
}

// breed adds a generation, compiled.
func (s *Supply) breed(ctx context.Context, report *campaign.Report) error {
	b, d := s.brood, s.dialect()
	size, sum := 0, 0
	for i := 0; sum <= len(b.specimens); i++ {
		size = generations[i]
		sum += size
	}
	var list []*functions.Function
	for _, parent := range slices.Backward(b.specimens) {
		isRare := slices.ContainsFunc(parent.edits, func(edit string) bool { return b.met[edit] < rare })
		for i := 0; isRare && i < children && len(list) < size/4; i++ {
			list = append(list, d.Vary(parent.Function, b.random))
		}
	}
	for len(list) < size {
		list = append(list, d.Draw(b.random))
	}
	generation := s.written(list)
	b.specimens = append(b.specimens, generation...)
	err := s.watched(ctx, generation[0].text, func(ctx context.Context) error { return s.translate(ctx, generation, cc.Whole) })
	failure, failed := errors.AsType[*cc.Failure](err)
	switch {
	case failed && ctx.Err() != nil:
		s.complain(report, failure)
	case failed:
		effort := max(size, salvageEffort)
		return s.sift(ctx, generation, failure, &effort)
	case ctx.Err() == nil:
		return err
	}
	return nil
}

// written gives the specimens of one file.
func (t *Tester) written(list []*functions.Function) (specimens []*specimen) {
	file := t.dialect().Write(list...)
	for i, f := range list {
		specimens = append(specimens, &specimen{Function: f, text: file.Text, names: file.Names[i]})
	}
	return specimens
}

// translate compiles the specimens of one file, and gives each its unit.
func (t *Tester) translate(ctx context.Context, specimens []*specimen, size cc.Size) error {
	t.Functions += uint64(len(specimens))
	unit, err := t.unitOf(ctx, specimens[0].text, size)
	for i := 0; i < len(specimens) && err == nil; i++ {
		specimens[i].unit = unit.Only(specimens[i].names)
	}
	return err
}

// sift compiles what it can of some specimens on which the compiler has failed, by halving them. It leaves
// out the rest once its effort is spent.
func (t *Tester) sift(ctx context.Context, specimens []*specimen, failure *cc.Failure, effort *int) error {
	if failure.Slow() {
		*effort -= max(slowRun, *effort/4)
	}
	if len(specimens) == 1 || *effort <= 0 {
		specimens[0].failure = failure
		return nil
	}
	for half := range slices.Chunk(specimens, (len(specimens)+1)/2) {
		var list []*functions.Function
		for _, one := range half {
			list = append(list, one.Function)
		}
		for i, again := range t.written(list) {
			*half[i] = *again
		}
		if *effort <= 0 {
			break
		}
		*effort--
		err := t.translate(ctx, half, cc.Part)
		if failure, failed := errors.AsType[*cc.Failure](err); failed {
			err = t.sift(ctx, half, failure, effort)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// compareInBrood also notes the kinds of change that a specimen has.
func (s *Supply) compareInBrood(ctx context.Context, one *specimen) (*validate.Comparison, error) {
	c, err := s.compareFunction(ctx, one.unit, one.names[0], mostContexts)
	if err != nil {
		return nil, err
	}
	one.edits, one.kinds = c.Edits(), c.Kinds()
	for _, kind := range slices.Concat(one.edits, one.kinds) {
		s.brood.met[kind]++
	}
	return c, nil
}

// The reasons for which a function is unknown, beside an instruction that cannot be read.
const (
	tooSlow   = "a function took too long"
	noContext = "no context of a function could be judged"
)

// examine searches a function if its events have changed.
func (s *Supply) examine(parent context.Context, one *specimen, report *campaign.Report) error {
	if one.unit == nil {
		s.complain(report, one.failure)
		return nil
	}
	ctx, stop := context.WithTimeout(parent, functionTime)
	defer stop()
	report.Sizes.Add(one.Events(), 1)
	c, err := s.compareInBrood(ctx, one)
	if err != nil {
		report.Unread(emitted.Opcode(err))
		return nil
	}
	if c.IsUnchanged() {
		report.Count(oracle.Sound)
		return nil
	}
	contexts := leastContexts
	if s.theory.IsKernels() { // a lost dependency leaves no doubt to go by
		contexts = mostContexts
	}
	for _, kind := range one.kinds {
		contexts = max(contexts, mostContexts>>min(s.brood.met[kind]-1, 8))
	}
	result, failure := c.Search(ctx, contexts)
	switch {
	case failure != nil:
		return s.refuted(parent, &culprit{one, failure, failure.Change(context.WithoutCancel(ctx))}, report)
	case result.Verdict != validate.Unknown:
		report.Count(oracle.Sound)
		return nil
	case ctx.Err() != nil:
		report.Because(tooSlow)
	default:
		report.Because(noContext)
	}
	report.Count(oracle.Unknown)
	return nil
}
