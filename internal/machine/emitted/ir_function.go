package emitted

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/source"
	"github.com/fencepost-fuzz/fencepost/internal/machine/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// An irFrame is one call of a function.
type irFrame struct {
	*translation
	*cursor
	module *module
	// name is in each of its labels and registers. It returns to exit, with its value in result.
	name, exit, result string
	calls              int
	// top is where its stack ends so far.
	top int64
	// registers has the number of each value's.
	registers map[string]int
	// block is the current one, and ends has what adds to the end of each.
	block  string
	ends   map[string]func(reg string, e *lang.Expr)
	inputs []input
}

// An input is what a phi takes from one block. That block puts it in a register of the phi's
// own, since every phi reads before any writes.
type input struct {
	block, reg string
	value      *lang.Expr
	pos        int
}

func (m *module) Has(function string) bool { return m.functions[function] != nil }

func (m *module) translate(t *translation, function string) {
	f := &irFrame{translation: t, module: m, exit: asm.Return}
	f.run(m.functions[function], nil)
}

func (f *irFrame) register(value string) string {
	if f.registers[value] == 0 {
		f.registers[value] = len(f.registers) + 1
	}
	return "v" + f.name + "_" + strconv.Itoa(f.registers[value])
}

func (f *irFrame) label(block string) string {
	return "L" + f.name + " " + strings.TrimPrefix(block, "%")
}

func (f *irFrame) read(line irLine) {
	f.cursor = f.module.newCursor(line, f.address)
	f.local = f.register
	// An error is put at the opcode.
	_, text, assigns := strings.Cut(line.text, " = ")
	if !assigns {
		text = line.text
	}
	f.pos += len(line.text) - len(strings.TrimLeft(text, " \t"))
	f.visit(f.pos)
}

func (f *irFrame) run(function *irFunction, arguments []*lang.Expr) {
	f.name = f.enter(f.calls)
	f.registers = map[string]int{}
	f.ends = map[string]func(string, *lang.Expr){}
	f.read(function.lines[0])
	f.bind(arguments)
	for i, line := range function.lines[1:] {
		f.read(line)
		if name, isLabel := strings.CutSuffix(line.text, ":"); isLabel {
			if i > 0 { // only the function's start runs into a block
				f.Trap()
			}
			f.block = "%" + name
			f.Label(f.label(name))
		} else {
			f.instruction()
		}
	}
	f.Trap()
	for _, in := range f.inputs {
		if f.ends[in.block] == nil {
			f.At(in.pos)
			f.Refuse("no block %.40s leads here", in.block)
		}
		f.ends[in.block](in.reg, in.value)
	}
}

// bind sets the parameters. An entry block without a name takes the next number after theirs.
func (f *irFrame) bind(arguments []*lang.Expr) {
	parameters := slices.DeleteFunc(f.tokens, func(token string) bool { return token[0] != '%' })
	if len(parameters) != len(arguments) {
		f.fail("this function is called with %d arguments", len(arguments))
	}
	numbered := 0
	for i, parameter := range parameters {
		f.Assign(f.register(parameter), arguments[i])
		if parameter == "%"+strconv.Itoa(numbered) {
			numbered++
		}
	}
	f.block = "%" + strconv.Itoa(numbered)
}

func (f *irFrame) instruction() {
	reg := ""
	if len(f.tokens) > 1 && f.tokens[1] == "=" {
		reg = f.register(f.next())
		f.next()
	}
	opcode := f.next()
	switch opcode {
	case "load", "store", "atomicrmw", "cmpxchg", "fence", "alloca":
		f.memoryInstruction(opcode, reg)
	case "br", "switch", "ret", "unreachable":
		f.ends[f.block] = f.Here()
		f.terminator(opcode)
	case "call", "tail", "notail", "musttail":
		f.call(reg)
	case "phi":
		f.phi(reg)
	case "select":
		f.selection(reg)
	case "freeze":
		f.set(reg, f.parts(f.irType()))
	case "extractvalue":
		f.extract(reg)
	case "and", "or":
		f.logic(opcode, reg)
	default:
		e := f.operation(opcode, false)
		if e == nil {
			f.fail("the instruction %.40s is not supported", opcode)
		}
		f.Assign(reg, e)
	}
}

func (f *irFrame) set(reg string, parts []*lang.Expr) {
	for i, e := range parts {
		if reg != "" {
			f.Assign(part(reg, i), e)
		}
	}
}

