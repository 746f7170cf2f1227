package emitted

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/source"
)

// By default, a compiler for AArch64 makes each update a call to its run-time library. That
// uses one instruction if the processor has it, and otherwise a loop of exclusives. We take
// the loop, which orders no more than the instruction does.

var outlined = source.Pattern(`^__aarch64_(cas|swp|ldadd|ldclr|ldeor|ldset)([1248])_(relax|acq|rel|acq_rel|sync)$`)

// outlinedOperations has the instruction by which each makes its new value.
var outlinedOperations = map[string]string{"ldadd": "add", "ldclr": "bic", "ldeor": "eor", "ldset": "orr"}

// library writes out a call of a function that the file does not have.
func (f *frame) library(in instruction) {
	_, name := lastOperand(in.operands)
	parts := outlined().FindStringSubmatch(name)
	if parts == nil || f.Target != AArch64 {
		f.Refuse("a jump or a call to %s is not supported", name)
	}
	operation, order := parts[1], parts[3]
	size := parts[2]
	suffix := map[string]string{"1": "b", "2": "h"}[size]
	load, store := "ldxr"+suffix, "stxr"+suffix
	if strings.HasPrefix(order, "acq") {
		load = "ldaxr" + suffix
	}
	if strings.HasSuffix(order, "rel") || order == "sync" {
		store = "stlxr" + suffix
	}
	r := "w"
	if size == "8" {
		r = "x"
	}
	call := f.translation.enter(f.depth)
	again, done := "again"+call, "done"+call

	// The operand comes in register 0, where the old value goes back.
	given := r + "16"
	address, written := "[x1]", given
	if operation == "cas" && suffix != "" {
		f.Decode("uxt"+suffix, given+", w0")
	} else {
		f.Decode("mov", given+", "+r+"0")
	}
	if operation == "cas" {
		address, written = "[x2]", r+"1"
	}
	f.Label(again)
	f.Decode(load, r+"0, "+address)
	if operation == "cas" {
		f.Decode("cmp", r+"0, "+given)
		f.Decode("b.ne", done)
	} else if operation != "swp" {
		written = r + "17"
		f.Decode(outlinedOperations[operation], written+", "+r+"0, "+given)
	}
	status := "w17"
	if written == r+"17" {
		status = "w15"
	}
	f.Decode(store, status+", "+written+", "+address)
	f.Decode("cbnz", status+", "+again)
	f.Label(done)
	if order == "sync" {
		f.Decode("dmb", "ish")
	}
}
