package assembly

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// This keeps to the instructions that herd7 has. rax is left out of the registers, for cmpxchg.
var _ = describe(nil, &dialect{
	registers: strings.Fields("rbx rcx rdx rsi rdi r8 r9 r10 r11 r12 r13 r14 r15"),
	jump:      "jmp %s",
	direct:    true,
	reserved:  asm.X86Mnemonics,
	beyond:    []string{"shlq", "sarq"},
	evaluate:  x86Evaluate,
	access:    x86Access,
	fence: func(s *lang.Stmt) string {
		if s.Mode == lang.SF {
			return "sfence"
		}
		return "mfence"
	},
	branch: func(w *writer, op lang.Operator, a, b *lang.Expr, label string) {
		if op == lang.Lt { // herd7 takes jlt on equal values too
			op = lang.Gt
			a, b = b, a
		}
		left := w.value(a)
		w.emit("cmpq %s,%%%s", x86Value(w, b), left)
		w.emit("%s %s", x86Jumps[op], label)
	},
})

var (
	x86Arithmetic = map[lang.Operator]string{lang.Add: "addq", lang.BitAnd: "and", lang.BitOr: "orq", lang.BitXor: "xorq"}
	x86Jumps      = map[lang.Operator]string{lang.Eq: "je", lang.Ne: "jne", lang.Ge: "jge", lang.Le: "jle", lang.Gt: "jgt"}
)

// x86Value spells e as an immediate, or as a register that holds it.
func x86Value(w *writer, e *lang.Expr) string {
	switch {
	case e.Op != lang.Const:
		return "%" + w.value(e)
	case e.Value<<1>>1 != e.Value:
		lacks("a constant of 64 bits")
	}
	return "$" + e.String()
}

// x86Copy gives a register that holds e, and may be overwritten.
func x86Copy(w *writer, e *lang.Expr) string {
	reg := w.temporary()
	w.compute(e, reg)
	return reg
}

// x86Evaluate sets to last of all, since e may read it.
func x86Evaluate(w *writer, e *lang.Expr, to string) {
	switch {
	case e.Op == lang.Const, e.Op == lang.Var, e.Op == lang.AddrOf && !w.direct && !strings.Contains(e.Name.ID, "["):
		w.emit("movq %s,%%%s", x86Value(w, e), to)
	case e.Op == lang.Shl && w.InBytes && e.Y.Op == lang.Const, e.Op == lang.Shr && w.InBytes && e.Y.Op == lang.Const:
		mnemonic, reg := map[lang.Operator]string{lang.Shl: "shlq", lang.Shr: "sarq"}[e.Op], x86Copy(w, e.X)
		w.emit("%s %s,%%%s", mnemonic, x86Value(w, e.Y), reg)
		w.emit("movq %%%s,%%%s", reg, to)
	case e.Op == lang.Neg:
		w.compute(lang.Binary(lang.Add, asm.Inverted(e.X), lang.Int(1)), to)
	case e.Op == lang.Sub:
		w.compute(lang.Binary(lang.Add, &lang.Expr{Op: lang.Neg, X: e.Y}, e.X), to)
	case e.Op == lang.Not, e.Op == lang.And, e.Op == lang.Or:
		w.compute(w.simpler(e), to)
	case x86Arithmetic[e.Op] != "":
		reg := x86Copy(w, e.X)
		w.emit("%s %s,%%%s", x86Arithmetic[e.Op], x86Value(w, e.Y), reg)
		w.emit("movq %%%s,%%%s", reg, to)
	case program.Opposite(e.Op) != lang.Const:
		truth, holds := x86Copy(w, lang.Int(1)), w.label()
		w.jumpIf(e, holds)
		w.compute(lang.Int(0), truth)
		w.emit("%s:", holds)
		w.emit("movq %%%s,%%%s", truth, to)
	default:
		lacks("the operator " + e.Op.String())
	}
}

