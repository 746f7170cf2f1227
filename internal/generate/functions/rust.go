package functions

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A rustWriter reaches every variable through a raw pointer, as a library of atomics does inside.
type rustWriter struct{ *writer }

func rustType(t Type) string {
	switch {
	case t.Float:
		return "f" + strconv.Itoa(t.Bits)
	case t.Signed:
		return "i" + strconv.Itoa(t.Bits)
	}
	return "u" + strconv.Itoa(t.Bits)
}

var rustOrders = map[lang.Mode]string{lang.Rlx: "Relaxed", lang.Acq: "Acquire", lang.Rel: "Release", lang.AcqRel: "AcqRel", lang.SC: "SeqCst"}

// inRust gives its type, and its first value.
func (v Variable) inRust() (t, zero string) {
	if v.Length > 0 {
		return fmt.Sprintf("[%s; %d]", rustType(v.Type), v.Length), fmt.Sprintf("[0; %d]", v.Length)
	}
	return rustType(v.Type), "0"
}

func (w rustWriter) function() {
	w.declare("#![allow(warnings)]\nuse std::ptr::addr_of_mut;\nuse std::sync::atomic::{Ordering::*, *};")
	members, zeros := map[Home][]string{}, []string{}
	for i, v := range w.Variables {
		t, zero := v.inRust()
		members[v.Home] = append(members[v.Home], w.name(i)+": "+t)
		switch v.Home {
		case Extern:
			w.line(`extern "C" { static mut %s: %s; }`, w.name(i), t)
		case Global:
			w.line("#[no_mangle] pub static mut %s: %s = %s;", w.name(i), t, zero)
		case Static:
			w.line("static mut %s: %s = %s;", w.name(i), t, zero)
		case Member:
			zeros = append(zeros, w.name(i)+": "+zero)
		}
	}
	if w.hasHome(Member) {
		w.line("#[repr(C)] pub struct %sS { %s }", w.prefix, strings.Join(members[Member], ", "))
		w.line("#[no_mangle] pub static mut %ss: %[1]sS = %[1]sS { %s };", w.prefix, strings.Join(zeros, ", "))
	}
	if w.hasHome(Field) {
		w.line("#[repr(C)] pub struct %sT { %s }", w.prefix, strings.Join(members[Field], ", "))
	}
	w.routines(w.routine)
}

func (w rustWriter) routine(name string, r role, body []Stmt) {
	pointer := func(variable int) string {
		t, _ := w.Variables[variable].inRust()
		return w.name(variable) + map[bool]string{true: ": &mut ", false: ": *mut "}[w.Variables[variable].Restrict] + t
	}
	parameters := w.signature(r, pointer, "p: *mut "+w.prefix+"T", func(n int) string { return parameterName(n) + ": " + rustType(w.Parameters[n]) })
	if r == helping {
		w.line("#[inline(never)] unsafe fn %s(%s) -> u64 {", name, parameters)
	} else {
		w.line(`#[no_mangle] pub unsafe extern "C" fn %s(%s) -> u64 {`, name, parameters)
	}
	w.nested(func() {
		w.line("let mut sum = 0u64;")
		for i := 0; r == tested && i < len(w.Variables); i++ {
			w.make(i)
		}
		w.block(body)
		w.line("sum")
	})
	w.line("}")
}

func (w rustWriter) make(variable int) {
	v, name := w.Variables[variable], w.name(variable)
	t, zero := v.inRust()
	switch v.Home {
	case Local:
		w.line("let mut %s: %s = %s;", name, t, zero)
	case Heap:
		w.declare(`extern "C" { fn malloc(size: usize) -> *mut u8; }`)
		w.line("let %s = malloc(%d) as *mut %s;", name, v.bytes(), t)
		w.line("if %s.is_null() { return 0; }", name)
		w.line("*%s = %s;", name, zero)
	}
}

func (w rustWriter) whole(variable int) string {
	return map[Home]string{Member: w.prefix + "s.", Field: "(*p).", Pointee: "*", Heap: "*"}[w.Variables[variable].Home] + w.name(variable)
}

func (w rustWriter) bytes(variable int) string {
	return "addr_of_mut!(" + w.whole(variable) + ") as *mut u8"
}

func (w rustWriter) address(s *Stmt) string {
	address := "addr_of_mut!(" + w.whole(s.Variable) + ")"
	if s.Index == nil {
		return address
	}
	return fmt.Sprintf("(%s as *mut %s).add(%s as usize)", address, rustType(w.Variables[s.Variable].Type), w.expr(w.subscript(s, w.count)))
}

func (w rustWriter) block(block []Stmt) {
	for i := range block {
		w.statement(&block[i])
	}
}

func (w rustWriter) braces(heading string, block []Stmt) {
	w.line("%s {", heading)
	w.nested(func() { w.block(block) })
}

