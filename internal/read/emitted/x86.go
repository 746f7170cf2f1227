package emitted

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
)

// X86 is x86-64 in AT&T's syntax, with the System V calling convention.
var X86 = register(&Target{
	Name: "x86-64", Model: "ex86", Extension: ".s", Macro: "__x86_64__", isa: asm.X86_64,
	syntax: &syntax{
		comment:       "#",
		word:          2,
		pushed:        8,
		alignsByBytes: true,
		flows:         flows(map[flow]string{jumps: "jmp jmpq", calls: "call callq", returns: "ret retq", traps: "ud2 int3 hlt", ignored: "nopl nopw"}),
		returnsBy:     map[string]string{"rep": "ret"},
		branching:     []string{"j"},
		relocate:      relocateX86,
		arguments:     strings.Fields("rdi rsi rdx rcx r8 r9"),
		result:        "rax",
	},
})

func relocateX86(f *frame, in instruction) instruction {
	prefixed := ""
	if in.mnemonic == "lock" {
		prefixed, in.operands = leadingSymbol(in.operands)
	}
	operands := splitOperands(in.operands)
	for i, operand := range operands {
		if operand == "%fs:40" {
			operand = stackGuard
		}
		offset, registers, indirect := strings.Cut(operand, "(")
		if !indirect {
			registers = "%rip)" // which adds nothing, and says that it is in memory
		}
		switch name, inTable := strings.CutSuffix(offset, "@GOTPCREL"); {
		case strings.Contains(offset, ":"):
			f.Refuse("a segment is not supported")
		case offset == "" || offset[0] == '%':
		case offset[0] == '$':
			operands[i] = "$" + decimal(f.sum(offset[1:]))
		case inTable:
			operands[i] = decimal(f.entry(name)) + "(" + registers
		default:
			operands[i] = decimal(f.sum(offset)) + "(" + registers
		}
	}
	in.operands = prefixed + " " + strings.Join(operands, ",")
	return in
}
