package assembly

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/lang"
)

var _ = describe(arch.Power, &dialect{
	registers: registersFrom("r", 1, 31),
	constant:  "li %s,%s", move: "mr %s,%s", jump: "b %s", addSmall: "addi %s,%s,%s", scale: map[int]string{4: "mulli %s,%s,4", 8: "mulli %s,%s,8"},
	operators: map[lang.Operator]string{
		lang.Add: "add %s,%s,%s", lang.Sub: "sub %s,%s,%s", lang.BitAnd: "and %s,%s,%s", lang.BitOr: "or %s,%s,%s", lang.BitXor: "xor %s,%s,%s",
		lang.Mul: "mulld %s,%s,%s", lang.Div: "divd %s,%s,%s", lang.Shl: "sld %s,%s,%s", lang.Shr: "srad %s,%s,%s",
	},
	longCounts:    true,
	prefersWords:  true,
	highByteFirst: true,
	beyond:        []string{"mulld", "divd", "sld", "srad", "cmpd", "ldarx", "stdcx."},
	fence:         func(s *lang.Stmt) string { return s.Kind },
	reserved:      []string{"b"}, // which herd takes for a jump
	access: func(w *writer, s *lang.Stmt, address string) {
		size := map[int]string{4: "w", 8: "d"}[w.Bytes]
		switch {
		case s.Op == lang.Load && s.Exclusive:
			w.emit("l%sarx %s,r0,%s", size, w.named(s.Reg), address)
		case s.Op == lang.Load:
			w.emit("l%s %s,0(%s)", strings.Replace(size, "w", "wz", 1), w.named(s.Reg), address)
		case s.Exclusive:
			w.emit("st%scx. %s,r0,%s", size, w.value(s.Value), address)
			w.inFlags = s.Reg
		default:
			w.emit("st%s %s,0(%s)", size, w.value(s.Value), address)
		}
	},
	branch: func(w *writer, op lang.Operator, a, b *lang.Expr, label string) {
		if w.inFlags == "" || !b.Equal(lang.Int(0)) {
			w.emit("cmp%s %s,%s", map[int]string{4: "w", 8: "d"}[w.Bytes], w.value(a), w.value(b))
		}
		w.inFlags = ""
		w.emit("b%s %s", comparisonNames[op], label)
	},
})
