package emitted

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
)

// RISCV is RV64.
var RISCV = register(&Target{
	Name: "RISC-V", Model: "riscv", Extension: ".s", Macro: "__riscv", Machine: arch.RISCV, isa: asm.RISCV,
	Mappings: []string{"to-riscv", "to-riscv-aqrl"}, triple: "riscv64", signs: `^\s*(\.attribute|\.option|fence\S*)\s|\s[at][0-7],|\([at][0-7]\)`,
	syntax: &syntax{
		comment:   "#",
		word:      4,
		flows:     flows(map[flow]string{jumps: "j tail", calls: "call", returns: "ret", traps: "unimp ebreak", ignored: "prefetch.r prefetch.w ntl.p1 ntl.pall ntl.s1 ntl.all"}),
		returnsBy: map[string]string{"jr": "ra"},
		branching: []string{"b"},
		relocate:  relocateRISCV,
		arguments: strings.Fields("x10 x11 x12 x13 x14 x15 x16 x17"),
		results:   []string{"x10", "x11"},
		convention: convention{
			floats: numbered("_f%d", 10, 8), floatResults: numbered("_f%d", 10, 2), extends: 64, variadicFloatsMove: true,
			indirect: throughRegister("jalr", "jr"),
			fetch:    func(f *frame, _ instruction, operand string) { f.Decode("mv", "a0, "+operand) },
		},
		directives: map[string]func(*listing, string, string, string, int){
			".attribute": (*listing).riscvDirective,
			".option":    (*listing).riscvDirective,
		},
	},
})

var riscvRelocation = textfile.Pattern(`%(\w+)\(([^)]*)\)`)

// riscvAddress is the address of which a relocation gives a half. Code is taken to be at 0,
// so that one which counts from the instruction is like any other.
func (f *frame) riscvAddress(kind, operand string) int64 {
	switch kind {
	case "hi", "lo", "pcrel_hi":
		return f.sum(operand)
	case "got_pcrel_hi":
		return f.entry(operand)
	case "tprel_hi", "tprel_lo", "tls_gd_pcrel_hi":
		return f.threadSum(operand)
	case "tls_ie_pcrel_hi":
		return f.slot(f.threadSum(operand))
	case "pcrel_lo": // its operand is the label of the upper half
		upper := riscvRelocation().FindStringSubmatch(f.code[f.labels[operand].index].operands)
		if _, found := f.labels[operand]; found && upper != nil && strings.HasSuffix(upper[1], "pcrel_hi") {
			return f.riscvAddress(upper[1], upper[2])
		}
	}
	f.Refuse("this use of %%%s is not supported", kind)
	return 0
}

var riscvAccess = textfile.Pattern(`^f?[ls][bhwd]u?$`)

func relocateRISCV(f *frame, in instruction) instruction {
	switch operands := splitOperands(in.operands); {
	case strings.HasPrefix(operands[len(operands)-1], "%tprel_add"): // only a mark for the linker
		in.operands = strings.Join(operands[:len(operands)-1], ",")
	case strings.Contains(in.operands, "%"):
		if in.mnemonic == "auipc" || in.mnemonic == "lui" {
			in.mnemonic = "li"
		}
		in.operands = riscvRelocation().ReplaceAllStringFunc(in.operands, func(text string) string {
			parts := riscvRelocation().FindStringSubmatch(text)
			address := f.riscvAddress(parts[1], parts[2])
			upper := (address + page/2) / page
			if strings.HasSuffix(parts[1], "hi") {
				return decimal(upper * page)
			}
			return decimal(address - upper*page)
		})
	case len(operands) < 2:
	case in.mnemonic == "la", in.mnemonic == "lla":
		in.mnemonic, in.operands = "li", operands[0]+","+decimal(f.sum(operands[1]))
	case in.mnemonic == "la.tls.ie", in.mnemonic == "la.tls.gd":
		in.mnemonic, in.operands = "li", operands[0]+","+decimal(f.threadSum(operands[1]))
	case !strings.Contains(operands[1], "(") && riscvAccess().MatchString(in.mnemonic): // the assembler makes the address
		in.operands = operands[0] + "," + decimal(f.sum(operands[1])) + "(zero)"
	}
	return in
}
