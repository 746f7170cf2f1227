package asm

import (
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

func registersFrom(prefix string, first, last int) (names []string) {
	for n := first; n <= last; n++ {
		names = append(names, prefix+strconv.Itoa(n))
	}
	return names
}

var comparisonNames = map[lang.Operator]string{lang.Eq: "eq", lang.Ne: "ne", lang.Lt: "lt", lang.Ge: "ge", lang.Gt: "gt", lang.Le: "le"}

// nameOf is the key under which a table has the operation of s.
func nameOf(table map[string]lang.Stmt, s *lang.Stmt) string {
	for name, like := range table {
		if like.Op == s.Op && like.Width == s.Width && like.Exclusive == s.Exclusive {
			return name
		}
	}
	return ""
}

func keyOf(table map[string]lang.Mode, mode lang.Mode) string {
	for name, m := range table {
		if m == mode {
			return name
		}
	}
	return ""
}

var armDialect = &dialect{
	registers: registersFrom("X", 0, 30), zero: armZero,
	constant: "MOV %s,#%s", move: "MOV %s,%s", jump: "B %s", addSmall: "ADD %s,%s,#%s", scale: map[int]string{8: "LSL %s,%s,#3"},
	operators: map[lang.Operator]string{
		lang.Add: "ADD %s,%s,%s", lang.Sub: "SUB %s,%s,%s", lang.BitAnd: "AND %s,%s,%s", lang.BitOr: "ORR %s,%s,%s", lang.BitXor: "EOR %s,%s,%s",
		lang.Mul: "MUL %s,%s,%s", lang.Div: "SDIV %s,%s,%s", lang.Shl: "LSL %s,%s,%s", lang.Shr: "ASR %s,%s,%s",
	},
	beyond: []string{"SDIV"},
	fence:  func(kind string) string { return strings.ToUpper(strings.Replace(kind, "_", " ", 1)) },
	access: armWriteAccess,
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
}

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

func armWriteAccess(w *writer, s *lang.Stmt, address string) {
	order := strings.ToUpper(keyOf(armOrders, s.Mode))
	result := w.named(s.Reg)
	switch {
	case s.Op == lang.Load && s.Exclusive:
		w.emit("LD%sXR %s,[%s]", order, result, address)
	case s.Op == lang.Load:
		w.emit("%s %s,[%s]", map[lang.Mode]string{lang.Rlx: "LDR", lang.Acq: "LDAR", lang.AcqPC: "LDAPR"}[s.Mode], result, address)
	case s.Exclusive:
		w.emit("ST%sXR W%s,%s,[%s]", order, result[1:], w.value(s.Value), address)
	case s.Op == lang.Store:
		w.emit("ST%sR %s,[%s]", order, w.value(s.Value), address)
	case s.Op == lang.Xchg:
		w.emit("SWP%s %s,%s,[%s]", order, w.value(s.Value), result, address)
	case s.Op == lang.CAS:
		armWriteSwap(w, s, order, address)
	default:
		operand := s.Value
		if s.Op == lang.FetchAnd {
			operand = inverted(operand)
		}
		w.emit("LD%s%s %s,%s,[%s]", strings.ToUpper(nameOf(armUpdates, s)), order, w.value(operand), result, address)
	}
}

// armWriteSwap needs one register for both what is expected and what is read.
func armWriteSwap(w *writer, s *lang.Stmt, order, address string) {
	result, given := w.named(s.Reg), w.value(s.Value)
	both := result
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
	w.emit("CAS%s %s,%s,[%s]", order, both, given, address)
	if both != result {
		w.emit(w.move, result, both)
	}
}

var riscvDialect = &dialect{
	registers: append(registersFrom("x", 5, 31), "x1", "x2", "x3", "x4"), zero: "x0",
	constant: "li %s,%s", move: "addi %s,%s,0", jump: "j %s", addSmall: "addi %s,%s,%s", scale: map[int]string{8: "slli %s,%s,3"},
	operators: map[lang.Operator]string{
		lang.Add: "add %s,%s,%s", lang.Sub: "sub %s,%s,%s", lang.BitAnd: "and %s,%s,%s", lang.BitOr: "or %s,%s,%s", lang.BitXor: "xor %s,%s,%s",
		lang.Mul: "mul %s,%s,%s", lang.Mod: "rem %s,%s,%s", lang.Shl: "sll %s,%s,%s", lang.Shr: "sra %s,%s,%s", lang.Lt: "slt %s,%s,%s",
	},
	beyond: []string{"mul", "rem", "sra"},
	fence: func(kind string) string {
		if kind == "i" || kind == "rw_tso" {
			return "fence." + strings.TrimPrefix(kind, "rw_")
		}
		return "fence " + strings.Replace(kind, "_", ",", 1)
	},
	access: func(w *writer, s *lang.Stmt, address string) {
		order := map[lang.Mode]string{lang.Acq: ".aq", lang.Rel: ".rl", lang.AcqRel: ".aq.rl"}[s.Mode]
		switch name := nameOf(riscvAtomics, s); {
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
}

var powerDialect = &dialect{
	registers: registersFrom("r", 1, 31),
	constant:  "li %s,%s", move: "mr %s,%s", jump: "b %s", addSmall: "addi %s,%s,%s", scale: map[int]string{4: "mulli %s,%s,4", 8: "mulli %s,%s,8"},
	operators: map[lang.Operator]string{
		lang.Add: "add %s,%s,%s", lang.Sub: "sub %s,%s,%s", lang.BitAnd: "and %s,%s,%s", lang.BitOr: "or %s,%s,%s", lang.BitXor: "xor %s,%s,%s",
		lang.Mul: "mulld %s,%s,%s", lang.Div: "divd %s,%s,%s", lang.Shl: "sld %s,%s,%s", lang.Shr: "srad %s,%s,%s",
	},
	longCounts: true,
	beyond:     []string{"mulld", "divd", "sld", "srad", "cmpd", "ldarx", "stdcx."},
	fence:      func(kind string) string { return kind },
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
}
