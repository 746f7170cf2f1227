// Package engine enumerates the executions of a program and judges them by a
// compiled cat model. It assumes nothing of the model that it has not proved.
package engine

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math/bits"
	"slices"
	"strings"
	"sync"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
	"github.com/fencepost-fuzz/fencepost/internal/read/macros"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Model is a cat model with what the engine has proved of it. It is safe for
// concurrent use.
type Model struct {
	*cat.Model
	Name    string
	Builtin bool
	// DRF says that this is the premise of the DRF theorem for the model in Text.
	DRF bool
	// Coherent says that the axioms reject every execution that is not
	// sequentially consistent at each location, so none need be enumerated.
	Coherent bool
	// SC says that the axioms accept every sequentially consistent execution.
	SC bool
	// MayRace holds of a program that has no undefined execution.
	MayRace []cat.Check
	// Facts gives what only loops and computed addresses need, proved on first use.
	Facts func() *Facts
	// AsInHerd gives the model of HerdText, or this one if there is none.
	AsInHerd func() (*Model, error)
	// Primitives gives the macros of a model of Linux, and nil for any other.
	Primitives func() (*macros.Set, error)
	// wider gives the model with more races, for shortcut 4 in loop.go, or nil if that is no help.
	wider func() *Model
	// mixed gives the model as it is for programs in bytes, and strict the strict reading of such a one.
	mixed, strict func() *Model
	// axiomBounds fail only if the axioms do, and raceBounds hold only if Races do.
	axiomBounds, raceBounds []cat.Check
	accepted                instructionSet
	pool                    sync.Pool
	// twins holds what For gives for each machine.
	twins map[*arch.Machine]func() (*Model, error)
}

// A Handle is a Model with nothing showing, for a public package to define its
// own type from. Of looks inside any such type.
type Handle struct{ model *Model }

// Handle hides m.
func (m *Model) Handle() *Handle { return &Handle{m} }

// Of returns the model behind a handle.
func Of[H ~struct{ model *Model }](h *H) *Model { return Handle(*h).model }

// Hash identifies the model's text.
func (m *Model) Hash() string { return fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(m.Text))) }

// AxiomNames lists them in the order of the file.
func (m *Model) AxiomNames() []string {
	names := make([]string, len(m.Axioms))
	for i, axiom := range m.Axioms {
		names[i] = axiom.Name
	}
	return names
}

// Premise returns the model whose executions are the sequentially consistent
// ones, and in which a race by m's hb is undefined unless both accesses are sc.
func (m *Model) Premise() (*Model, error) {
	if m.HB == cat.EmptySet || m.Machine != nil {
		return nil, textfile.Usagef("%s defines no relation hb by which to find races", m.Name)
	}
	twin, err := cat.Compile(&textfile.File{Name: m.Name, Text: m.Text}, cat.Search{Closed: true, Splits: m.Splits})
	if err != nil {
		return nil, err
	}
	twin.RequireDRF()
	premise := Prepare(twin)
	premise.Name = m.Name
	premise.Builtin = m.Builtin
	premise.DRF = true
	return premise, nil
}

// halved puts the write of each update in its place. Its read is that of a failure.
func halved(list []instruction) []instruction {
	list = slices.Clone(list)
	for i := range list {
		if list[i].kind == update {
			list[i].kind = written
		}
	}
	return list
}

// Adopt is Prepare for a model as its author wrote it. One that uses rmw gets updates of two events, if it
// would be wrong with one: it does not make them atomic otherwise, or it knows ACQ and not ACQ_REL.
func Adopt(m *cat.Model) *Model {
	whole := Prepare(m)
	if !m.MaySplit || whole.Coherent && (m.Uses(cat.ACQREL) || !m.Uses(cat.ACQ)) {
		return whole
	}
	split, err := cat.Compile(&textfile.File{Text: m.Text}, cat.Search{Closed: true, Splits: true})
	if err != nil {
		return whole
	}
	split.UsesAtomics = m.UsesAtomics
	return Prepare(split)
}

