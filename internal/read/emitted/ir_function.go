package emitted

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// IR is LLVM's.
var IR = register(&Target{Name: "LLVM IR", Model: "llvm", Extension: ".ll", isa: asm.Virtual})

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
	// clean has the registers that are never poison, in all the frames of a thread.
	clean map[string]bool
	// selected has what each select of the thread chooses between.
	selected map[string]alternatives
	// returns is what the function promises of its result, and conduct of itself.
	returns promise
	conduct
	// hasStack says that it has memory of its own, which any function may write.
	hasStack bool
}

// alternatives are the operands of a select.
type alternatives struct{ cond, yes, no *lang.Expr }

// An input is what a phi takes from one block. That block puts it in a register of the phi's
// own, since every phi reads before any writes.
type input struct {
	block, reg string
	value      *lang.Expr
	pos        int
}

func (m *module) Has(function string) bool { return m.functions[function] != nil }

func (m *module) translate(t *translation, function string, arguments []*lang.Expr) (result string) {
	f := &irFrame{translation: t, module: m, exit: returned, result: "_returned", clean: map[string]bool{}, selected: map[string]alternatives{}}
	f.Assign(poisonConstant, lang.Int(asm.Junk))
	f.run(m.functions[function], arguments)
	return f.result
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
		f.move(f.ends[in.block], in.reg, in.value)
	}
}

