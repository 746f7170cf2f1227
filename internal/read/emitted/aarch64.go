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
	// LSE2 has no macro. It came with v8.4, which is the first to have both of these.
	PairsIf: "defined __ARM_FEATURE_JCVT && defined __ARM_FEATURE_DOTPROD", PairsFlag: hasLSE2,
	Mappings: []string{"to-aarch64", "to-aarch64-lse"}, triple: "aarch64", signs: `\b[xw]\d+, (\[|#|[xw]\d)|\.arch\s+arm|^\s*(dmb|adrp)\s`,
	syntax: &syntax{
		comment: "//",
		word:    4,
		// clrex matters only to an exclusive store that has no load of its own. Ignoring it can
		// only let such a store succeed.
		flows:      flows(map[flow]string{jumps: "b", calls: "bl", returns: "ret retaa", traps: "brk udf", ignored: "bti hint paciasp autiasp prfm prfum clrex .tlsdesccall"}),
		branching:  []string{"b", "cb", "tb"},
		relocate:   relocateArm,
		arguments:  strings.Fields("X0 X1 X2 X3 X4 X5 X6 X7"),
		results:    []string{"X0", "X1"},
		evenPairs:  true,
		directives: map[string]func(*listing, string, string, string, int){".arch": (*listing).armVersion},
		library:    (*frame).callHelper,
		convention: convention{
			floats: numbered("_v%d_0", 0, 8), floatResults: numbered("_v%d_0", 0, 4), resultPointer: "X8", extends: 32,
			indirect: throughRegister("blr", "br"),
			fetch:    func(f *frame, _ instruction, operand string) { f.Decode("mov", "x0, "+operand) },
		},
	},
})

const hasLSE2 = `armv8\.[4-9]|armv9|\+lse2`

var (
	armWithLSE2   = textfile.Pattern(hasLSE2)
	armRelocation = textfile.Pattern(`#?:(\w+):([^\],]+)`)
)

func (l *listing) armVersion(_, name, _ string, _ int) {
	l.AtomicPairs = l.AtomicPairs || armWithLSE2().MatchString(name)
}

// armAddress is the address of which a relocation gives a part.
func (f *frame) armAddress(kind, operand string) int64 {
	switch kind, _, _ = strings.Cut(kind, "_"); kind {
	case "lo12":
		return f.sum(operand)
	case "got", "gotpage":
		return f.entry(operand)
	case "tprel":
		return f.threadSum(operand)
	case "gottprel", "tlsdesc":
		return f.slot(f.threadSum(operand))
	}
	f.Refuse("the relocation %s is not supported", kind)
	return 0
}

func relocateArm(f *frame, in instruction) instruction {
	switch {
	case in.mnemonic == "adrp", in.mnemonic == "adr":
		before, last := lastOperand(in.operands)
		var address int64
		if parts := armRelocation().FindStringSubmatch(last); parts != nil {
			address = f.armAddress(parts[1], parts[2])
		} else if last != "_GLOBAL_OFFSET_TABLE_" { // which is at 0, so that an offset from it is an address
			address = f.sum(last)
		}
		if in.mnemonic == "adrp" {
			address &^= page - 1
		}
		return instruction{"mov", before + decimal(address), in.pos}
	case in.mnemonic == "blr": // it follows .tlsdesccall
		return instruction{"ldr", "x0, [x0]", in.pos} // the descriptor is a word with the offset
	case !strings.Contains(in.operands, ":"):
		return in
	}
	if strings.Contains(in.operands, "_hi12:") { // the shift need not be written
		in.operands = strings.TrimSuffix(in.operands, ", lsl #12") + ", lsl #12"
	}
	in.operands = armRelocation().ReplaceAllStringFunc(in.operands, func(text string) string {
		parts := armRelocation().FindStringSubmatch(text)
		switch address := f.armAddress(parts[1], parts[2]); {
		case strings.Contains(parts[1], "lo12"):
			return decimal(address % page)
		case strings.Contains(parts[1], "hi12"):
			return decimal(address / page)
		case parts[1] == "gotpage_lo15":
			return decimal(address)
		}
		return text
	})
	return in
}
