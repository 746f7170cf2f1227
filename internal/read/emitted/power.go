package emitted

import (
	"fmt"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
)

// Power is ppc64le, with the second ELF ABI. Code and the table of contents are both taken to be at
// 0, so that an offset from either is an address.
var Power = register(&Target{
	Name: "Power", Model: "power", Extension: ".s", Macro: "__powerpc64__", Machine: arch.Power, isa: asm.Power,
	Mappings: []string{"to-power"}, triple: "powerpc64le", signs: `\.abiversion|^\s*(blr|lwsync|isync|sync)\s*$|@toc|\s\d+, ?-?\d+\(\d+\)`,
	syntax: &syntax{
		comment:   "#",
		word:      2,
		flows:     flows(map[flow]string{jumps: "b", calls: "bl", returns: "blr", traps: "trap", ignored: "dcbt dcbtst"}),
		flow:      flowOfPower,
		branching: []string{"b"},
		relocate:  relocatePower,
		arguments: strings.Fields("r3 r4 r5 r6 r7 r8 r9 r10"),
		results:   []string{"r3", "r4"},
		library:   (*frame).saveOrRestore,
		convention: convention{
			floats: numbered("_vs%d_1", 1, 13), floatResults: numbered("_vs%d_1", 1, 8), firstOnStack: 96, extends: 64, floatsAreWide: true,
			indirect: indirectPower,
			fetch:    func(f *frame, _ instruction, _ string) { f.Decode("mfctr", "3") },
		},
		starts:     map[string]int64{"r2": 0},
		directives: map[string]func(*listing, string, string, string, int){".tc": (*listing).tableEntry},
	},
})

func indirectPower(in instruction) (operand string, how flow) {
	in.operands = "ctr"
	return throughRegister("bctrl", "bctr")(in)
}

func flowOfPower(in instruction) flow {
	switch {
	case in.mnemonic[0] == 'b' && strings.HasSuffix(in.mnemonic, "lr"):
		return mayReturn
	case in.mnemonic == ".long" && in.operands == "0": // gcc ends each function so, and it is no instruction
		return traps
	case strings.Contains(in.operands, ".TOC."): // this sets r2 to what it has
		return ignored
	}
	return goesOn
}

// tableEntry reads ".tc name[TC], value".
func (l *listing) tableEntry(_, _, value string, pos int) { l.directive(".quad", value, pos) }

var powerRelocation = textfile.Pattern(`([^,()@\s]+)((?:@\w+)+)([-+]\d+)?`)

var (
	powerSum   = textfile.Pattern(`,\d+[-+]\d+$`)
	powerSaver = textfile.Pattern(`^_(save|rest)(gpr0|gpr1|fpr)_(\d\d)$`)
)

// saveOrRestore writes out one of the ABI's routines for the registers from one up to 31. The
// return address, which some of them move too, is never used here.
func (f *frame) saveOrRestore(name string) bool {
	parts := powerSaver().FindStringSubmatch(name)
	if parts == nil {
		return false
	}
	mnemonic, base := map[string]string{"save": "std", "rest": "ld"}[parts[1]], 1
	switch parts[2] {
	case "fpr":
		mnemonic = strings.TrimSuffix(mnemonic, "d") + "fd"
	case "gpr1":
		base = 12
	}
	for n := f.sum(parts[3]); n < 32; n++ {
		f.Decode(mnemonic, fmt.Sprintf("%d,%d(%d)", n, 8*(n-32), base))
	}
	return true
}

func relocatePower(f *frame, in instruction) instruction {
	in.operands = powerSum().ReplaceAllStringFunc(in.operands, func(text string) string { return "," + decimal(f.sum(text[1:])) })
	if !strings.Contains(in.operands, "@") {
		return in
	}
	in.operands = powerRelocation().ReplaceAllStringFunc(in.operands, func(text string) string {
		parts := powerRelocation().FindStringSubmatch(text)
		kind, operand := strings.ToLower(parts[2]), parts[1]+parts[3]
		if strings.HasPrefix(kind+"@", "@tls@") {
			return "13" // the thread pointer
		}
		kind, isUpper := strings.CutSuffix(kind, "@ha")
		kind, isLower := strings.CutSuffix(kind, "@l")
		switch address := f.powerAddress(kind, operand); {
		case isUpper:
			return decimal((address + 1<<15) >> 16)
		case isLower:
			return decimal(int64(int16(address)))
		default:
			return decimal(address)
		}
	})
	return in
}

func (f *frame) powerAddress(kind, operand string) int64 {
	switch strings.TrimSuffix(kind, "@pcrel") {
	case "", "@toc":
		return f.sum(operand)
	case "@got":
		return f.entry(operand)
	case "@tprel", "@dtprel", "@got@tlsgd":
		return f.threadSum(operand)
	case "@got@tprel":
		return f.slot(f.threadSum(operand))
	case "@got@tlsld":
		return 0
	}
	f.Refuse("the relocation %s is not supported", kind)
	return 0
}