func x86Access(w *writer, s *lang.Stmt, loc string) {
	if w.InBytes {
		x86SizedAccess(w, s, "(%"+loc+")")
		return
	}
	// result is where the value that was read ends up.
	result := "rax"
	op, combines := s.Op.Combines()
	switch {
	case s.Addr != nil || strings.Contains(loc, "["):
		lacks("an array")
	case s.Op == lang.Load:
		w.emit("movq (%s),%%%s", loc, w.named(s.Reg))
		return
	case s.Mode == lang.NT:
		w.emit("movntiq %%%s,(%s)", w.value(s.Value), loc)
	case s.Op == lang.Store:
		w.emit("movq %s,(%s)", x86Value(w, s.Value), loc)
	case s.Op == lang.Xchg:
		result = x86Copy(w, s.Value)
		w.emit("xchgq (%s),%%%s", loc, result)
	case s.Op == lang.CAS:
		w.compute(s.Expected, "rax")
		w.emit("lock cmpxchgq (%s),%%%s", loc, w.value(s.Value))
	case !combines:
		lacks(s.Op.String())
	case s.Reg == "":
		w.emit("lock %s %s,(%s)", x86Arithmetic[op], x86Value(w, s.Value), loc)
	default:
		x86Fetch(w, x86Arithmetic[op], x86Value(w, s.Value), loc)
	}
	if s.Reg != "" {
		w.emit("movq %%%s,%%%s", result, w.named(s.Reg))
	}
}

// x86Fetch writes a loop around cmpxchg, since herd7 has no xadd. Its label has it read back as one update.
func x86Fetch(w *writer, mnemonic, operand, loc string) {
	again, changed := asm.FetchLabel+strings.TrimPrefix(w.label(), "L"), w.temporary()
	w.emit("%s:", again)
	w.emit("movq %%rax,%%%s", changed)
	w.emit("%s %s,%%%s", mnemonic, operand, changed)
	w.emit("lock cmpxchgq (%s),%%%s", loc, changed)
	w.emit("jne %s", again)
}

var x86Sizes = map[int]string{1: "b", 2: "w", 4: "l", 8: "q"}

// x86Part names the low bytes of a register.
func x86Part(register string, size int) string {
	for _, name := range []string{register, register + "d", register + "w", register + "b", "e" + register[1:], register[1:], register[1:] + "l", register[1:2] + "l"} {
		if whole, bytes, ok := asm.X86_64.Register(name); ok && whole == register && bytes == size {
			return "%" + name
		}
	}
	return ""
}

// x86SizedAccess works in a register that has zeros above the access's bytes.
func x86SizedAccess(w *writer, s *lang.Stmt, place string) {
	size := w.sizeOf(s)
	if size > 8 || s.Op.Chooses() || s.Op == lang.WeakCAS || s.Mode == lang.NT && size < 4 {
		lacks(s.Mnemonic() + " of this size")
	}
	suffix, result := x86Sizes[size], w.temporary()
	var operand string
	if s.Value != nil {
		operand = x86Part(x86Copy(w, s.Value), size)
	}
	narrowed := func(e *lang.Expr, to string) {
		from := x86Part(x86Copy(w, e), size)
		w.emit("movq $0,%%%s", to)
		w.emit("mov%s %s,%s", suffix, from, x86Part(to, size))
	}
	op, _ := s.Op.Combines()
	switch {
	case s.Op == lang.Load:
		w.emit("movq $0,%%%s", result)
		w.emit("mov%s %s,%s", suffix, place, x86Part(result, size))
	case s.Op == lang.Store:
		w.emit("%s%s %s,%s", map[lang.Mode]string{lang.TSO: "mov", lang.NT: "movnti"}[s.Mode], suffix, operand, place)
	case s.Op == lang.Xchg:
		narrowed(s.Value, result)
		w.emit("xchg%s %s,%s", suffix, place, x86Part(result, size))
	case s.Op == lang.CAS:
		result = "rax"
		narrowed(s.Expected, result)
		w.emit("lock cmpxchg%s %s,%s", suffix, place, operand)
	case s.Reg == "":
		w.emit("lock %s%s %s,%s", strings.TrimSuffix(x86Arithmetic[op], "q"), suffix, operand, place)
	case op == lang.Add:
		narrowed(s.Value, result)
		w.emit("lock xadd%s %s,%s", suffix, x86Part(result, size), place)
		w.Beyond = "xadd"
	default:
		lacks(s.Mnemonic() + " with a size and a result")
	}
	if s.Reg != "" {
		w.emit("movq %%%s,%%%s", result, w.named(s.Reg))
	}
}
