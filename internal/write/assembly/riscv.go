package assembly

import (
	"strings"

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
	access: func(w *writer, s *lang.Stmt, address string) {
		order := map[lang.Mode]string{lang.Acq: ".aq", lang.Rel: ".rl", lang.AcqRel: ".aq.rl"}[s.Mode]
		switch name := nameOf(asm.RISCVAtomics, s); {
		case s.Op == lang.Load && name == "":
			w.emit("ld%s %s,0(%s)", order, w.named(s.Reg), address)
		case s.Op == lang.Load:
			w.emit("lr.d%s %s,0(%s)", order, w.named(s.Reg), address)
		case name == "":
			w.emit("sd%s %s,0(%s)", order, w.value(s.Value), address)
		default:
			w.emit("%s.d%s %s,%s,0(%s)", name, order, w.named(s.Reg), w.value(s.Value), address)
		}
	},
	branch: func(w *writer, op lang.Operator, a, b *lang.Expr, label string) {
		if swapped := map[lang.Operator]lang.Operator{lang.Gt: lang.Lt, lang.Le: lang.Ge}[op]; swapped != lang.Const {
			op = swapped
			a, b = b, a
		}
		w.emit("b%s %s,%s,%s", comparisonNames[op], w.value(a), w.value(b), label)
	},
})