// Prepare proves what it can of m, which it then owns.
func Prepare(m *cat.Model) *Model {
	model := &Model{Model: m, SC: m.AllowsSC(), MayRace: m.Static(m.Races)}
	bounds := m.Interval(m.Axioms)
	model.axiomBounds = bounds
	model.raceBounds = m.UpperInterval(m.Races)
	rows := relation.NewRows(m.Graph)

	frame := &relation.Frame{N: len(instructions)}
	for i, in := range instructions {
		in.addTo(frame, i)
	}
	rows.Load(frame, nil)
	if set := rows.Eval(m.Accepts); set != nil {
		model.accepted = instructionSet(set[0]) &^ unnamed(len(m.Fences))
	}
	p := &prover{rows: rows, instructions: instructions, accepted: model.accepted | initialWrite}
	if m.Machine != nil {
		model.accepted = 0 // none of C or x86
		p.instructions = machineInstructions(m.Machine)
		p.accepted = 1<<len(p.instructions) - 1
	}
	if m.IsTagged() {
		p.instructions = []instruction{{initial, lang.NA}, {kind: load}, {kind: store}}
		p.accepted, p.open = 1<<len(p.instructions)-1, anyTags
	}
	if m.Splits {
		p.instructions = halved(instructions)
	}
	splits := m.Machine != nil && m.Machine.SplitsUpdates && !m.IsTagged()
	model.Coherent = p.rejects(incoherent, bounds) && (!splits || p.rejects(splitIncoherent, bounds))
	model.Facts = sync.OnceValue(func() *Facts {
		p.steps = 0
		return model.prove(p, bounds, &frame.Sets)
	})
	model.wider = sync.OnceValue(model.widen)
	model.mixed = sync.OnceValue(func() *Model { return model.variant(true, func(*cat.Model) bool { return true }) })
	model.strict = sync.OnceValue(func() *Model {
		return model.variant(true, func(twin *cat.Model) bool { twin.Tighten(); return true })
	})
	model.AsInHerd = sync.OnceValues(model.asInHerd)
	model.Primitives = sync.OnceValues(model.primitives)
	model.twins = map[*arch.Machine]func() (*Model, error){}
	for _, machine := range arch.All {
		model.twins[machine] = sync.OnceValues(func() (*Model, error) { return model.recompile(m.Text, machine) })
	}
	return model
}

// variant compiles the model again, and changes it. It gives nil if change says that it could not.
func (m *Model) variant(mixed bool, change func(*cat.Model) bool) *Model {
	compiled, err := cat.Compile(&textfile.File{Name: m.Name, Text: m.Text}, cat.Search{Closed: true, Machine: m.Machine, Mixed: mixed, Splits: m.Splits})
	if err != nil {
		return nil
	}
	if m.DRF {
		compiled.RequireDRF()
	}
	if !change(compiled) {
		return nil
	}
	twin := Prepare(compiled)
	twin.Name = m.Name
	twin.Builtin = m.Builtin
	twin.DRF = m.DRF
	return twin
}

// Fitting gives the model as it applies to p, which may be in bytes. If a part of the model that
// is only for those does not compile, it gives m, whose explorers then answer ErrBytes.
func (m *Model) Fitting(p *lang.Program) *Model {
	if m.Mixed || !program.InBytes(p) {
		return m
	}
	return cmp.Or(m.mixed(), m)
}

// Definite is Fitting, in the reading whose executions are those of an answer. A visitor that asks
// about the model's checks must use it.
func (m *Model) Definite(p *lang.Program) *Model {
	fitting := m.Fitting(p)
	if fitting == m || fitting.SpeaksOfSizes {
		return fitting
	}
	return fitting.strict()
}

// plainStore is the weakest mode in which the model can store.
func (m *Model) plainStore() lang.Mode {
	for _, mode := range []lang.Mode{lang.NA, lang.TSO} {
		if m.Accepts(lang.Store, mode) {
			return mode
		}
	}
	return lang.Rlx
}