func (f *irFrame) extract(reg string) {
	parts := f.parts(f.irType())
	f.expect(",")
	field := f.integer()
	if field < 0 || field >= int64(len(parts)) {
		f.fail("there is no field %d", field)
	}
	f.Assign(reg, parts[field])
}

func (f *irFrame) target() string {
	f.expect("label")
	return f.label(f.must())
}

func (f *irFrame) terminator(opcode string) {
	switch {
	case opcode == "unreachable":
		f.Trap()
	case opcode == "ret":
		if !f.accept("void") {
			f.set(f.result, f.parts(f.irType()))
		}
		f.Jump(nil, f.exit)
	case f.peek() == "label":
		f.Jump(nil, f.target())
	case opcode == "br":
		_, cond := f.typed()
		f.expect(",")
		f.Jump(cond, f.target())
		f.expect(",")
		f.Jump(nil, f.target())
	default:
		_, value := f.typed()
		f.expect(",")
		otherwise := f.target()
		for f.expect("["); !f.accept("]"); {
			_, which := f.typed()
			f.expect(",")
			f.Jump(lang.Binary(lang.Eq, value, which), f.target())
		}
		f.Jump(nil, otherwise)
	}
}

func (f *irFrame) phi(reg string) {
	t := f.irType()
	for more := true; more; more = f.accept(",") && f.peek() == "[" {
		f.expect("[")
		parts := f.parts(t)
		f.expect(",")
		block := f.must()
		f.expect("]")
		for i, e := range parts {
			f.inputs = append(f.inputs, input{block, part(reg, i) + "in", e, f.pos})
		}
	}
	for i := range max(1, len(t.fields)) {
		f.Assign(part(reg, i), lang.Reg(part(reg, i)+"in"))
	}
}

// selection gives a result that depends on the condition, and on the one value that is
// chosen. The other may be undef.
func (f *irFrame) selection(reg string) {
	_, cond := f.typed()
	side := func() func() {
		f.expect(",")
		parts := f.parts(f.irType())
		for i, e := range parts {
			if cond.Op == lang.Var {
				parts[i] = lang.Binary(lang.BitOr, e, lang.Binary(lang.BitXor, cond, cond))
			}
		}
		return func() { f.set(reg, parts) }
	}
	f.Choose(cond, side(), side())
}

// logic is and or or. Of two truth values, one may settle the result though the other is
// undef. We cannot tell which, so we trust the one that no plain load may have given.
func (f *irFrame) logic(opcode, reg string) {
	t, a, b := f.pair(false)
	if f.doubtful(a) {
		a, b = b, a
	}
	whole := arithmetic(opcode, t, a, b)
	if t.bits != 1 || !f.doubtful(b) || a.Op != lang.Var {
		f.Assign(reg, whole)
		return
	}
	settled := lang.Binary(map[string]lang.Operator{"and": lang.Eq, "or": lang.Ne}[opcode], a, lang.Int(0))
	f.Choose(settled, func() { f.Assign(reg, a) }, func() { f.Assign(reg, whole) })
}

func (f *irFrame) doubtful(e *lang.Expr) bool { return e.Op == lang.Var && f.FromPlainLoad(e.Name.ID) }

var (
	intrinsicName = source.Pattern(`^llvm\.(.*?)(?:\.[ip]\d\w*)*$`)
	// irRemarks are the intrinsics that only tell the optimiser something.
	irRemarks = []string{"lifetime.start", "lifetime.end", "assume", "experimental.noalias.scope.decl", "dbg.value", "dbg.declare", "dbg.label"}
)

func (f *irFrame) call(reg string) {
	if slices.Contains(f.tokens, "asm") {
		f.fail("inline assembly in IR is not supported")
	}
	t := f.flaggedType()
	name, direct := strings.CutPrefix(f.must(), "@")
	intrinsic := ""
	if parts := intrinsicName().FindStringSubmatch(name); parts != nil {
		intrinsic = parts[1]
	}
	if slices.Contains(irRemarks, intrinsic) {
		return
	}
	var arguments []*lang.Expr
	for f.expect("("); !f.accept(")"); f.accept(",") {
		_, argument := f.typed()
		arguments = append(arguments, argument)
	}
	if e := f.intrinsic(intrinsic, t, arguments); e != nil {
		f.Assign(reg, e)
		return
	}
	function := f.module.functions[name]
	if function == nil || !direct {
		f.fail("a call of %.60s is not supported", name)
	}
	callee := &irFrame{translation: f.translation, module: f.module, result: reg, calls: f.calls + 1, top: f.top}
	callee.exit = "back" + f.enter(f.calls)
	callee.run(function, arguments)
	f.Label(callee.exit)
}
