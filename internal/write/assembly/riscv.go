package assembly

import (
	"cmp"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/lang"
)

var _ = describe(arch.RISCV, &dialect{
	registers: append(registersFrom("x", 5, 31), "x1", "x2", "x3", "x4"), zero: "x0",
	constant: "li %s,%s", move: "addi %s,%s,0", jump: "j %s", addSmall: "addi %s,%s,%s", scale: map[int]string{8: "slli %s,%s,3"},
	operators: map[lang.Operator]string{
		lang.Add: "add %s,%s,%s", lang.Sub: "sub %s,%s,%s", lang.BitAnd: "and %s,%s,%s", lang.BitOr: "or %s,%s,%s", lang.BitXor: "xor %s,%s,%s",
		lang.Mul: "mul %s,%s,%s", lang.Mod: "rem %s,%s,%s", lang.Shl: "sll %s,%s,%s", lang.Shr: "sra %s,%s,%s", lang.Lt: "slt %s,%s,%s",
	},
	beyond: []string{"mul", "rem", "sra"},
	fence: func(s *lang.Stmt) string {
		if s.Kind == "i" || s.Kind == "rw_tso" {
			return "fence." + strings.TrimPrefix(s.Kind, "rw_")
		}
		return "fence " + strings.Replace(s.Kind, "_", ",", 1)
	},
	reserved: []string{"b"}, // which herd takes for a jump
	access:   riscvAccess,
	branch: func(w *writer, op lang.Operator, a, b *lang.Expr, label string) {
		if swapped := map[lang.Operator]lang.Operator{lang.Gt: lang.Lt, lang.Le: lang.Ge}[op]; swapped != lang.Const {
			op = swapped
			a, b = b, a
		}
		w.emit("b%s %s,%s,%s", comparisonNames[op], w.value(a), w.value(b), label)
	},
})

var riscvSizes = map[int]string{1: "b", 2: "h", 4: "w", 8: "d", 16: "q"}

func riscvAccess(w *writer, s *lang.Stmt, address string) {
	order := map[lang.Mode]string{lang.Acq: ".aq", lang.Rel: ".rl", lang.AcqRel: ".aq.rl"}[s.Mode]
	name, bytes := nameOf(asm.RISCVAtomics, s), w.sizeOf(s)
	size, result := riscvSizes[bytes], w.named(s.Reg)
	if w.InBytes {
		w.Beyond = "the sizes of RISC-V's accesses rightly"
	}
	switch {
	case s.Op == lang.CAS:
		riscvSwap(w, s, "amocas."+size+order, address)
	case s.Rest() != nil, s.Exclusive && bytes < 4:
		lacks(s.Mnemonic() + " of this size")
	case s.Op == lang.Load && name == "":
		w.emit("l%s%s %s,0(%s)", size, order, result, address)
	case s.Op == lang.Load:
		w.emit("lr.%s%s %s,0(%s)", size, order, result, address)
	case name == "":
		w.emit("s%s%s %s,0(%s)", size, order, w.value(s.Value), address)
	default:
		w.emit("%s.%s%s %s,%s,0(%s)", name, size, order, result, w.value(s.Value), address)
	}
	if bytes < 8 && s.Op.Reads() && s.Reg != "" { // the machine extends the sign
		w.compute(program.Bits(lang.Reg(s.Reg), 0, int64(bytes)), result)
	}
}

func riscvSwap(w *writer, s *lang.Stmt, mnemonic, address string) {
	old, value := w.heldInPair(s, expected), w.heldInPair(s, given)
	w.emit("%s %s,%s,0(%s)", mnemonic, old[0], value[0], address)
	w.Beyond = cmp.Or(w.Beyond, "amocas")
	w.receive(s, old)
}
