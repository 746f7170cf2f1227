package csource

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A place is where an access goes.
type place struct {
	// address needs no brackets to be an operand.
	address, ctype string
	pointer        bool
}

func (p place) object() string {
	if name, direct := strings.CutPrefix(p.address, "&"); direct {
		return name
	}
	return "*" + p.address
}

func (f *function) place(s *lang.Stmt) place {
	if f.harness != nil {
		return f.placeInHarness(s)
	}
	start, index := lang.Pointer(s.Loc), (*lang.Expr)(nil)
	if s.Addr != nil {
		start, index = split(s.Addr)
	}
	if !f.isPointer(f.thread, start) {
		f.refuse("an address that is not a pointer, or a pointer plus a number")
	}
	p := place{address: f.pointer(start).operand(), ctype: f.registerType()}
	if start.Op == lang.AddrOf {
		v := f.variables[baseOf(start.Name.ID)]
		p.ctype, p.pointer = v.ctype, v.pointer
	}
	if index != nil {
		p.address = "(" + p.address + " + " + f.ordered(f.number(index)) + ")"
	}
	if s.Reg != "" && f.holdsPointer(s.Reg) != p.pointer {
		f.refuse("a value that is sometimes an address and sometimes a number")
	}
	return p
}

var orders = map[lang.Mode]string{
	lang.Rlx: "__ATOMIC_RELAXED", lang.Acq: "__ATOMIC_ACQUIRE", lang.Rel: "__ATOMIC_RELEASE", lang.AcqRel: "__ATOMIC_ACQ_REL", lang.SC: "__ATOMIC_SEQ_CST",
}

// FailureOrder is the mode of a compare-and-swap that only reads, and so cannot release.
func FailureOrder(s *lang.Stmt) lang.Mode {
	m := cmp.Or(s.FailMode, s.Mode)
	return cmp.Or(map[lang.Mode]lang.Mode{lang.Rel: lang.Rlx, lang.AcqRel: lang.Acq}[m], m)
}

var fetchNames = map[lang.Op]string{
	lang.FetchAdd: "add", lang.FetchAnd: "and", lang.FetchOr: "or", lang.FetchXor: "xor", lang.FetchMax: "max", lang.FetchMin: "min",
}

func (f *function) fence(s *lang.Stmt) {
	switch {
	case s.Mode == lang.Named:
		f.refuse("a fence of a model's own")
	case s.Mode.Asm():
		f.assembly(s.Mnemonic(), "", "")
	case s.Mode == lang.SC && s.Style&Legacy != 0:
		f.line("__sync_synchronize();")
	default:
		f.line("__atomic_thread_fence(%s);", orders[s.Mode])
	}
}

// assembly writes an instruction that the compiler may move no access across.
func (f *function) assembly(instruction, outputs, inputs string) {
	if !f.X86 {
		f.refuse("inline assembly, unless the compiler emits assembly for x86-64")
	}
	if f.harness != nil || f.Intel {
		instruction = inBothSyntaxes(instruction)
	}
	f.line(`__asm__ volatile("%s" : %s : %s : "memory", "cc");`, instruction, outputs, inputs)
}

func (f *function) load(m lang.Mode, p place) string {
	if m == lang.NA {
		return p.object()
	}
	return "__atomic_load_n(" + p.address + ", " + orders[m] + ")"
}

func (f *function) store(m lang.Mode, p place, value string) {
	switch m {
	case lang.NA:
		f.line("%s = %s;", p.object(), value)
	case lang.TSO, lang.NT:
		mnemonic := map[lang.Mode]string{lang.TSO: "mov", lang.NT: "movnti"}[m]
		f.assembly(mnemonic+" %1, %0", `"=m"(`+p.object()+")", `"r"((`+p.ctype+")("+value+"))")
	default:
		f.line("__atomic_store_n(%s, %s, %s);", p.address, value, orders[m])
	}
}

// seen is the variable into which an access reads, where that takes several statements.
const seen = "seen"

// seenRegister stands for it in an expression. No program has a register of that name.
const seenRegister = "0seen"

// withSeen writes such statements as a block, and then sets the access's register.
func (f *function) withSeen(s *lang.Stmt, p place, initial string, write func()) {
	f.line("{")
	f.depth++
	f.line("%s = %s;", declared(p.ctype, seen), initial)
	write()
	if s.Reg != "" {
		f.set(s.Reg, seen)
	}
	f.depth--
	f.line("}")
}

