// Package compiled tests a real compiler, as the law cc. It writes functions and whole programs, has
// them compiled, judges the output, and turns a failure into a bug report.
package compiled

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/durable"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/search/validate"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
	"github.com/fencepost-fuzz/fencepost/internal/write/csource"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// LawName is that of every compiler's law.
const LawName = "cc"

// SourceModel judges the C unless another is asked for. It promises only what every
// reading of the standard does, so that what it forbids is a bug by any account.
const SourceModel = "c-common"

// usualModel is that for C, and LLVM's own for what is read as IR.
func usualModel(c *cc.Compiler) string {
	if c.Language == cc.C {
		return SourceModel
	}
	return emitted.IR.Model
}

func hasUsualModel(c *cc.Compiler, s *trial.Subject) bool {
	return s.Source.Builtin && s.Source.Name == usualModel(c)
}

func theoryOf(ctx context.Context, c *cc.Compiler, s *trial.Subject) *validate.Theory {
	source := trial.Public(s.Source)
	if hasUsualModel(c, s) {
		source = nil
	}
	theory := validate.NewTheory(ctx, source)
	if s.Law.AgainstModel != nil {
		theory.Target = trial.Public(s.Target)
	}
	return theory
}

// Law says that a compiler adds no behaviour. It has no Apply: targets are made in batches.
func Law(c *cc.Compiler) *law.Law {
	covers := func(op lang.Op, m lang.Mode) bool {
		return m != lang.Named && (!m.Asm() || c.Dialect.X86) && (!op.Chooses() || c.Dialect.Extremes)
	}
	return &law.Law{
		Name: LawName, Brief: c.Command, Statement: c.Command + " (" + c.Version + ") adds no behaviour in its " + c.Target.Name,
		Kind: law.Compilation, From: usualModel(c), Against: c.Model, Machine: c.Target.Machine,
		Text: c.Command + "\n" + c.Version + "\n" + c.Target.Name,
		Bind: func(_, _ law.Accepts) law.Rewriter { return law.Rewriter{Covers: covers} },
	}
}

// A Tester tests one compiler under one model, on one goroutine. It must be closed.
type Tester struct {
	*trial.Judge
	compiler *cc.Compiler
	// These judge its functions. The workers are nil until there is one.
	theory         *validate.Theory
	quick, careful *validate.Worker
	// Functions counts those that it has had compiled.
	Functions uint64
	// unwritten is the first failure to write its files, which some callers cannot pass on.
	unwritten error
}

// budget bounds the search of one program. Loops of exclusives and of compare-exchange give a
// few programs millions of paths, and each of those would take the time of thousands of others.
const budget = 8_000

func newTester(c *cc.Compiler, s *trial.Subject, theory *validate.Theory) *Tester {
	own := *s
	own.Budget = budget
	return &Tester{Judge: own.NewJudge(), compiler: c, theory: theory}
}

// Close stops its solvers.
func (t *Tester) Close() {
	if t.quick != nil {
		t.quick.Close()
		t.careful.Close()
	}
}

// Under returns a tester that judges sources by a model.
func Under(ctx context.Context, c *cc.Compiler, m *oracle.Model) (*Tester, error) {
	s, err := trial.Bind(Law(c), engine.Of(m))
	if err != nil {
		return nil, err
	}
	return newTester(c, s, theoryOf(ctx, c, s)), nil
}

// CheckKernel refuses a compiler that cannot be tested under a model for Linux.
func CheckKernel(c *cc.Compiler) error {
	switch {
	case c.Language != cc.C:
		return textfile.Usagef("the kernel's model is one of C, which %s does not compile", c.Command)
	case c.Target == emitted.IR:
		return textfile.Usagef("%v", validate.ErrKernelIR)
	}
	return c.Readable()
}

// A Compiler is a command that has compiled something.
type Compiler = cc.Compiler

// Open tries a command, which is split into words as a shell would split it.
func Open(ctx context.Context, command string) (*Compiler, error) { return cc.Open(ctx, command) }

// A draft is a program with a way to write it, and a path for any helpers that its code calls.
type draft struct {
	program  *lang.Program
	spelling csource.Spelling
	helpers  emitted.Helpers
}

// A build is a draft in C, and once it is compiled, in the compiler's output.
type build struct {
	draft
	unit *csource.Unit
	// text is the whole file that it was compiled in.
	text   string
	linked *emitted.Linked
	// threads has those that have been read so far.
	threads []*emitted.Thread
	// respelt says that one of its failures has been tried in a plainer spelling.
	respelt bool
}