// For gives the model as it applies to the programs of a machine, or of C and x86 for
// nil. Only one that uses no name of any architecture serves for several.
func (m *Model) For(machine *arch.Machine) (*Model, error) {
	own := cmp.Or(m.Arch, m.Machine.String())
	if machine == m.Machine {
		return m, nil
	}
	if m.Machine == nil && m.Arch == "" && !machine.Tagged {
		if twin, err := m.twins[machine](); err == nil {
			return twin, nil
		}
	}
	if machine == arch.Linux {
		return nil, textfile.Usagef("the program is for Linux, and the model %s is not; give the kernel's, with --conf linux-kernel.cfg", m.Name)
	}
	example := "rc11ex86"
	if machine != nil {
		example = machine.Name
	}
	return nil, textfile.Usagef("the architectures differ: the program is for %s, and the model %s is for %s; choose one such as %s", machine, m.Name, own, example)
}

func (m *Model) asInHerd() (*Model, error) {
	if m.IsTagged() { // to herd a flag is only printed
		return m.variant(false, func(twin *cat.Model) bool { twin.Races = nil; return true }), nil
	}
	if m.HerdText == "" {
		return m, nil
	}
	return m.recompile(m.HerdText, nil)
}

func (m *Model) recompile(text string, machine *arch.Machine) (*Model, error) {
	compiled, err := cat.Compile(&textfile.File{Name: m.Name, Text: text}, cat.Search{Closed: true, Machine: machine})
	if err != nil {
		return nil, err
	}
	twin := Prepare(compiled)
	twin.Name = m.Name
	twin.Builtin = m.Builtin && text == m.Text
	return twin, nil
}

// An instruction is a kind of event with its mode.
type instruction struct {
	kind kind
	mode lang.Mode
}

// A kind has a bit for each of the sets R, W, RMW, F and IW that hold an event, and for
// those of a machine and of a named fence.
type kind uint64

const (
	load    kind = 1 << cat.R
	store   kind = 1 << cat.W
	failed  kind = load | 1<<cat.RMW
	update  kind = failed | store
	written kind = store | 1<<cat.RMW // the second half of an update
	fence   kind = 1 << cat.F
	initial kind = store | 1<<cat.IW
)

func kindOf(op lang.Op) kind {
	switch op {
	case lang.Load:
		return load
	case lang.Store:
		return store
	case lang.Fence:
		return fence
	}
	return update
}

func (in instruction) sets() uint64 { return uint64(in.kind) | 1<<in.mode | 1<<cat.All }

func (in instruction) addTo(f *relation.Frame, event int) {
	for m := in.sets(); m != 0; m &= m - 1 {
		f.Sets[bits.TrailingZeros64(m)] |= 1 << (event & 63)
	}
}

// An instructionSet has a bit for each of instructions.
type instructionSet uint64

const initialWrite instructionSet = 1

var instructions = func() []instruction {
	list := []instruction{{initial, lang.NA}}
	for _, op := range []lang.Op{lang.Load, lang.Store, lang.Fence, lang.CAS} {
		for _, m := range op.Modes() {
			list = append(list, instruction{kindOf(op), m})
			if op == lang.CAS {
				list = append(list, instruction{failed, m})
			}
		}
	}
	for i := range cat.MaxKinds {
		list = append(list, namedFence(i))
	}
	return list
}()

// namedFence is one of the model's i-th kind. It is in no set by mode.
func namedFence(i int) instruction { return instruction{kind: fence | 1<<(int(cat.Kind)+i)} }

// unnamed holds the kinds of fence that are left over once a model has named some.
func unnamed(named int) instructionSet {
	return 1<<len(instructions) - 1<<(len(instructions)-cat.MaxKinds+named)
}