func (f *function) access(s *lang.Stmt) {
	p := f.place(s)
	switch {
	case f.harness == nil && program.BeyondCells(s):
		f.refuse("an access with a size, or one that is unordered")
	case s.Rest() != nil:
		f.wide(s, p)
	case s.Width != 0 && f.harness == nil:
		f.refuse("an update with a type of its own")
	case s.Width != 0:
		f.retried(s, p)
	case p.pointer && program.Fetches(s.Op):
		f.refuse("an address that is used as a number")
	case s.Op == lang.Store:
		f.store(s.Mode, p, f.value(s.Value, p.pointer))
	case s.Op == lang.Load && s.Mode.Asm():
		f.withSeen(s, p, "0", func() { f.assembly("mov %1, %0", `"=r"(seen)`, `"m"(`+p.object()+")") })
	case s.Op == lang.Load:
		f.set(s.Reg, f.load(s.Mode, p))
	case s.Op.Compares():
		f.compareAndSwap(s, p)
	case s.Mode.Asm() && (s.Op == lang.Xchg || s.Op == lang.FetchAdd):
		mnemonic := map[lang.Op]string{lang.Xchg: "xchg", lang.FetchAdd: "lock xadd"}[s.Op]
		f.withSeen(s, p, f.value(s.Value, p.pointer), func() { f.assembly(mnemonic+" %0, %1", `"+r"(seen), "+m"(`+p.object()+")", "") })
	case s.Mode.Asm(), s.Op.Chooses() && !f.Extremes:
		f.retried(s, p)
	case s.Op == lang.Xchg:
		f.set(s.Reg, fmt.Sprintf("__atomic_exchange_n(%s, %s, %s)", p.address, f.value(s.Value, p.pointer), orders[s.Mode]))
	default:
		f.set(s.Reg, f.fetch(s, p))
	}
}

func (f *function) fetch(s *lang.Stmt, p place) string {
	name, by := fetchNames[s.Op], f.number(s.Value)
	switch terse := s.Style&Terse != 0; {
	case s.Op.Chooses() && p.ctype == wideType: // the comparison is signed
		p.address = "(" + f.qualified("long") + " *)" + p.address
	case s.Op.Chooses():
	case s.Mode == lang.SC && s.Style&Legacy != 0:
		return fmt.Sprintf("__sync_fetch_and_%s(%s, %s)", name, p.address, by.text)
	case terse && s.Op == lang.FetchAdd:
		return fmt.Sprintf("__atomic_fetch_sub(%s, -%s, %s)", p.address, by.wrapping(), orders[s.Mode])
	case terse && s.Op == lang.FetchXor:
		return fmt.Sprintf("__atomic_xor_fetch(%s, %s, %s) ^ %s", p.address, by.text, orders[s.Mode], by.operand())
	}
	return fmt.Sprintf("__atomic_fetch_%s(%s, %s, %s)", name, p.address, by.text, orders[s.Mode])
}

// swap writes one attempt that expects what is in seen, and gives the test of its success.
func (f *function) swap(s *lang.Stmt, p place, value string, failure lang.Mode) (succeeded string) {
	if s.Mode.Asm() {
		f.line("%s = seen;", declared(p.ctype, "wanted"))
		f.assembly("lock cmpxchg %2, %1", `"+a"(seen), "+m"(`+p.object()+")", `"r"((`+p.ctype+")("+value+"))")
		return "seen == wanted"
	}
	weak := 0
	if s.Op == lang.WeakCAS {
		weak = 1
	}
	return fmt.Sprintf("__atomic_compare_exchange_n(%s, &seen, %s, %d, %s, %s)", p.address, value, weak, orders[s.Mode], orders[failure])
}

func (f *function) compareAndSwap(s *lang.Stmt, p place) {
	expected, value := f.value(s.Expected, p.pointer), f.value(s.Value, p.pointer)
	if s.Op == lang.CAS && s.Mode == lang.SC && s.Style&Legacy != 0 {
		f.set(s.Reg, fmt.Sprintf("__sync_val_compare_and_swap(%s, %s, %s)", p.address, expected, value))
		return
	}
	f.withSeen(s, p, expected, func() {
		succeeded := f.swap(s, p, value, FailureOrder(s))
		switch {
		case s.Op == lang.WeakCAS && slices.Contains(f.registers, lang.Swapped):
			f.set(lang.Swapped, succeeded)
		case s.Op == lang.CAS && s.Style&Terse != 0:
			f.line("if (%s) seen = %s;", succeeded, expected)
		default:
			f.set("", succeeded)
		}
	})
}

// retried writes an update that has no builtin or instruction, as a loop that swaps.
func (f *function) retried(s *lang.Stmt, p place) {
	by := f.number(s.Value)
	op, combines := s.Op.Combines()
	value := "seen " + op.String() + " " + by.operand()
	switch {
	case s.Width != 0:
		value = f.number(program.Fetched(s, lang.Reg(seenRegister), s.Value)).text
	case !combines:
		keeps := map[lang.Op]string{lang.FetchMax: ">", lang.FetchMin: "<"}[s.Op]
		value = fmt.Sprintf("(long)seen %s %s ? seen : %s", keeps, by.signed(), by.operand())
	}
	f.withSeen(s, p, "0", func() {
		f.line("for (;;) {")
		f.depth++
		f.line("if (%s) break;", f.swap(s, p, value, lang.Rlx))
		f.depth--
		f.line("}")
	})
}
