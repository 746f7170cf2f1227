// Package law says what the rest of Fencepost needs of a law: where it applies
// in a program, what it makes there, and how to steer a search towards it.
package law

import (
	"fmt"
	"iter"
	"math/bits"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Kind says which models judge the two sides of a law.
type Kind uint8

// The kinds of law.
const (
	// Rewriting judges both programs under the tested model.
	Rewriting Kind = iota
	// Compilation judges the target under the model named by Against.
	Compilation
	// Agreement judges one program under the tested model and under Against, and
	// fails if either has a behaviour that the other lacks.
	Agreement
	// DRF judges one program under the DRF theorem's premise, then the tested model.
	DRF
)

// A Law is a claim that a family of transformations is sound.
type Law struct {
	Name, Statement string
	// Brief says what it is in a few words, for a table.
	Brief string
	// Claim is what the paper says of it.
	Claim string
	// Builtin says that it ships with Fencepost.
	Builtin bool
	// IgnoresHangs says that it speaks of finished runs only, as the paper's laws do. Joining two
	// threads can plainly deadlock.
	IgnoresHangs bool
	Kind         Kind
	// Against names the target's model, if it has one of its own. From names the
	// source's, for when none is asked for. Each is built in or a path.
	Against, From string
	// AgainstModel, if set, is taken in place of Against.
	AgainstModel *engine.Model
	// Within says that an Agreement only asks the tested model to have no behaviour that the other lacks.
	Within bool
	// Machine is the one whose instructions the target has, or nil for C and x86.
	Machine *arch.Machine
	// Include lists the directories in which those two look for includes.
	Include []string
	// Text is the law in the rule language, if it is written in it.
	Text string
	// Group is then what it was parsed to.
	Group *rules.Group
	// Rules names its parts. A Site holds an index into it.
	Rules []string
	// Private says that what Plant gives must have its locations to itself, and
	// Joins that the law acts on the first two threads as a whole.
	Private, Joins bool
	// Between is the fence that such a law puts between the two, if it has one.
	Between *lang.Stmt
	// Promotes is set for a law that makes a register of one thread's location. It says which instructions may access that.
	// A proof covers only locations that no unordered statement accesses, so Sequential must say that the law takes no other.
	Promotes   func(*lang.Stmt) bool
	Sequential bool
	// Beyond names a construct on which the law fails, and which an exhaustive
	// search does not cover. Such a search would call a false law verified.
	Beyond string
	// Condition is what Restrict has added, and Bans are some of what that rules out.
	Condition string
	Bans      []Ban
	// Constants are the numbers that the law mentions, for a search to try.
	Constants []int64
	// Bind specialises the law to the instructions of its two models.
	Bind func(source, target Accepts) Rewriter
}

// CountsHangs reports whether a new hang refutes the law.
func (l *Law) CountsHangs() bool { return !l.IgnoresHangs && l.Kind <= Compilation }

// CountsHangsIn is CountsHangs for one source. A scheme puts unordered statements in order, so a
// loop among them may come to wait for one that now follows it. No row is to blame for that.
func (l *Law) CountsHangsIn(p *lang.Program) bool {
	return l.CountsHangs() && (!l.IsScheme() || !program.HasUnorderedLoop(p))
}

// IsOfThreads reports whether the law changes whole threads, and leaves each statement as it is or takes it away.
func (l *Law) IsOfThreads() bool { return l.Joins || l.Promotes != nil }

// IsScheme reports whether the law maps each instruction by a table of rows.
func (l *Law) IsScheme() bool { return l.Kind == Compilation && l.Group != nil }

// BeyondCells is why only a campaign can test a law in bytes.
const BeyondCells = "it has a size, an allocation, or an unordered or volatile access"

// NotInPaper is the Claim of a built-in law of our own.
const NotInPaper = "not in the paper"

// Accepts reports whether a model has an instruction.
type Accepts func(lang.Op, lang.Mode) bool

// A Handle is a Law with nothing showing, for a public package to define its own
// type from.
type Handle struct{ law *Law }

// Handle hides l.
func (l *Law) Handle() *Handle { return &Handle{l} }

// Of returns the law behind a handle.
func Of[H ~struct{ law *Law }](h *H) *Law { return Handle(*h).law }

// A Rewriter applies a law.
type Rewriter struct {
	// Idle says that the models lack the instructions of every instance.
	Idle bool
	// Covers, if set, says which instructions the law can take a source with.
	Covers Accepts
	// Plant, if set, makes statements to which the law applies. Their locations
	// and registers are named as gen.Config says, and the one at
	// which the law applies is Planted. It may give none. intn(n) chooses a number below n.
	Plant func(intn func(int) int) []lang.Stmt
	// Adapt, if set, changes a generated program to suit what was planted in it.
	Adapt func(p *lang.Program, intn func(int) int)
	// Sites visits the instances of the law in p: all, or just the planted ones.
	Sites func(p *lang.Program, planted bool, visit func(Site))
	// Apply gives no Target for a variant that a side condition rules out.
	Apply func(p *lang.Program, at Site) Rewrite
	// Sketcher is nil for a law that cannot be searched exhaustively.
	Sketcher func(Omissions) Sketcher
	// Uncovered, if set, says why the sketches may not stand for every instance. A
	// search of them can then refute the law, and cannot verify it. If there are no
	// sketches, it says why.
	Uncovered string
	// Vary, if set, is Apply for a program whose memory statements have tags below FreshTag. It
	// also lists the modes that the rewritten statements take in the instances like this one.
	Vary func(p *lang.Program, at Site) (Rewrite, Factor)
	// Generics yields instances that stand for all of the law's, given the instructions that a
	// source may have. It is nil for a law that is not written in rules, or is in bytes.
	Generics func(instructions []lang.Stmt, yield func(Generic) bool)
}

// A Site is one instance of a law in a program.
type Site struct {
	Rule, Thread int
	// Block numbers a sequence of statements in the thread, At is a place in it, and Match says
	// which of the ways to match there is meant.
	Block, At, Match int
	// Partner is the other thread, for a law that joins two.
	Partner int
	// Choice numbers the instance, for a law that lists them by itself.
	Choice int
	// Variant tells apart the instances at one site.
	Variant uint64
	// Variants, if not zero, says that the site stands for one instance with each
	// Variant below it. There may be too many to list.
	Variants uint64
	// Favour is added to the weight of 1 with which a search picks the site.
	Favour int
}

// Instances yields those that the site stands for: all, or limit of them that are
// spread over the range.
func (s Site) Instances(limit uint64) iter.Seq[Site] {
	return func(yield func(Site) bool) {
		if s.Variants == 0 {
			yield(s)
			return
		}
		one := s
		one.Variants = 0
		for i := range min(limit, s.Variants) {
			one.Variant = i
			if s.Variants > limit {
				one.Variant, _ = bits.Mul64(i*0x9e3779b97f4a7c15, s.Variants)
			}
			if !yield(one) {
				return
			}
		}
	}
}

// A Panic is what a user's rewrite panics with, once it is known on which program.
type Panic struct {
	Source *lang.Program
	Value  any
}

func (p Panic) String() string { return fmt.Sprintf("%v, on\n%s", p.Value, p.Source) }

// A Rewrite is the result of applying a law.
type Rewrite struct {
	Target *lang.Program
	// Threads maps the source's threads to the target's, if they differ.
	Threads []int
	// Dropped is a location that the target is not meant to keep.
	Dropped string
	// Used lists the rules that applied, if more than the site's did.
	Used []int
	// Note says what was done. It is built on demand.
	Note func() string
	// Bindings, if set, says what each variable of the rule stood for.
	Bindings func() map[string]string
	// Assembly, if set, spells each thread of the target as a mapping table wrote it.
	Assembly func() [][]string
}

// A Sketcher yields the instances of a law in a shape: a program whose modes are open, whose
// memory statements have the tags 1, 2 and so on, and whose writes store values from
// sample.Generic. It may overlook side conditions.
type Sketcher func(shape *lang.Program) iter.Seq[Sketch]

// Omissions are the instances that a Sketcher may leave out.
type Omissions struct {
	// Splits are those with one; see sketch_split.go.
	Splits bool
	// Strengthens, if set, reports whether a change of one statement's modes is sound in any
	// program. An instance that only makes such changes is then sound too.
	Strengthens func(from, to *lang.Stmt) bool
}

// A Sketch stands for all the instances of a law that differ only in modes.
// Statements of one Tag have one mode, in the source and in the target.
type Sketch struct {
	Source *lang.Program
	Rewrite
	// Factors tie the modes of some tags together. The others are free.
	Factors []Factor
	// Covers reports whether a site is one of those sketched.
	Covers func(Site) bool
}

// FreshTag is the first tag for a statement that only a sketch's target has.
const FreshTag = 32

// A Factor lists the modes that its tags can take together. NoMode means that the
// statement is absent. A negated tag stands for that statement's failure mode. One in a
// sketch has at most 64 rows.
type Factor struct {
	Tags []int16
	Rows [][]lang.Mode
}

// Whole is the rewriter of a law that has one instance in each program.
func Whole(apply func(*lang.Program) Rewrite) Rewriter {
	return Rewriter{
		Sites: func(_ *lang.Program, _ bool, visit func(Site)) { visit(Site{}) },
		Apply: func(p *lang.Program, _ Site) Rewrite { return apply(p) },
	}
}

// SketchSites gives r the Sketcher of a law whose targets keep their modes, from
// the sites that it has when its side conditions are overlooked. The law must look
// at no value, and treat all updates alike but for computing what they write. It may drop
// the accesses to a location, join threads, and add a fence between two statements.
func (r Rewriter) SketchSites(sites func(*lang.Program, bool, func(Site))) Rewriter {
	sketch := func(shape *lang.Program, omit Omissions, yield func(Sketch) bool) {
		more, source := true, WebOf(shape)
		sites(shape, false, func(at Site) {
			rewrite, both := r.Apply(shape, at), source
			both.order(rewrite.Target)
			if more && (!omit.Splits || both.Splitless()) {
				more = yield(Sketch{Source: shape, Rewrite: rewrite, Covers: func(s Site) bool { return s == at }})
			}
		})
	}
	r.Sketcher = func(omit Omissions) Sketcher {
		return func(shape *lang.Program) iter.Seq[Sketch] {
			return func(yield func(Sketch) bool) { sketch(shape, omit, yield) }
		}
	}
	return r
}

// Restrict returns l with a further side condition. If that holds of a program, it must hold
// of each side of a split in it; see sketch_split.go.
func (l *Law) Restrict(name, brief, condition string, holds func(*lang.Program, Site) bool) *Law {
	restricted := *l
	restricted.Name = name
	restricted.Brief = brief
	restricted.Statement = "As " + l.Name + ", if " + condition
	restricted.Condition = condition
	restricted.Claim = NotInPaper
	restricted.Bind = func(source, target Accepts) Rewriter {
		r := l.Bind(source, target)
		sites := r.Sites
		r.Sites = func(p *lang.Program, planted bool, visit func(Site)) {
			sites(p, planted, func(at Site) {
				if holds(p, at) {
					visit(at)
				}
			})
		}
		return r
	}
	return &restricted
}

// Unchanged binds a law whose target is its source.
func Unchanged(_, _ Accepts) Rewriter {
	r := Whole(func(p *lang.Program) Rewrite { return Rewrite{Target: p} })
	return r.SketchSites(r.Sites)
}
