package cat

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// A Test is what a check asks of a node.
type Test uint8

// The tests.
const (
	Acyclic Test = iota
	Irreflexive
	IsEmpty
)

var testNames = []string{"acyclic", "irreflexive", "empty"}

// A Check is an axiom, a flag, or a condition for being defined.
type Check struct {
	Name    string
	Test    Test
	Negated bool
	Node    ID
}

// MaxChecks lets a set of checks fit in a word.
const MaxChecks = 64

// A Model is a compiled cat file.
type Model struct {
	*Graph
	Title string
	// Arch is the architecture that the title names, if any.
	Arch string
	// Machine is the one whose programs it was compiled for, or nil for C and x86.
	Machine *arch.Machine
	// Detailed says that it works on the events of registers and branches.
	Detailed bool
	// SeesUses says that it names the set USED. A read that races is then taken to give an
	// undefined value, as in LLVM, which lang.Freeze turns into any one value.
	SeesUses bool
	// SeesValues says that it uses different-values.
	SeesValues bool
	// Splits says that an update of C is a read and a write, which rmw joins, as it is to Dartagnan.
	// MaySplit says that the model uses rmw, and is not written for herd.
	Splits, MaySplit bool
	// Macros and Variants are those of its Kernel.
	Macros   string
	Variants []string
	// Mixed says that it was compiled for programs in bytes. SpeaksOfSizes then says that it has
	// its own rules for them, and HasUN that it has some for LLVM's unordered.
	Mixed, SpeaksOfSizes, HasUN bool
	// HerdText is set if the model is written for herd and speaks of RMW. It is Text
	// with herd's meaning of that set in C, in which a failure is only a read.
	HerdText string
	// UsesAtomics, if set, is a warning for x86 tests, at a use of the set A.
	UsesAtomics *textfile.Error
	// Text is the file with its includes written out. It compiles on its own.
	Text string
	// An execution is consistent if all Axioms hold, and undefined if one of
	// Races then fails. It raises each of Flags that holds.
	Axioms, Races, Flags []Check
	// Accepts is the set of events that a program may make.
	Accepts ID
	// Fences lists the kinds of fence that the model names, or that its machine has, or its tags.
	Fences []string
	// Names holds what the file calls a node.
	Names map[ID]string
	// HB and SW are the relations of those names, or EmptySet if there is none.
	HB, SW ID
}

var baseNames = [Bases]string{
	All: "_", NA: "NA", RLX: "RLX", ACQ: "ACQ", REL: "REL", ACQREL: "ACQ_REL", SC: "SC", NT: "NT", TSO: "TSO", SF: "SF",
	MF: "ASM", R: "R", W: "W", RMW: "RMW", F: "F", IW: "IW",
	Pair: "rmw", Instance: "same-instance", PickAddr: "pick-addr", PickData: "pick-data", PickCtrl: "pick-ctrl",
	InnerData: "iico_data", InnerCtrl: "iico_ctrl", RegisterRF: "rf-reg", Use: "use",
	LockRead: "LKR", LockWrite: "LKW", Unlock: "UL", LockFailure: "LF", ReadLocked: "RL", ReadUnlocked: "RU", Observed: "Observed",
	Unequal: "different-values",
	UN:      "UN", Whole: "si", Overlap: "loc", Misfit: "misfit",
	PO: "po", Loc: "loc", Int: "int", Addr: "addr", Data: "data", Ctrl: "ctrl", RF: "rf", CO: "co",
}

func (b Base) String() string { return baseNames[b%Bases] }

var usedName = textfile.Pattern(`\bUSED\b`)

// Compile compiles a cat file. Its errors are of type *textfile.Error.
func Compile(f *textfile.File, search Search) (*Model, error) {
	return newCompiler().compile(f, search)
}

// CompileForAny is Compile, for a model that may have no title. That shows what it is for by the names that it
// uses. If it is for none, the error is from the machine with which it got furthest.
func CompileForAny(f *textfile.File, search Search) (*Model, error) {
	furthest := newCompiler()
	m, err := furthest.compile(f, search)
	for i := 0; err != nil && furthest.Arch == "" && !furthest.IsTagged() && i < len(arch.All); i++ {
		search.Machine = arch.All[i]
		c := newCompiler()
		if other, fault := c.compile(f, search); fault == nil || c.ownSteps > furthest.ownSteps {
			furthest = c
			m, err = other, fault
		}
	}
	return m, err
}