// made[op][mode] holds the events that a statement can make.
var made = func() (table [program.Ops][lang.Named + 1]instructionSet) {
	table[lang.Fence][lang.Named] = unnamed(0)
	for op := range program.Ops {
		for i, in := range instructions {
			isItsFailure := in.kind == failed && op.Compares()
			if op.Memory() && in.kind == kindOf(op) || isItsFailure {
				table[op][in.mode] |= 1 << i
			}
		}
	}
	return table
}()

// Accepts reports whether the model has the C or x86 instruction op with mode m.
func (m *Model) Accepts(op lang.Op, mode lang.Mode) bool {
	if mode == lang.Named {
		return op == lang.Fence && m.accepted&unnamed(0) != 0
	}
	if mode == lang.UN {
		return op.Takes(mode) && m.mixed() != nil && m.mixed().HasUN
	}
	exists := op.Memory() && mode <= lang.MF && made[op][mode] != 0
	return exists && made[op][mode]&^m.accepted == 0
}

// Strengthens reports whether a statement in other modes provably has no new behaviour in any
// program. Each event that it may make must be tightened: its success, and its failure.
func (m *Model) Strengthens(from, to *lang.Stmt) bool {
	tightens := func(k kind, from, to lang.Mode) bool {
		return from == to || m.Tightens(instruction{k, from}.sets(), instruction{k, to}.sets())
	}
	mayFail := from.Op.Compares() || from.Op == lang.AnyRMW
	return tightens(kindOf(from.Op), from.Mode, to.Mode) &&
		(!mayFail || tightens(failed, cmp.Or(from.FailMode, from.Mode), cmp.Or(to.FailMode, to.Mode)))
}

// HasFence reports whether the model names and accepts a kind of fence.
func (m *Model) HasFence(kind string) bool {
	if m.Machine != nil {
		return slices.Contains(m.Fences, kind)
	}
	i := slices.Index(m.Fences, kind)
	return i >= 0 && m.accepted>>(len(instructions)-cat.MaxKinds+i)&1 != 0
}

// Has is Accepts, for the instructions of the model's machine if it has one.
func (m *Model) Has(op lang.Op, mode lang.Mode) bool {
	if m.Machine == nil {
		return m.Accepts(op, mode)
	}
	return op == lang.Fence && mode == lang.Named || machineHas(m.Machine, &lang.Stmt{Op: op, Mode: mode})
}

// NoSuchFence says that the model lacks a kind of fence, and what may have been meant.
func (m *Model) NoSuchFence(kind string) string {
	if m.IsTagged() {
		return fmt.Sprintf("%s is no tag of the bell file, which has %s", kind, strings.Join(m.Fences, ", "))
	}
	if m.Machine != nil {
		return fmt.Sprintf("%s is no fence of %s, which has %s", kind, m.Machine, strings.Join(m.Machine.Fences, ", "))
	}
	hint := textfile.Suggest(kind, append([]string{"acq", "rel", "acqrel", "sc"}, m.Fences...))
	return fmt.Sprintf("%s is no mode, nor a kind of fence that %s names with \"enum Fences = '%[1]s\"%[3]s", kind, m.Name, hint)
}

func (m *Model) has(s *lang.Stmt) bool {
	switch {
	case !s.Op.Memory():
		return m.Machine == nil || m.IsTagged() || s.Op != lang.Unordered
	case m.IsTagged():
		return m.linuxHas(s)
	case m.Machine != nil:
		return machineHas(m.Machine, s)
	case s.Mode == lang.Named:
		return s.Op == lang.Fence && m.HasFence(s.Kind)
	}
	return !s.Exclusive && program.HasModes(s, m.Accepts)
}

// Refused returns the first statement of p that the model lacks, or nil.
func (m *Model) Refused(p *lang.Program) (refused *lang.Stmt) {
	for _, block := range p.Threads {
		lang.Walk(block, func(s *lang.Stmt) {
			if refused == nil && !m.has(s) {
				refused = s
			}
		})
	}
	return refused
}
