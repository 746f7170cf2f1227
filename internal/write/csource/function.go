package csource

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A function is a thread or a helper that is being written.
type function struct {
	*writer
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

	body         strings.Builder
	depth, loops int
	// at is the statement that is being written.
	at *lang.Stmt
}

func (f *function) line(format string, args ...any) {
	f.body.WriteString(strings.Repeat("  ", f.depth+1))
	fmt.Fprintf(&f.body, format+"\n", args...)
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

func (f *function) block(block []lang.Stmt) {
	for len(block) > 0 {
		run := 0
		for !f.isHelper && run < len(block) && block[run].Tag&InHelper != 0 && lang.Escape(block[run:run+1]) == nil {
			run++
		}
		if run > 0 {
			f.outline(block[:run])
		} else {
			f.statement(&block[0])
		}
		block = block[max(run, 1):]
	}
}

func (f *function) nested(block []lang.Stmt) {
	f.depth++
	f.block(block)
	f.depth--
}

func (f *function) statement(s *lang.Stmt) {
	f.at = s
	switch {
	case s.Op == lang.Skip, s.Reg == lang.Undefined:
	case s.Op == lang.Assign:
		f.set(s.Reg, f.value(s.Value, f.holdsPointer(s.Reg)))
	case s.Op == lang.If:
		f.conditional(s)
	case s.Op == lang.While:
		f.loop(s)
	case s.Op == lang.Unordered, s.Op == lang.Block: // any one order is among its behaviours
		f.block(s.Body)
	case s.Op == lang.Break, s.Op == lang.Continue:
		f.line("%s;", s.Op)
	case s.Op == lang.Fence:
		f.fence(s)
	default:
		f.access(s)
	}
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

func (f *function) conditional(s *lang.Stmt) {
	if s.Tag&Terse != 0 && f.selection(s) {
		return
	}
	f.line("if (%s) {", f.test(s.Value).text)
	f.nested(s.Body)
	if len(s.Else) > 0 {
		f.line("} else {")
		f.nested(s.Else)
	}
	f.line("}")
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
	case (yes.Tag|no.Tag)&InHelper != 0:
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
	switch {
	case s.Value.Op != lang.Const && (len(s.Body) == 0 || !s.Body[0].Op.Access() || s.Body[0].Mode == lang.NA):
		// C may assume that a loop without an atomic access ends, unless its condition is constant.
		f.line("for (;;) {")
		f.line("  if (!%s) break;", cond.operand())
		f.nested(s.Body)
		f.line("}")
	case s.Tag&Terse != 0:
		f.line("if (%s) do {", cond.text)
		f.nested(s.Body)
		f.line("} while (%s);", cond.text)
	default:
		f.line("while (%s) {", cond.text)
		f.nested(s.Body)
		f.line("}")
	}
}

// mentions counts the places at which some statements set or use a register.
func mentions(block []lang.Stmt, reg string) (uses, sets int) {
	lang.Walk(block, func(s *lang.Stmt) {
		if s.Reg == reg || s.Op == lang.WeakCAS && reg == lang.Swapped {
			sets++
		}
		if s.Addr.Uses(reg) || s.Expected.Uses(reg) || s.Value.Uses(reg) {
			uses++
		}
	})
	return uses, sets
}

// outline writes a run as a helper, and calls it. The helper returns the first register
// that it sets for its caller, and takes any others by address.
func (f *function) outline(run []lang.Stmt) {
	h := &function{writer: f.writer, thread: f.thread, registers: f.registers, isHelper: true, indirect: map[string]bool{}}
	var parameters, arguments, own []string
	returned := ""
	for _, reg := range f.registers {
		uses, sets := mentions(run, reg)
		allUses, allSets := mentions(f.Threads[f.thread], reg)
		ctype, argument := f.typeOf(reg), f.local(reg)
		switch {
		case uses+sets == 0:
			continue
		case uses+sets == allUses+allSets && f.loops == 0 && !f.observes(f.thread, reg):
			own = append(own, reg)
			continue
		case sets > 0 && returned == "":
			returned = reg
		case sets > 0:
			h.indirect[reg] = true
			ctype, argument = declared(ctype, "*"), "&"+argument
		}
		parameters = append(parameters, declared(ctype, f.local(reg)))
		arguments = append(arguments, argument)
	}
	f.lent = append(f.lent, own...)
	h.block(run)
	for _, v := range h.reached {
		parameters = append(parameters, declared(declared(f.qualified(v.ctype), "*"), "to_"+v.Name))
		arguments = append(arguments, f.start(v))
	}
	if len(parameters) == 0 {
		parameters = []string{"void"}
	}

	name := fmt.Sprintf("%shelper%d_%d", f.prefix, f.thread, len(f.helpers))
	call, result := name+"("+strings.Join(arguments, ", ")+")", "void"
	if returned == "" {
		f.line("%s;", call)
	} else {
		result = f.typeOf(returned)
		h.line("return %s;", f.local(returned))
		f.set(returned, call)
	}
	head := "static __attribute__((noinline)) " + declared(result, name) + "(" + strings.Join(parameters, ", ") + ")"
	f.helpers = append(f.helpers, head+h.text(own))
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