func newCompiler() *compiler {
	return &compiler{Model: &Model{Graph: newGraph(), Names: map[ID]string{}}, globals: map[string][]global{}}
}

func (c *compiler) compile(f *textfile.File, search Search) (m *Model, err error) {
	defer c.catch(&err)
	l := &loader{Search: search, included: map[string]bool{}, open: []string{fileKey(f.Name)}, size: len(f.Text)}
	title, list, text := l.parse(f, false)
	c.Title = title
	c.Text = text
	c.Arch = l.arch
	c.Machine = cmp.Or(search.Machine, arch.Named(l.arch))
	if l.tagged {
		c.Arch, c.Machine = "", arch.Linux
		c.Macros, c.Variants = l.Macros, l.Variants
	}

	c.Mixed, c.Splits = search.Mixed, search.Splits && c.Machine == nil
	s := c.start()
	if l.namesEX && !l.bindsEX {
		s = c.partExclusives(s)
	}
	s = c.overlapping(s, text)
	if c.Machine == nil && usedName().MatchString(text) { // no other model pays for it
		c.SeesUses = true
		s = c.extend(s, &thunk{name: "USED", value: value{node: c.Apply(Domain, c.Input(Use), EmptySet)}}, true)
	}
	if c.IsTagged() || slices.ContainsFunc(list, func(in instruction) bool { return in.op == "with" }) {
		c.co0 = c.force(c.lookup(s, "co0")).node
	}
	s = c.run(list, s, true, "")
	c.MaySplit = c.namesPairs && !c.boundCO
	c.finishValues()
	if c.boundCO && !c.IsTagged() && strings.Contains(text, "RMW") {
		c.HerdText = text[:l.bodyStart] + " let RMW = RMW & W " + text[l.bodyStart:]
	}
	c.Accepts = c.Input(All)
	if t := c.lookup(s, "fencepost-accepts"); t != nil {
		at := position{file: f}
		if t.expr != nil {
			at = t.expr.position
		}
		c.Accepts = c.typed(&expr{position: at, op: "name", name: t.name}, s, true)
	}
	c.Detailed = c.usesRegisters()
	c.finishMixed()
	c.HB, c.SW = c.optional(s, "hb"), c.optional(s, "sw")
	return c.Model, nil
}

// finishValues refuses a comparison of values in any model but the kernel's, whose flags it makes races.
func (c *compiler) finishValues() {
	c.SeesValues = c.differs != nil && c.reaches(slices.Concat(c.Axioms, c.Races, c.Flags), Unequal)
	if c.SeesValues && !c.IsTagged() {
		c.differs.fail("different-values is supported only with a bell file")
	}
	if c.IsTagged() {
		c.flagsAsRaces()
	}
}

// HasPairs reports whether an update may be two events.
func (m *Model) HasPairs() bool { return m.Machine != nil || m.Splits }

// Uses reports whether an axiom or a check of races is made from an input.
func (m *Model) Uses(b Base) bool { return m.reaches(slices.Concat(m.Axioms, m.Races), b) }

// optional evaluates a relation that no check need use. Bindings are lazy, so a
// fault in it is no fault of the model.
func (c *compiler) optional(s *scope, name string) (id ID) {
	var ignored error
	defer c.catch(&ignored)
	if t := c.lookup(s, name); t != nil {
		if v := c.force(t); v.isNode() && !c.Nodes[v.node].Set {
			return v.node
		}
	}
	return EmptySet
}

// RequireDRF turns m into the premise of the DRF theorem: its executions are the
// sequentially consistent ones, and a race by its own hb is undefined unless
// both accesses are sc.
func (m *Model) RequireDRF() {
	in, w := m.Input, m.Apply(Diff, m.Input(W), m.Input(IW))
	accesses := m.Any(w, in(R))
	conflict := m.Apply(Inter, m.Any(m.Apply(Product, w, accesses), m.Apply(Product, accesses, w)), in(Loc))
	harmless := m.Any(m.identity(), m.Apply(Product, in(SC), in(SC)), m.HB, m.Apply(Inverse, m.HB, EmptySet))
	m.Axioms = []Check{{Name: "sc", Node: m.Any(in(PO), in(RF), in(CO), m.FR())}}
	m.Races = []Check{{Name: "race", Test: IsEmpty, Node: m.Apply(Diff, conflict, harmless)}}
	m.Flags = nil
}