func (w rustWriter) statement(s *Stmt) {
	switch s.Op {
	case Copy:
		w.line("std::ptr::copy(%s, %s, %d);", w.bytes(s.From), w.bytes(s.Variable), w.copied(s))
	case Fill:
		w.line("std::ptr::write_bytes(%s, %d, %d);", w.bytes(s.Variable), s.Value.N, w.copied(s))
	case Share:
		w.share(s)
	case Fence:
		w.line("%s;", map[bool]string{true: "compiler_fence(SeqCst)", false: "fence(" + rustOrders[s.Order] + ")"}[s.Order == lang.NA])
	case Add:
		w.line("sum = sum.wrapping_add(%s);", w.value(s.Value, word))
	case Call:
		w.declare(`extern "C" { fn unknown(n: u64) -> u64; }`)
		w.line("let r%d = unknown(%s);", s.Reg, w.value(s.Value, word))
	case If:
		w.braces("if "+w.value(s.Value, boolean), s.Body)
		if s.Else != nil {
			w.braces("} else", s.Else)
		}
		w.line("}")
	case For:
		w.count = s.Count
		w.line("let mut i = 0i32;")
		w.braces("while i < "+w.expr(w.rounds(s)), s.Body)
		w.nested(func() { w.line("i = i.wrapping_add(1);") })
		w.line("}")
	case Helper:
		w.line("sum = sum.wrapping_add(%s(%s));", w.helper(s), w.signature(helping, w.name, "p", parameterName))
	default:
		[]func(*Stmt){w.plain, w.atomic}[w.Variables[s.Variable].Kind](s)
	}
}

func (w rustWriter) share(s *Stmt) {
	if s.Order == lang.NA {
		w.declare(`extern "C" { fn share(p: *mut u8); }`)
		w.line("share(%s);", w.bytes(s.Variable))
		return
	}
	w.declare(`extern "C" { static shared: AtomicPtr<u8>; }`)
	w.line("shared.store(%s, %s);", w.bytes(s.Variable), rustOrders[s.Order])
}

func (w rustWriter) plain(s *Stmt) {
	v := w.Variables[s.Variable]
	volatile := map[bool]string{true: "_volatile"}[v.Volatile]
	switch s.Op {
	case Load:
		w.line("let r%d = %s.read%s();", s.Reg, w.address(s), volatile)
	case Store:
		w.line("%s.write%s(%s);", w.address(s), volatile, w.value(s.Value, v.Type))
	default:
		load, value := w.updated(s)
		w.plain(&load)
		w.plain(&Stmt{Op: Store, Variable: s.Variable, Index: s.Index, Value: value})
	}
}

func (w rustWriter) atomic(s *Stmt) {
	t, order := w.Variables[s.Variable].Type, rustOrders[s.Order]
	atomic := fmt.Sprintf("(*(%s as *const Atomic%s))", w.address(s), strings.ToUpper(rustType(t)))
	switch s.Op {
	case Load:
		w.line("let r%d = %s.load(%s);", s.Reg, atomic, order)
	case Wait:
		w.line("while %s.load(%s) != %s {}", atomic, order, w.value(s.Value, t))
	case Store:
		w.line("%s.store(%s, %s);", atomic, w.value(s.Value, t), order)
	case Update:
		method := map[bool]string{true: "swap", false: "fetch_" + s.Operation.String()}[s.Operation == Exchange]
		w.line("let r%d = %s.%s(%s, %s);", s.Reg, atomic, method, w.value(s.Value, t), order)
	default:
		weak := map[bool]string{true: "_weak"}[s.Weak]
		call := fmt.Sprintf("%s.compare_exchange%s(%s, %s, %s, %s)", atomic, weak, w.value(s.Expected, t), w.value(s.Value, t), order, rustOrders[s.Failure])
		w.line("let r%d = match %s { %s };", s.Reg, call, map[bool]string{true: "Ok(_) => 1i32, _ => 0", false: "Ok(n) | Err(n) => n"}[s.Other])
	}
}

func (w rustWriter) value(e *Expr, t Type) string { return w.expr(w.typed(e, t)) }

func (w rustWriter) expr(e *Expr) string {
	switch t := rustType(e.Type); {
	case e.Op == Least:
		return fmt.Sprintf("(i%d::MIN as %s)", e.Type.Bits, t)
	case e.Op == Const && e.N >= 0 && e.N < 128:
		return strconv.FormatInt(e.N, 10) + t
	case e.Op == Const:
		return fmt.Sprintf("(%di64 as %s)", e.N, t)
	case e.Op == Param && w.Parameters[e.N].Float:
		return parameterName(int(e.N)) + ".to_bits()"
	case e.Op == Param:
		return parameterName(int(e.N))
	case e.Op == Reg:
		return "r" + strconv.FormatInt(e.N, 10)
	case e.Op == Round:
		return "i"
	case e.Op == Cast:
		return "(" + w.expr(e.X) + " as " + t + ")"
	case e.Op == Sum, e.Op == Difference:
		return fmt.Sprintf("%s.wrapping_%s(%s)", w.expr(e.X), irOperators[e.Op], w.expr(e.Y))
	case e.Op == Left, e.Op == Right:
		return fmt.Sprintf("(%s %s %d)", w.expr(e.X), symbols[e.Op], e.N)
	case e.Op == Select:
		return fmt.Sprintf("(if %s { %s } else { %s })", w.expr(e.X), w.expr(e.Y), w.expr(e.Z))
	}
	return "(" + w.expr(e.X) + " " + symbols[e.Op] + " " + w.expr(e.Y) + ")"
}
