// Package arch lists the processors whose programs have instructions and models of
// their own. x86 is none of them, since its instructions are modes among C's.
package arch

import "strings"

// A Machine is an instruction set.
type Machine struct {
	// Name is that of its built-in model, and what a .fp file says after "arch". Herd
	// starts its litmus tests.
	Name, Herd string
	// Fences lists its kinds of fence as a .fp file spells them, and FenceSets as a
	// model does.
	Fences, FenceSets []string
}

// MaxFences is the most kinds that any has.
const MaxFences = 25

// The machines.
var (
	AArch64 = withFences("aarch64", "AArch64", append(product("DMB. DSB.", "SY ST LD ISH ISHST ISHLD OSH OSHST OSHLD NSH NSHST NSHLD"), "ISB"))
	RISCV   = withFences("riscv", "RISCV", append(product("Fence.r. Fence.w. Fence.rw.", "r w rw"), "Fence.tso", "Fence.i"))
	Power   = withFences("power", "PPC", strings.Fields("SYNC LWSYNC EIEIO ISYNC"))

	All = []*Machine{AArch64, RISCV, Power}
)

func product(heads, tails string) (words []string) {
	for head := range strings.FieldsSeq(heads) {
		for tail := range strings.FieldsSeq(tails) {
			words = append(words, head+tail)
		}
	}
	return words
}

func withFences(name, herd string, sets []string) *Machine {
	m := &Machine{Name: name, Herd: herd, FenceSets: sets}
	for _, set := range sets {
		kind := strings.ToLower(strings.ReplaceAll(strings.TrimPrefix(set, "Fence."), ".", "_"))
		if kind == "tso" { // which is a mode
			kind = "rw_tso"
		}
		m.Fences = append(m.Fences, kind)
	}
	return m
}

// Named finds a machine by either of its names, in any case of letters. It gives nil
// for any other word, as for C and x86.
func Named(word string) *Machine {
	for _, m := range All {
		if strings.EqualFold(word, m.Name) || strings.EqualFold(word, m.Herd) {
			return m
		}
	}
	return nil
}

// OfModel gives the machine of a built-in model, such as riscv or riscv-ztso, or nil.
func OfModel(name string) *Machine {
	base, _, _ := strings.Cut(name, "-")
	return Named(base)
}

// String names the language of programs for m, which may be nil.
func (m *Machine) String() string {
	if m == nil {
		return "C or x86"
	}
	return m.Herd
}