// write spells a draft, as the n-th of a file, or as the only one for 0.
func (t *Tester) write(d draft, n int) (*build, error) {
	prefix := ""
	if n > 0 {
		prefix = "p" + strconv.Itoa(n) + "_"
	}
	unit, err := csource.Write(d.program, d.spelling, t.compiler.Dialect, prefix)
	return &build{draft: d, unit: unit}, err
}

func textOf(builds []*build) string {
	var text strings.Builder
	for _, b := range builds {
		text.WriteString(b.unit.Text())
	}
	return text.String()
}

// compile puts some builds in one file.
func (t *Tester) compile(ctx context.Context, size cc.Size, builds ...*build) error {
	text := textOf(builds)
	for _, b := range builds {
		for _, thread := range b.unit.Threads {
			t.Functions += uint64(thread.Functions)
		}
	}
	out, err := t.compiler.Compile(ctx, text, size)
	if _, is := errors.AsType[*durable.Error](err); is {
		t.unwritten = cmp.Or(t.unwritten, err)
	}
	if err != nil {
		return err
	}
	for _, b := range builds {
		b.text = text
		b.link(out)
	}
	return nil
}

// alone compiles a draft in a file of its own.
func (t *Tester) alone(ctx context.Context, d draft) (*build, error) {
	b, err := t.write(d, 0)
	if err != nil {
		return nil, err
	}
	return b, t.compile(ctx, cc.Whole, b)
}

func (b *build) link(out *emitted.Output) {
	b.linked = b.unit.Link(out, b.helpers)
	b.threads = make([]*emitted.Thread, len(b.unit.Threads))
}

// otherPath gives the same output with the other path of the helpers, or nil if it calls none.
func (b *build) otherPath() *build {
	if !slices.ContainsFunc(b.threads, func(t *emitted.Thread) bool { return t != nil && t.CallsHelpers }) {
		return nil
	}
	other := *b
	other.helpers = b.helpers.Other()
	other.link(b.linked.Output)
	return &other
}

// A Pair is some threads of a build, as a case.
type Pair struct {
	trial.Case
	build   *build
	members []int
}

// whole is the pair of all the threads.
func (b *build) whole() (*Pair, error) {
	members := make([]int, len(b.threads))
	for i := range members {
		members[i] = i
	}
	return b.pair(members)
}

// pair gives the error of the first thread that cannot be read.
func (b *build) pair(members []int) (*Pair, error) {
	p := &Pair{build: b, members: members}
	p.Source = &lang.Program{Init: b.program.Init, File: b.program.File}
	p.Observed = []lang.Name{}
	var read []*emitted.Thread
	for t, member := range members {
		from := &b.unit.Threads[member]
		if b.threads[member] == nil {
			b.threads[member] = b.linked.Thread(&from.Call)
		}
		if err := b.threads[member].Err; err != nil {
			return nil, err
		}
		read = append(read, b.threads[member])
		p.Source.Threads = append(p.Source.Threads, from.Meaning)
		for _, result := range from.Outputs {
			p.Observed = append(p.Observed, lang.Name{Thread: t, ID: result.Name})
		}
	}
	for _, v := range b.unit.Variables {
		for i := range v.Cells {
			name := lang.Location(lang.Cell(v.Name, int64(i)))
			if v.Compared && (b.program.Observe == nil || slices.Contains(b.program.Observe, name)) {
				p.Observed = append(p.Observed, name)
			}
		}
	}
	p.Target = b.linked.Program(read)
	return p, nil
}

// draft is the pair's source as it was drawn, without the threads that are not in it.
func (p *Pair) draft() draft {
	all := p.build.program
	d := draft{&lang.Program{Init: all.Init, Observe: all.Observe, File: all.File}, p.build.spelling, p.build.helpers}
	for _, member := range p.members {
		d.program.Threads = append(d.program.Threads, all.Threads[member])
	}
	return d
}

// failing gives the pair of a build if it is unsound, and otherwise nil.
func (t *Tester) failing(ctx context.Context, b *build) *Pair {
	p, err := b.whole()
	if err != nil || t.Judge.Judge(ctx, &p.Case).Verdict != oracle.Unsound {
		return nil
	}
	return p
}
