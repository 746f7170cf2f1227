package emitted

import (
	"slices"
	"strconv"
	"strings"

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
	blocks map[string]bool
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

func (m *module) newFrame(t *translation) *irFrame {
	f := &irFrame{translation: t, module: m, exit: returned, result: "_returned", clean: map[string]bool{}, selected: map[string]alternatives{}}
	f.Clobber(poisonConstant)
	f.Clobber(asm.Undef)
	f.clean[asm.Undef] = true
	return f
}

func (m *module) translate(t *translation, function string, arguments []*lang.Expr) (result string) {
	f := m.newFrame(t)
	var values []irValue
	for _, e := range arguments {
		values = append(values, irValue{pointerType, []*lang.Expr{e}})
	}
	f.run(m.functions[function], values)
	return f.result
}

func (f *irFrame) register(value string) string {
	if f.registers[value] == 0 {
		f.registers[value] = len(f.registers) + 1
	}
	return f.prefix() + strconv.Itoa(f.registers[value])
}

func (f *irFrame) prefix() string { return "v" + f.name + "_" }

func (f *irFrame) label(block string) string {
	return "L" + f.name + " " + strings.TrimPrefix(block, "%")
}

// variable is the address of a global.
func (f *irFrame) variable(name string) *lang.Expr {
	if s := f.symbols[name]; s != nil && s.section != nil && s.section.threadLocal {
		return lang.Binary(lang.Add, f.ThreadPointer(), lang.Int(f.threadOffset(name)))
	}
	return lang.Int(f.address(name))
}

func (f *irFrame) read(line irLine) {
	f.cursor = f.module.newCursor(line, f.variable)
	f.local = f.register
	f.inSource = f.opening != nil && f.opening.source == nil
	f.fromC = f.inSource && f.opening.FromC
	// An error is put at the opcode.
	_, text, assigns := strings.Cut(line.text, " = ")
	if !assigns || line.text[0] != '%' {
		text = line.text
	}
	f.pos += len(line.text) - len(strings.TrimLeft(text, " \t"))
	f.visit(f.pos)
}

func (f *irFrame) run(function *irFunction, arguments []irValue) {
	f.name = f.enter(f.calls)
	f.registers, f.blocks = map[string]int{}, map[string]bool{}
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
			f.blocks[f.block] = true
			f.Label(f.label(name))
		} else {
			f.lazily(f.instruction)
		}
	}
	f.Trap()
	for _, in := range f.inputs {
		if f.ends[in.block] == nil && f.opening != nil && f.blocks[in.block] { // it ends in what is refused
			continue
		}
		if f.ends[in.block] == nil {
			f.At(in.pos)
			f.Refuse("no block %.40s leads here", in.block)
		}
		f.move(f.ends[in.block], in.reg, in.value)
	}
}