// bind reads the line of "define", and sets the parameters. An entry block without a name takes the
// next number after theirs.
func (f *irFrame) bind(arguments []*lang.Expr) {
	name := slices.IndexFunc(f.tokens, func(token string) bool { return token[0] == '@' })
	parameters, rest := f.bracketed(f.tokens[name+1:])
	if len(parameters) != len(arguments) {
		f.fail("this function is called with %d arguments", len(arguments))
	}
	f.returns = f.promiseIn(f.tokens[:max(name, 0)])
	f.conduct = f.and(f.module.conductIn(rest))
	numbered := 0
	for i, parameter := range parameters {
		f.tokens = parameter
		t, value := f.flaggedType(), parameter[len(parameter)-1]
		f.define(f.register(value), arguments[i])
		f.keep(f.promiseIn(parameter), t, f.register(value))
		if value == "%"+strconv.Itoa(numbered) {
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
	f.attached() // for what it refuses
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
		f.freeze(reg)
	case "extractvalue":
		f.extract(reg)
	case "and", "or":
		f.logic(opcode, reg)
	default:
		e := f.operation(opcode, false)
		if e == nil {
			f.fail("the instruction %.40s is not supported", opcode)
		}
		f.finish(reg, e)
	}
}

// finish defines the result of a line that only computes.
func (f *irFrame) finish(reg string, e *lang.Expr) {
	for _, divisor := range f.divisors {
		f.need(divisor)
	}
	f.TrapIf(anyOf(f.traps...))
	f.define(reg, e, f.poisons...)
}

// freeze gives a value that is not poison, and that is no use of a read which races.
func (f *irFrame) freeze(reg string) {
	t := f.irType()
	types := t.fields
	if types == nil {
		types = []irType{t}
	}
	for i, e := range f.parts(t) {
		f.Assign(part(reg, i), types[i].held(&lang.Expr{Op: lang.Freeze, X: e}))
		f.clean[part(reg, i)] = true
	}
}

func (f *irFrame) set(reg string, parts []*lang.Expr) {
	for i, e := range parts {
		if reg != "" {
			f.move(f.Assign, part(reg, i), e)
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
	f.define(reg, parts[field])
}

func (f *irFrame) target() string {
	f.expect("label")
	return f.label(f.must())
}

func (f *irFrame) terminator(opcode string) {
	switch {
	case opcode == "unreachable", opcode == "ret" && f.neverReturns:
		f.Trap()
	case opcode == "ret":
		if !f.accept("void") {
			t := f.irType()
			f.set(f.result, f.parts(t))
			f.keep(f.returns, t, f.result)
		}
		f.Jump(nil, f.exit)
	case f.peek() == "label":
		f.Jump(nil, f.target())
	case opcode == "br":
		cond := f.condition()
		f.expect(",")
		f.Jump(cond, f.target())
		f.expect(",")
		f.Jump(nil, f.target())
	default:
		value := f.condition()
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

// condition reads what a terminator branches on.
func (f *irFrame) condition() *lang.Expr {
	if slices.Contains(f.tokens, "undef") {
		f.TrapIf(lang.Int(1))
	}
	_, e := f.typed()
	f.need(e)
	return e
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
		f.define(part(reg, i), lang.Reg(part(reg, i)+"in"))
	}
}

// selection gives a result that depends on the condition, and on the one value that is
// chosen. The other may be undef.
func (f *irFrame) selection(reg string) {
	_, cond := f.typed()
	var sides []*lang.Expr
	side := func() func() {
		f.expect(",")
		parts := f.parts(f.irType())
		sides = append(sides, parts...)
		for i, e := range parts {
			if cond.Op != lang.Const {
				parts[i] = lang.Binary(lang.BitOr, e, lang.Binary(lang.BitXor, cond, cond))
			}
		}
		return func() { f.set(reg, parts) }
	}
	f.Choose(cond, side(), side())
	if len(sides) == 2 {
		f.selected[reg] = alternatives{cond, sides[0], sides[1]}
	}
}

// logic is and or or. Of two truth values, one may settle the result though the other is
// undef. We cannot tell which, so we trust the one that no plain load may have given.
func (f *irFrame) logic(opcode, reg string) {
	t, a, b := f.pair(false)
	if f.doubtful(a) {
		a, b = b, a
	}
	whole := arithmetic(opcode, t, a, b)
	f.checkArithmetic(opcode, t, a, b, whole)
	if t.bits != 1 || !f.doubtful(b) || a.Op != lang.Var {
		f.finish(reg, whole)
		return
	}
	f.finish(reg, whole) // for its flag
	settled := lang.Binary(map[string]lang.Operator{"and": lang.Eq, "or": lang.Ne}[opcode], a, lang.Int(0))
	f.Choose(settled, func() { f.Assign(reg, a) }, func() { f.Assign(reg, whole) })
}

func (f *irFrame) doubtful(e *lang.Expr) bool { return e.Op == lang.Var && f.FromPlainLoad(e.Name.ID) }

var (
	intrinsicName = textfile.Pattern(`^llvm\.(.*?)(?:\.[ip]\d\w*)*$`)
	// irRemarks are the intrinsics that only tell the optimiser something.
	irRemarks = []string{"lifetime.start", "lifetime.end", "experimental.noalias.scope.decl", "dbg.value", "dbg.declare", "dbg.label"}
)

func (f *irFrame) call(reg string) {
	if slices.Contains(f.tokens, "asm") {
		f.fail("inline assembly in IR is not supported")
	}
	before := f.tokens
	t := f.flaggedType()
	promised := f.promiseIn(before[:len(before)-len(f.tokens)])
	name, direct := strings.CutPrefix(f.must(), "@")
	intrinsic := ""
	if parts := intrinsicName().FindStringSubmatch(name); parts != nil {
		intrinsic = parts[1]
	}
	if slices.Contains(irRemarks, intrinsic) {
		return
	}
	items, rest := f.bracketed(f.tokens)
	arguments := f.arguments(items)
	reg = cmp.Or(reg, f.register("the unused result"))
	switch e := f.intrinsic(intrinsic, t, arguments); {
	case intrinsic == "assume" && len(arguments) == 1:
		f.need(arguments[0])
		f.TrapIf(program.Not(arguments[0]))
	case e != nil:
		f.finish(reg, e)
	case !direct || f.module.functions[name] == nil:
		f.fail("a call of %.60s is not supported", name)
	default:
		f.inline(f.module.functions[name], arguments, reg, f.module.conductIn(rest))
	}
	f.keep(promised, t, reg)
	f.keep(f.attached(), t, reg)
}

// arguments gives each a register, held to what its attributes promise.
func (f *irFrame) arguments(items [][]string) (list []*lang.Expr) {
	for i, item := range items {
		f.tokens = item
		t, e := f.typed()
		if p := f.promiseIn(item); p.defined || p.nonNull || p.ranges != nil {
			reg := f.register(fmt.Sprint("argument ", i, " at ", f.pos))
			f.define(reg, e)
			f.keep(p, t, reg)
			e = lang.Reg(reg)
		}
		list = append(list, e)
	}
	return list
}

func (f *irFrame) inline(function *irFunction, arguments []*lang.Expr, result string, promised conduct) {
	callee := &irFrame{translation: f.translation, module: f.module, result: result, calls: f.calls + 1, top: f.top, clean: f.clean, selected: f.selected}
	callee.conduct = promised.and(conduct{neverWrites: f.neverWrites})
	callee.hasStack = f.hasStack
	callee.exit = "back" + f.enter(f.calls)
	callee.run(function, arguments)
	f.Label(callee.exit)
}
