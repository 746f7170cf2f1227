package emitted

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// By default, a compiler for AArch64 makes each update a call to a helper in its run-time library,
// such as __aarch64_swp4_rel. The helper has two paths, and the processor decides which all calls
// take. They do not order alike, so code must be right on both. This file follows libgcc's lse.S.

// Helpers names one of those paths.
type Helpers uint8

// A processor with LSE takes one instruction, and any other a loop of exclusives.
const (
	Exclusives Helpers = iota
	LSE
)

func (h Helpers) String() string {
	return [...]string{Exclusives: "loop of exclusives", LSE: "LSE path"}[h]
}

// Other is the path that h is not.
func (h Helpers) Other() Helpers { return LSE - h }

var outlined = textfile.Pattern(`^__aarch64_(cas|swp|ldadd|ldclr|ldeor|ldset)([1248]|16)_(relax|acq|rel|acq_rel|sync)$`)

// A helper is what the name of one says.
type helper struct {
	operation, order string
	// suffix ends the mnemonic of an access of its size, and r starts the name of a register.
	suffix, r string
}

// callHelper writes out a call, if it is of one.
func (f *frame) callHelper(name string) bool {
	parts := outlined().FindStringSubmatch(name)
	if parts == nil || parts[2] == "16" && parts[1] != "cas" {
		return false
	}
	h := helper{operation: parts[1], order: parts[3], suffix: map[string]string{"1": "b", "2": "h"}[parts[2]], r: "w"}
	if parts[2] == "8" {
		h.r = "x"
	}
	f.callsHelpers = true
	if parts[2] == "16" {
		h.operation = "casp"
	}
	if f.helpers == LSE {
		f.byLSE(h)
	} else {
		f.byExclusives(h)
	}
	return true
}

// byLSE has no barrier, even for the order sync. The operand comes in register 0, where the old
// value goes back.
func (f *frame) byLSE(h helper) {
	order := map[string]string{"acq": "a", "rel": "l", "acq_rel": "al", "sync": "al"}[h.order]
	if h.operation == "swp" && h.order == "sync" { // __sync_lock_test_and_set only acquires
		order = "a"
	}
	operands := h.r + "0, " + h.r + "0, [x1]"
	switch h.operation {
	case "cas":
		operands = h.r + "0, " + h.r + "1, [x2]"
	case "casp":
		operands = "x0, x1, x2, x3, [x4]"
	}
	f.Decode("mov", "w16, 1") // it has read whether the processor has LSE
	f.Decode(h.operation+order+h.suffix, operands)
}

// outlinedOperations has the instruction by which each makes its new value.
var outlinedOperations = map[string]string{"ldadd": "add", "ldclr": "bic", "ldeor": "eor", "ldset": "orr"}

func (f *frame) byExclusives(h helper) {
	load, store := "ldxr", "stxr"
	if strings.HasPrefix(h.order, "acq") {
		load = "ldaxr"
	}
	if strings.HasSuffix(h.order, "rel") || h.order == "sync" && h.operation != "swp" {
		store = "stlxr"
	}
	call := f.translation.enter(f.depth)
	again, done := "again"+call, "done"+call
	old, given := h.r+"0", h.r+"16"
	switch {
	case h.operation == "casp":
		f.Decode("mov", "x16, x0")
		f.Decode("mov", "x17, x1")
	case h.operation == "cas" && h.suffix != "":
		f.Decode("uxt"+h.suffix, given+", w0")
	default:
		f.Decode("mov", given+", "+old)
	}
	f.Label(again)
	switch h.operation {
	case "cas":
		f.Decode(load+h.suffix, old+", [x2]")
		f.Decode("cmp", old+", "+given)
		f.Decode("b.ne", done)
		f.Decode(store+h.suffix, "w17, "+h.r+"1, [x2]")
		f.Decode("cbnz", "w17, "+again)
	case "casp": // a failure writes back what it read, or the pair may be torn
		f.Decode(strings.Replace(load, "r", "p", 1), "x0, x1, [x4]")
		f.Decode("cmp", "x0, x16")
		f.Decode("ccmp", "x1, x17, 0, eq")
		f.Decode("csel", "x15, x2, x0, eq")
		f.Decode("csel", "x14, x3, x1, eq")
		f.Decode(strings.Replace(store, "r", "p", 1), "w13, x15, x14, [x4]")
		f.Decode("cbnz", "w13, "+again)
	case "swp":
		f.Decode(load+h.suffix, old+", [x1]")
		f.Decode(store+h.suffix, "w17, "+given+", [x1]")
		f.Decode("cbnz", "w17, "+again)
	default:
		f.Decode(load+h.suffix, old+", [x1]")
		f.Decode(outlinedOperations[h.operation], h.r+"17, "+old+", "+given)
		f.Decode(store+h.suffix, "w15, "+h.r+"17, [x1]")
		f.Decode("cbnz", "w15, "+again)
	}
	f.Label(done)
	if h.order == "sync" {
		f.Decode("dmb", "ish")
	}
}