// bind reads the line of "define", and sets the parameters.
func (f *irFrame) bind(arguments []irValue) {
	before, parameters, rest := f.heading()
	if n := len(parameters) - 1; n >= 0 && parameters[n][0] == "..." && len(arguments) >= n {
		parameters, arguments = parameters[:n], arguments[:n]
	}
	if len(parameters) != len(arguments) {
		f.fail("this function is called with %d arguments", len(arguments))
	}
	f.returns = f.promiseIn(before)
	f.conduct = f.and(f.module.conductIn(rest))
	names, numbered := parameterNames(parameters)
	for i, parameter := range parameters {
		f.tokens = parameter
		t, value := f.flaggedType(), names[i]
		parts := f.counted(arguments[i].parts, len(f.leaves(t)))
		if at := slices.Index(parameter, "byval"); at >= 0 { // it gets a copy
			f.tokens = parameter[min(at+2, len(parameter)):]
			copied := f.irType()
			place := f.reserve(copied.size(), copied.alignment())
			f.Copy(place, parts[0], lang.Int(copied.size()), 1)
			parts = []*lang.Expr{place}
		}
		f.finish(f.register(value), each(parts))
		f.keep(f.promiseIn(parameter), t, f.register(value))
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
	if at := slices.IndexFunc(f.tokens, func(token string) bool { return exoticFloats[token] != 0 }); at >= 0 && opcode != "alloca" && opcode != "getelementptr" {
		f.fail("the type %s is not supported", f.tokens[at])
	}
	switch opcode {
	case "load", "store", "atomicrmw", "cmpxchg", "fence", "alloca":
		f.memoryInstruction(opcode, reg)
	case "br", "switch", "ret", "unreachable":
		f.ends[f.block] = f.Here()
		f.terminator(opcode)
	case "call", "tail", "notail", "musttail":
		f.call(reg)
	case "invoke": // no function that it calls throws
		normal := slices.Index(f.tokens, "unwind") - 1
		if normal < 0 {
			f.fail("expected the labels of an invoke")
		}
		block := f.tokens[normal]
		f.call(reg)
		f.ends[f.block] = f.Here()
		f.Jump(nil, f.label(block))
	case "phi":
		f.phi(reg)
	case "select":
		f.selection(reg)
	case "freeze":
		f.freeze(reg)
	case "and", "or":
		f.logic(opcode, reg)
	default:
		op := f.operation(opcode, false)
		if op == nil {
			f.fail("the instruction %.40s is not supported", opcode)
		}
		f.finish(reg, op)
	}
}

// finish defines the result of a line that only computes.
func (f *irFrame) finish(reg string, op *computation) {
	// What the operands' constant expressions have noted holds of every lane.
	poisons := slices.Clip(f.poisons)
	traps, divisors := slices.Clip(f.traps), slices.Clip(f.divisors)
	leaf := 0
	for i := range op.lanes {
		f.poisons, f.traps = poisons, traps
		f.divisors = divisors
		parts := op.lane(i)
		for _, divisor := range f.divisors {
			f.need(divisor)
		}
		f.TrapIf(anyOf(f.traps...))
		for _, e := range parts {
			f.define(part(reg, leaf), e, f.poisons...)
			leaf++
		}
	}
}

// freeze gives a value that is not poison, and that is no use of a read which races.
func (f *irFrame) freeze(reg string) {
	v := f.value()
	for i, l := range f.leaves(v.irType) {
		f.Assign(part(reg, i), l.held(&lang.Expr{Op: lang.Freeze, X: v.parts[i]}))
		f.clean[part(reg, i)] = true
	}
}

// set gives values to the parts of a register, from one of them on.
func (f *irFrame) set(reg string, first int, parts []*lang.Expr) {
	for i, e := range parts {
		if reg != "" {
			f.move(f.Assign, part(reg, first+i), e)
		}
	}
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
			v := f.value()
			f.set(f.result, 0, v.parts)
			f.keep(f.returns, v.irType, f.result)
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
			which := f.word(f.value())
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
	e := f.word(f.value())
	f.need(e)
	return e
}

func (f *irFrame) phi(reg string) {
	t := f.flaggedType()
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
	for i := range f.leaves(t) {
		f.define(part(reg, i), lang.Reg(part(reg, i)+"in"))
	}
}

// selection gives a result that depends on the condition, and on the one value that is
// chosen. The other may be undef.
func (f *irFrame) selection(reg string) {
	conds := f.value()
	yes, no := f.nextValue(), f.nextValue()
	f.counted(no.parts, len(yes.parts))
	n := len(yes.parts) / conds.lanes()
	for lane := range conds.lanes() {
		cond := f.word(conds.at(lane))
		side := func(v irValue) func() {
			parts := slices.Clone(v.parts[lane*n:][:n])
			for i, e := range parts {
				if cond.Op != lang.Const {
					parts[i] = lang.Binary(lang.BitOr, e, lang.Binary(lang.BitXor, cond, cond))
				}
			}
			return func() { f.set(reg, lane*n, parts) }
		}
		f.Choose(cond, side(yes), side(no))
		if len(yes.parts) == 1 {
			f.selected[reg] = alternatives{cond, yes.parts[0], no.parts[0]}
		}
	}
}

// logic is and or or. Of two truth values, one may settle the result though the other is
// undef. We cannot tell which, so we trust the one that no plain load may have given.
func (f *irFrame) logic(opcode, reg string) {
	x, y := f.pair(false)
	if x.bits == 1 && f.doubtful(x.parts[0]) {
		x, y = y, x
	}
	f.finish(reg, &computation{x.lanes(), func(i int) []*lang.Expr { return f.binary(opcode, x.at(i), y.at(i)) }})
	if a, b := x.parts[0], y.parts[0]; x.bits == 1 && f.doubtful(b) && a.Op == lang.Var {
		settled := lang.Binary(map[string]lang.Operator{"and": lang.Eq, "or": lang.Ne}[opcode], a, lang.Int(0))
		f.Choose(settled, func() { f.Assign(reg, a) }, func() { f.Assign(reg, arithmetic(opcode, truthType, a, b)) })
	}
}

func (f *irFrame) doubtful(e *lang.Expr) bool { return e.Op == lang.Var && f.FromPlainLoad(e.Name.ID) }
