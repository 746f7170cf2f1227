package emitted

import (
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/source"
)

var x86Syntax = &syntax{
	comment: "#", word: 2, pushed: 8, branching: []string{"j"}, relocate: relocateX86,
	flows: flows(map[flow]string{jumps: "jmp jmpq", calls: "call callq", returns: "ret retq", traps: "ud2 int3 hlt", ignored: "nopl nopw"}),
}

// clrex matters only to an exclusive store that has no load of its own. Ignoring it can
// only let such a store succeed.
var armSyntax = &syntax{
	comment: "//", word: 4, branching: []string{"b", "cb", "tb"}, relocate: relocateArm,
	flows: flows(map[flow]string{jumps: "b", calls: "bl", returns: "ret retaa", traps: "brk udf", ignored: "bti hint paciasp autiasp prfm clrex"}),
}

var riscvSyntax = &syntax{
	comment: "#", word: 4, branching: []string{"b"}, relocate: relocateRISCV,
	flows: flows(map[flow]string{jumps: "j tail", calls: "call", returns: "ret", traps: "unimp ebreak"}),
}

func decimal(n int64) string { return strconv.FormatInt(n, 10) }

// splitOperands parts them at the commas that are outside brackets.
func splitOperands(text string) (operands []string) {
	depth, start := 0, 0
	for i, c := range text {
		switch {
		case c == '(':
			depth++
		case c == ')':
			depth--
		case c == ',' && depth == 0:
			operands = append(operands, strings.TrimSpace(text[start:i]))
			start = i + 1
		}
	}
	return append(operands, strings.TrimSpace(text[start:]))
}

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

const page = 1 << 12

var armRelocation = source.Pattern(`#?:(\w+):([^\],]+)`)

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

var riscvRelocation = source.Pattern(`%(\w+)\(([^)]*)\)`)

// riscvAddress is the address of which a relocation gives a half. Code is taken to be at 0,
// so that one which counts from the instruction is like any other.
func (f *frame) riscvAddress(kind, operand string) int64 {
	switch kind {
	case "hi", "lo", "pcrel_hi":
		return f.sum(operand)
	case "got_pcrel_hi":
		return f.entry(operand)
	case "pcrel_lo": // its operand is the label of the upper half
		upper := riscvRelocation().FindStringSubmatch(f.code[f.labels[operand].index].operands)
		if _, found := f.labels[operand]; found && upper != nil && strings.HasSuffix(upper[1], "pcrel_hi") {
			return f.riscvAddress(upper[1], upper[2])
		}
	}
	f.Refuse("this use of %%%s is not supported", kind)
	return 0
}

var riscvAccess = source.Pattern(`^[ls][bhwd]u?$`)

func relocateRISCV(f *frame, in instruction) instruction {
	switch operands := splitOperands(in.operands); {
	case strings.Contains(in.operands, "%"):
		in.mnemonic = strings.Replace(in.mnemonic, "auipc", "lui", 1)
		in.operands = riscvRelocation().ReplaceAllStringFunc(in.operands, func(text string) string {
			parts := riscvRelocation().FindStringSubmatch(text)
			address := f.riscvAddress(parts[1], parts[2])
			upper := (address + page/2) / page
			if strings.HasSuffix(parts[1], "hi") {
				return decimal(upper)
			}
			return decimal(address - upper*page)
		})
	case len(operands) < 2:
	case in.mnemonic == "la", in.mnemonic == "lla":
		in.mnemonic, in.operands = "li", operands[0]+","+decimal(f.sum(operands[1]))
	case !strings.Contains(operands[1], "(") && riscvAccess().MatchString(in.mnemonic): // the assembler makes the address
		in.operands = operands[0] + "," + decimal(f.sum(operands[1])) + "(zero)"
	}
	return in
}
