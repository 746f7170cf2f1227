package csource

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A function is a thread or a helper that is being written, in the builtins of gcc and clang.
type function struct {
	*writer
	flow
	thread int
	// registers are all those of the thread.
	registers []string
	// helpers has the text of each that the thread has so far, and lent the registers that
	// only they use.
	helpers, lent []string
	// In a helper, indirect holds the registers that it has by address, and reached lists
	// the variables that it has.
	isHelper bool
	indirect map[string]bool
	reached  []*Variable

	// harness is set for a thread that is to run on this machine.
	harness *Harness
	// loops counts those around the statement that is being written.
	loops int
}

func (w *writer) newFunction(thread int, registers []string) *function {
	f := &function{writer: w, thread: thread, registers: registers}
	f.words = f
	f.at = &lang.Stmt{}
	return f
}

func (f *function) refuse(what string) {
	panic(f.File.Errorf(int(f.at.Pos), "C is not written for %s", what))
}

func (f *function) local(reg string) string {
	if f.variables[reg] != nil {
		return "r_" + reg
	}
	return identifier(reg, "r")
}

func (f *function) register(reg string) string {
	if reg == seenRegister {
		return "(" + wideType + ")" + seen
	}
	if f.indirect[reg] {
		return "(*" + f.local(reg) + ")"
	}
	return f.local(reg)
}

func (f *function) holdsPointer(reg string) bool {
	return f.pointers[lang.Name{Thread: f.thread, ID: reg}]
}

func (f *function) typeOf(reg string) string {
	if f.holdsPointer(reg) {
		return f.pointerType()
	}
	return f.registerType()
}

// text is the function's body, with some registers declared before it.
func (f *function) text(locals []string) (text string) {
	for _, reg := range locals {
		text += "  " + declared(f.typeOf(reg), f.local(reg)) + " = 0;\n"
	}
	return " {\n" + text + f.body.String() + "}\n"
}

func (f *function) condition(e *lang.Expr) string { return f.test(e).text }

func (f *function) simple(s *lang.Stmt) {
	switch {
	case s.Reg == lang.Undefined:
	case s.Op == lang.Alloc, s.Op == lang.Free:
		f.refuse("an allocation")
	case s.Op == lang.Assign:
		f.set(s.Reg, f.value(s.Value, f.holdsPointer(s.Reg)))
	case s.Op == lang.Fence:
		f.fence(s)
	default:
		f.access(s)
	}
}

func (f *function) special(block []lang.Stmt) int {
	run := 0
	for !f.isHelper && run < len(block) && block[run].Style&InHelper != 0 && lang.Escape(block[run:run+1]) == nil {
		run++
	}
	switch s := &block[0]; {
	case run > 0:
		f.outline(block[:run])
		return run
	case s.Op == lang.While:
		f.loop(s)
		return 1
	case s.Op == lang.If && s.Style&Terse != 0 && f.selection(s):
		return 1
	}
	return 0
}

// set evaluates an expression, into a register if there is one.
func (f *function) set(reg, value string) {
	switch {
	case reg != "":
		f.line("%s = %s;", f.register(reg), value)
	case strings.HasPrefix(value, "__"):
		f.line("%s;", value)
	default:
		f.line("(void)(%s);", value)
	}
}

// selection writes a branch with ?:, and reports whether it has a form that allows that.
func (f *function) selection(s *lang.Stmt) bool {
	if len(s.Body) != 1 || len(s.Else) > 1 {
		return false
	}
	cond, yes := f.test(s.Value).operand(), &s.Body[0]
	no := &lang.Stmt{Op: lang.Assign, Reg: yes.Reg, Value: lang.Reg(yes.Reg)}
	if len(s.Else) == 1 {
		no = &s.Else[0]
	}
	gives := func(s *lang.Stmt) bool { return s.Op == lang.Assign || s.Op == lang.Load && !s.Mode.Asm() }
	switch {
	case (yes.Style|no.Style)&InHelper != 0:
		return false
	case gives(yes) && gives(no) && yes.Reg == no.Reg && yes.Reg != "" && yes.Reg != lang.Undefined:
		f.set(yes.Reg, cond+" ? "+f.given(yes)+" : "+f.given(no))
		return true
	case yes.Op != lang.Store || no.Op != lang.Store || yes.Mode != no.Mode || yes.Mode.Asm():
		return false
	}
	a, b := f.place(yes), f.place(no)
	if a.ctype != b.ctype {
		return false
	}
	either := func(x, y string) string {
		if x == y {
			return x
		}
		return "(" + cond + " ? " + x + " : " + y + ")"
	}
	a.address = either(a.address, b.address)
	f.store(yes.Mode, a, either(f.value(yes.Value, a.pointer), f.value(no.Value, a.pointer)))
	return true
}

// given is the value that an assignment or a load gives its register.
func (f *function) given(s *lang.Stmt) string {
	f.at = s
	if s.Op == lang.Assign {
		return f.value(s.Value, f.holdsPointer(s.Reg))
	}
	return f.load(s.Mode, f.place(s))
}

func (f *function) loop(s *lang.Stmt) {
	f.loops++
	defer func() { f.loops-- }()
	cond := f.test(s.Value)
	startsAtomic := len(s.Body) > 0 && s.Body[0].Op.Access() && s.Body[0].Mode != lang.NA
	switch {
	case f.harness != nil:
		f.line("for (int rounds = 0; %s; rounds++) {", cond.text)
		f.line("  %s", f.harness.EachRound)
		f.nested(s.Body)
		f.line("}")
	case s.Value.Op != lang.Const && !startsAtomic:
		// C may assume that a loop without an atomic access ends, unless its condition is constant.
		f.line("for (;;) {")
		f.line("  if (!%s) break;", cond.operand())
		f.nested(s.Body)
		f.line("}")
	case s.Style&Terse != 0:
		f.line("if (%s) do {", cond.text)
		f.nested(s.Body)
		f.line("} while (%s);", cond.text)
	default:
		f.statement(s)
	}
}

// start is the address of a variable's first cell.
func (f *function) start(v *Variable) string {
	switch {
	case f.isHelper && f.Arguments:
		if !slices.Contains(f.reached, v) {
			f.reached = append(f.reached, v)
		}
		return "to_" + v.Name
	case v.Cells > 1:
		return v.Symbol
	}
	return "&" + v.Symbol
}
