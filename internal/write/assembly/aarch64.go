package assembly

import (
	"cmp"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

var _ = describe(arch.AArch64, &dialect{
	registers: registersFrom("X", 0, 30), zero: asm.ArmZero,
	constant: "MOV %s,#%s", insert: "MOVK %s,#%s,LSL #%s", move: "MOV %s,%s", jump: "B %s", addSmall: "ADD %s,%s,#%s", scale: map[int]string{8: "LSL %s,%s,#3"},
	operators: map[lang.Operator]string{
		lang.Add: "ADD %s,%s,%s", lang.Sub: "SUB %s,%s,%s", lang.BitAnd: "AND %s,%s,%s", lang.BitOr: "ORR %s,%s,%s", lang.BitXor: "EOR %s,%s,%s",
		lang.Mul: "MUL %s,%s,%s", lang.Div: "SDIV %s,%s,%s", lang.Shl: "LSL %s,%s,%s", lang.Shr: "ASR %s,%s,%s",
	},
	beyond:   []string{"SDIV"},
	fence:    func(s *lang.Stmt) string { return strings.ToUpper(strings.Replace(s.Kind, "_", " ", 1)) },
	reserved: []string{"b"}, // which herd takes for a jump
	access:   armWriteAccess,
	branch: func(w *writer, op lang.Operator, a, b *lang.Expr, label string) {
		if mnemonic := map[lang.Operator]string{lang.Eq: "CBZ", lang.Ne: "CBNZ"}[op]; mnemonic != "" && b.Equal(lang.Int(0)) {
			w.emit("%s %s,%s", mnemonic, w.value(a), label)
			return
		}
		w.emit("B.%s %s", armCompare(w, lang.Binary(op, a, b)), label)
	},
	choose: func(w *writer, cond *lang.Expr, to, yes, no string) {
		w.emit("CSEL %s,%s,%s,%s", to, yes, no, armCompare(w, cond))
	},
})

// armCompare sets the flags, and gives the name of the test that is then cond.
func armCompare(w *writer, cond *lang.Expr) string {
	if program.Opposite(cond.Op) == lang.Const {
		cond = lang.Binary(lang.Ne, cond, lang.Int(0))
	}
	if isSmall(cond.Y) && cond.X.Op != lang.Const {
		w.emit("CMP %s,#%s", w.value(cond.X), cond.Y.String())
	} else {
		w.emit("CMP %s,%s", w.value(cond.X), w.value(cond.Y))
	}
	return strings.ToUpper(comparisonNames[cond.Op])
}

// armSizes has what ends the mnemonic of an access of each.
var armSizes = map[int]string{1: "B", 2: "H"}

// armSized names a register as an access of some size does.
func armSized(register string, size int) string {
	if size < 8 {
		return "W" + register[1:]
	}
	return register
}

func armWriteAccess(w *writer, s *lang.Stmt, address string) {
	order, size := strings.ToUpper(keyOf(asm.ArmOrders, s.Mode)), w.sizeOf(s)
	if s.Rest() != nil {
		armWritePair(w, s, order, address)
		return
	}
	result, suffix := armSized(w.named(s.Reg), size), armSizes[size]
	value := func(e *lang.Expr) string { return armSized(w.value(e), size) }
	switch {
	case s.Op == lang.Load && s.Exclusive:
		w.emit("LD%sXR%s %s,[%s]", order, suffix, result, address)
	case s.Op == lang.Load:
		w.emit("%s%s %s,[%s]", map[lang.Mode]string{lang.Rlx: "LDR", lang.Acq: "LDAR", lang.AcqPC: "LDAPR"}[s.Mode], suffix, result, address)
	case s.Exclusive:
		w.emit("ST%sXR%s W%s,%s,[%s]", order, suffix, result[1:], value(s.Value), address)
	case s.Op == lang.Store:
		w.emit("ST%sR%s %s,[%s]", order, suffix, value(s.Value), address)
	case s.Op == lang.Xchg:
		w.emit("SWP%s%s %s,%s,[%s]", order, suffix, value(s.Value), result, address)
	case s.Op == lang.CAS:
		armWriteSwap(w, s, order, address)
	default:
		operand := s.Value
		if s.Op == lang.FetchAnd {
			operand = asm.Inverted(operand)
		}
		w.emit("LD%s%s%s %s,%s,[%s]", strings.ToUpper(nameOf(asm.ArmUpdates, s)), order, suffix, value(operand), result, address)
	}
}

// armWriteSwap needs one register for both what is expected and what is read.
func armWriteSwap(w *writer, s *lang.Stmt, order, address string) {
	result, given := w.named(s.Reg), w.value(s.Value)
	both, size := result, w.sizeOf(s)
	switch {
	case s.Reg == "" && !s.Expected.Equal(lang.Int(0)):
		lacks("a cas with no result that expects anything but 0")
	case s.Reg == "", s.Expected.Equal(lang.Reg(s.Reg)):
	case given == result || address == result:
		both = w.temporary()
		fallthrough
	default:
		w.compute(s.Expected, both)
	}
	w.emit("CAS%s%s %s,%s,[%s]", order, armSizes[size], armSized(both, size), armSized(given, size), address)
	if both != result {
		w.emit(w.move, result, both)
	}
}

// armWritePair writes an access of sixteen bytes.
func armWritePair(w *writer, s *lang.Stmt, order, address string) {
	var regs [2]string
	switch {
	case s.Span.Vector():
		lacks("an exclusive load that may tear")
	case s.Op == lang.Load:
		regs = w.pair()
	case s.Op == lang.CAS:
		regs = w.heldInPair(s, expected)
	case s.Op == lang.FetchAnd:
		regs = w.heldInPair(s, func(word lang.Word) *lang.Expr { return asm.Inverted(word.Value) })
	default:
		regs = w.heldInPair(s, given)
	}
	both := regs[0] + "," + regs[1]
	update := map[lang.Op]string{lang.Xchg: "SWPP", lang.FetchAnd: "LDCLRP", lang.FetchOr: "LDSETP"}[s.Op]
	plain := map[program.Instruction]string{
		{Op: lang.Load, Mode: lang.Rlx}: "LDP", {Op: lang.Load, Mode: lang.AcqPC}: "LDIAPP", {Op: lang.Store, Mode: lang.Rlx}: "STP", {Op: lang.Store, Mode: lang.Rel}: "STILP",
	}[program.Instruction{Op: s.Op, Mode: s.Mode}]
	switch {
	case s.Exclusive && s.Op == lang.Load:
		w.emit("LD%sXP %s,[%s]", order, both, address)
	case s.Exclusive:
		w.emit("ST%sXP W%s,%s,[%s]", order, w.named(s.Reg)[1:], both, address)
	case s.Op == lang.CAS:
		value := w.heldInPair(s, given)
		w.emit("CASP%s %s,%s,%s,[%s]", order, both, value[0], value[1], address)
	case update != "":
		w.emit("%s%s %s,[%s]", update, order, both, address)
		w.Beyond = cmp.Or(w.Beyond, update)
	case plain != "":
		w.emit("%s %s,[%s]", plain, both, address)
		w.AtomicPairs, w.Beyond = true, "a pair that is one access, as under LSE2"
	default:
		lacks(s.Mnemonic() + " of 16 bytes")
	}
	if s.Op.Reads() {
		w.receive(s, regs)
	}
}
