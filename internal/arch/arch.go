// Package arch describes the processors whose programs have instructions and models of their own.
// Each has a file here, and a place in All. No other code asks which processor it has: it asks the
// description.
//
// x86 is none of them, since its instructions are modes among C's. A nil *Machine means C and x86.
package arch

import "strings"

// All lists the processors.
var All = []*Machine{AArch64, RISCV, Power}

// A Machine is an instruction set, as a memory model sees it.
type Machine struct {
	// Name is that of its built-in model, and what a .fp file says after "arch".
	Name string
	// Herd starts its litmus tests.
	Herd string
	// Variants name its other built-in models.
	Variants []string

	// Loads, Stores and Updates list the modes of each, as a .fp file spells them.
	Loads, Stores, Updates []string
	// CompareAndSwap says that one of its updates is that, and HerdLacksSwap that herd7 cannot read it.
	CompareAndSwap, HerdLacksSwap bool
	// SplitsUpdates says that an update is a read and a write, which po does not order.
	// Otherwise it is one event.
	SplitsUpdates bool
	// Status says what the status of an exclusive store depends on.
	Status Dependency

	// Fences lists its kinds of fence as a .fp file spells them, and FenceSets as a model does.
	Fences, FenceSets []string
	// FullFence is the one of Fences that orders everything.
	FullFence string

	// Sets are the names by which a model picks out its annotated accesses.
	Sets []Set
	// Exclusives is cat for the accesses of exclusive pairs, given that X has those and the other updates.
	Exclusives string
	// Prelude is cat that every model for the machine starts with.
	Prelude string

	// Tagged says that it is no processor, and that its model names its accesses and fences. See Linux.
	Tagged bool
}

// MaxFences is the most kinds that any has, and the most tags.
const MaxFences = 30

// A Dependency is where the status of an exclusive store comes from.
type Dependency uint8

// The dependencies.
const (
	OnNothing  Dependency = iota
	OnTheStore            // if it writes, and on its address
	OnOperands            // its own, and the address that was reserved
)

// StatusIsFlag reports whether the status of an exclusive store goes to no register. To read it takes a branch.
func (m *Machine) StatusIsFlag() bool { return m.Status == OnOperands }

// A Set is a name in a model, for the accesses with some mark.
type Set struct {
	Name  string
	Holds Mark
}

// A Mark is something that is true of an access.
type Mark uint8

// The marks.
const (
	Acquire Mark = iota
	AcquirePC
	Release
	AcquireRelease
	NoResult // the read of an update whose result goes to the zero register
	Update
)

// product joins each of some words to each of some others.
func product(heads, tails string) (words []string) {
	for head := range strings.FieldsSeq(heads) {
		for tail := range strings.FieldsSeq(tails) {
			words = append(words, head+tail)
		}
	}
	return words
}

// Named finds a machine by either of its names, in any case of letters. It gives nil
// for any other word, as for C and x86.
func Named(word string) *Machine {
	for _, m := range All {
		if strings.EqualFold(word, m.Name) || strings.EqualFold(word, m.Herd) {
			return m
		}
	}
	if strings.EqualFold(word, Linux.Name) {
		return Linux
	}
	return nil
}

// OfModel gives the machine of a built-in model, such as riscv or riscv-ztso, or nil.
func OfModel(name string) *Machine {
	base, _, _ := strings.Cut(name, "-")
	return Named(base)
}

// Names lists the machines as a .fp file calls them.
func Names() (names []string) {
	for _, m := range All {
		names = append(names, m.Name)
	}
	return names
}

// Models lists the built-in models: those of C and x86, and then each machine's.
func Models() []string {
	names := []string{"rc11ex86", "rc11", "rc11-pldi17", "ex86", "sc", "c-common", "rc11-lb", "cpp20", "llvm"}
	for _, m := range All {
		names = append(names, m.Name)
		names = append(names, m.Variants...)
	}
	return names
}

// String names the language of programs for m, which may be nil.
func (m *Machine) String() string {
	if m == nil {
		return "C or x86"
	}
	return m.Herd
}
