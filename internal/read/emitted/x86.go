package emitted

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
)

// X86 is x86-64 in AT&T's syntax or Intel's, with the System V calling convention.
var X86 = register(&Target{
	Name: "x86-64", Model: "ex86", Extension: ".s", Macro: "__x86_64__", isa: asm.X86_64,
	Mappings: []string{"compile", "compile-either"}, triple: "x86_64", signs: `%[re][a-z]{2}\b|\.intel_syntax|^\s*(retq|mfence|endbr64)\b|\b(ptr|PTR) `,
	syntax: &syntax{
		comment:       "#",
		word:          2,
		pushed:        8,
		alignsByBytes: true,
		flows:         flows(map[flow]string{jumps: "jmp jmpq", calls: "call callq", returns: "ret retq", traps: "ud2 int3 hlt", ignored: "nop nopl nopw rex64 prefetcht0 prefetcht1 prefetcht2 prefetchnta prefetchw"}),
		returnsBy:     map[string]string{"rep": "ret"},
		branching:     []string{"j"},
		relocate:      relocateX86,
		arguments:     strings.Fields("rdi rsi rdx rcx r8 r9"),
		results:       []string{"rax", "rdx"},
		flow:          paddingOfX86,
		convention: convention{
			floats: numbered("_xmm%d_0", 0, 8), floatResults: numbered("_xmm%d_0", 0, 2), extends: 32, indirect: indirectX86,
			fetch: func(f *frame, in instruction, operand string) {
				move := instruction{"movq", operand + ", %rdi", in.pos}
				if !strings.Contains(in.operands, "*") || strings.Contains(operand, "[") {
					move = instruction{"mov", "rdi, " + operand, in.pos}
				}
				move = relocateX86(f, move)
				f.Decode(move.mnemonic, move.operands)
			},
		},
		directives: map[string]func(*listing, string, string, string, int){".intel_syntax": (*listing).x86Syntax, ".att_syntax": (*listing).x86Syntax},
	},
})

func indirectX86(in instruction) (operand string, how flow) {
	if in.mnemonic == "notrack" {
		in.mnemonic, in.operands = leadingSymbol(in.operands)
	}
	switch strings.TrimSuffix(in.mnemonic, "q") {
	case "call":
		how = calls
	case "jmp":
		how = jumps
	default:
		return "", goesOn
	}
	operand, starred := strings.CutPrefix(strings.TrimSpace(in.operands), "*")
	if _, _, isRegister := asm.X86_64.Register(operand); starred || isRegister || strings.Contains(operand, "[") {
		return operand, how
	}
	return "", goesOn
}

// paddingOfX86 finds the prefixes that make room for a linker around a call of __tls_get_addr.
func paddingOfX86(in instruction) flow {
	if text := in.mnemonic + in.operands; text == "data16" || text == ".value0x6666" || text == ".byte0x66" {
		return ignored
	}
	return goesOn
}

func (l *listing) x86Syntax(directive, _, _ string, pos int) {
	if isIntel := len(l.intel)%2 == 1; isIntel != (directive == ".intel_syntax") {
		l.intel = append(l.intel, pos)
	}
}

func relocateX86(f *frame, in instruction) instruction {
	if in.mnemonic == "data16" && strings.Contains(in.operands, "@tlsgd") {
		in.mnemonic, in.operands = leadingSymbol(in.operands)
	}
	prefixed := ""
	if in.mnemonic == "lock" || in.mnemonic == "rep" {
		prefixed, in.operands = leadingSymbol(in.operands)
	}
	if in.operands == "" || strings.Contains(in.operands, "es:") { // a string instruction
		in.operands = prefixed + " " + in.operands
		return in
	}
	relocate := f.attOperand
	if changes, _ := slices.BinarySearch(f.intel, in.pos); changes%2 == 1 {
		relocate = f.intelOperand
	}
	operands := splitOperands(in.operands)
	for i, operand := range operands {
		place, _, _ := strings.Cut(operand, "{") // a mask or a broadcast may follow
		operands[i] = relocate(strings.TrimSpace(place)) + operand[len(place):]
	}
	in.operands = prefixed + " " + strings.Join(operands, ",")
	return in
}

var x86Relocation = textfile.Pattern(`@\w+`)

// x86Sum computes one that may have a mark such as @GOTPCREL.
func (f *frame) x86Sum(text string) int64 {
	kind := x86Relocation().FindString(text)
	text = strings.Replace(text, kind, "", 1)
	switch strings.ToLower(kind) {
	case "":
		return f.sum(text)
	case "@gotpcrel":
		return f.entry(text)
	case "@tpoff", "@dtpoff", "@tlsgd":
		return f.threadSum(text)
	case "@gottpoff":
		return f.slot(f.threadSum(text))
	case "@tlsld":
		return 0
	}
	f.Refuse("the relocation %s is not supported", kind)
	return 0
}

func (f *frame) attOperand(operand string) string {
	if operand == "%fs:40" {
		operand = stackGuard
	}
	if local, isLocal := strings.CutPrefix(operand, "%fs:"); isLocal {
		return "%fs:" + f.attOperand(local)
	}
	offset, registers, indirect := strings.Cut(operand, "(")
	if !indirect {
		registers = "%rip)" // which adds nothing, and says that it is in memory
	}
	switch {
	case strings.Contains(offset, ":"):
		f.Refuse("this segment is not supported")
	case offset == "" || offset[0] == '%':
		return operand
	case offset[0] == '$':
		return "$" + decimal(f.x86Sum(offset[1:]))
	}
	return decimal(f.x86Sum(offset)) + "(" + registers
}

var (
	intelPlace = textfile.Pattern(`(?i)^(\w+ ptr )?(fs:|ds:)?(.*)$`)
	intelValue = textfile.Pattern(`(?i)^offset (?:flat:)?(.*)$`)
	intelTerm  = textfile.Pattern(`-?[^-+\[\]]+`)
)

// intelOperand writes a place such as "DWORD PTR x[rax*4+8]" with one number, all in brackets.
func (f *frame) intelOperand(operand string) string {
	if parts := intelValue().FindStringSubmatch(operand); parts != nil {
		return decimal(f.x86Sum(parts[1]))
	}
	parts := intelPlace().FindStringSubmatch(operand)
	if parts == nil || parts[1]+parts[2] == "" && !strings.Contains(operand, "[") {
		return operand
	}
	size := parts[1]
	segment, place := strings.TrimPrefix(parts[2], "ds:"), strings.ReplaceAll(parts[3], " ", "")
	if segment != "" && strings.Trim(place, "[]") == "40" {
		segment, place = "", stackGuard
	}
	var registers string
	var offset int64
	for _, term := range intelTerm().FindAllString(place, -1) {
		if _, _, isRegister := asm.X86_64.Register(term); isRegister || strings.Contains(term, "*") {
			registers += term + "+"
		} else {
			offset += f.x86Sum(term)
		}
	}
	return size + segment + "[" + registers + decimal(offset) + "]"
}
