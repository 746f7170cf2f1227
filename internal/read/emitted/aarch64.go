package emitted

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
)

// AArch64 is Arm's 64-bit assembly.
var AArch64 = register(&Target{
	Name: "AArch64", Model: "aarch64", Extension: ".s", Macro: "__aarch64__", Machine: arch.AArch64, isa: asm.AArch64,
	syntax: &syntax{
		comment: "//",
		word:    4,
		// clrex matters only to an exclusive store that has no load of its own. Ignoring it can
		// only let such a store succeed.
		flows:     flows(map[flow]string{jumps: "b", calls: "bl", returns: "ret retaa", traps: "brk udf", ignored: "bti hint paciasp autiasp prfm clrex"}),
		branching: []string{"b", "cb", "tb"},
		relocate:  relocateArm,
		arguments: strings.Fields("X0 X1 X2 X3 X4 X5 X6 X7"),
		result:    "X0",
		library:   (*frame).callHelper,
	},
})

var armRelocation = textfile.Pattern(`#?:(\w+):([^\],]+)`)

func relocateArm(f *frame, in instruction) instruction {
	if in.mnemonic == "adrp" || in.mnemonic == "adr" {
		before, last := lastOperand(in.operands)
		var address int64
		if name, inTable := strings.CutPrefix(last, ":got:"); inTable {
			address = f.entry(name)
		} else if last != "_GLOBAL_OFFSET_TABLE_" { // which is at 0, so that an offset from it is an address
			address = f.sum(last)
		}
		if in.mnemonic == "adrp" {
			address &^= page - 1
		}
		return instruction{"mov", before + decimal(address), in.pos}
	}
	if !strings.Contains(in.operands, ":") {
		return in
	}
	in.operands = armRelocation().ReplaceAllStringFunc(in.operands, func(text string) string {
		switch parts := armRelocation().FindStringSubmatch(text); parts[1] {
		case "lo12":
			return decimal(f.sum(parts[2]) % page)
		case "got_lo12":
			return decimal(f.entry(parts[2]) % page)
		case "gotpage_lo15":
			return decimal(f.entry(parts[2]))
		}
		return text
	})
	return in
}
