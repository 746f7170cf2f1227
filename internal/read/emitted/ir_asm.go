package emitted

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Inline assembly is read as a compiler would emit it. For
//
//	%old = call i32 asm "xchgl $0, $1", "=r,=*m,0,*m"(ptr %p, i32 1, ptr %p)
//
// each operand gets a register, the inputs are put there, and the text becomes "xchgl %r8d, (%r9)". The
// reader of x86 then gives it the modes tso and nt, which are the paper's.

// An asmOperand is one that the text may name.
type asmOperand struct {
	// codes are the letters of its constraint, or a register or a flag in braces.
	codes  string
	output bool
	// reg has its value, or its address if it is in memory. number is set instead if it is a constant.
	reg, number string
	inMemory    bool
	bytes       int64
}

// An inlineAsm is one statement of it.
type inlineAsm struct {
	*irFrame
	template string
	intel    bool
	operands []*asmOperand
	// free has the registers that nothing names.
	free []string
}

// harmlessAsm matches what does nothing that a model sees, on any processor.
var harmlessAsm = textfile.Pattern(`^(\s|;|#.*|//.*|nop|pause|yield|rep)*$`)

func (f *irFrame) inlineAssembly(reg string, result irType) {
	a := &inlineAsm{irFrame: f, intel: slices.Contains(f.tokens, "inteldialect")}
	f.skipUntil(func(token string) bool { return strings.HasPrefix(token, `"`) })
	a.template = f.text()
	f.expect(",")
	constraints := f.text()
	items, _ := f.bracketed(f.tokens)
	arguments := f.arguments(items)
	if f.opening != nil && f.opening.Kernel && f.kernelPrimitive(a.template, reg, result, arguments) {
		return
	}
	isHarmless := harmlessAsm().MatchString(a.template)
	if !isHarmless && !strings.HasPrefix(f.module.triple, "x86_64") && f.module.triple != "" {
		f.fail("inline assembly has a meaning beside C only on x86-64")
	}
	f.opening.Accesses[int32(f.pos)] = Access{Loose: !strings.Contains(constraints, "~{memory}")}
	a.free = freeRegisters(a.template + " " + constraints)
	var leaves []leaf
	if result.bits > 0 || result.members() > 0 {
		leaves = f.leaves(result)
	}
	a.bindOperands(strings.Split(constraints, ","), leaves, arguments)
	f.Inline(func() {
		if !isHarmless {
			a.decode()
		}
		a.receive(reg, leaves)
	})
}

var asmWord = textfile.Pattern(`\w+`)

// freeRegisters lists those that some text does not name. Those that instructions use unasked come last.
func freeRegisters(text string) []string {
	free := strings.Fields("r8 r9 r10 r11 r12 r13 r14 r15 rsi rdi rbx")
	for _, word := range asmWord().FindAllString(text, -1) {
		named, _, _ := asm.X86_64.Register(word)
		free = slices.DeleteFunc(free, func(reg string) bool { return reg == named || reg == fixedRegisters[word] })
	}
	return free
}

// text reads a string.
func (c *cursor) text() string {
	c.tokens = slices.Insert(c.tokens[min(1, len(c.tokens)):], 0, "c"+c.peek())
	return string(c.characters())
}

func (a *inlineAsm) bindOperands(constraints []string, results []leaf, arguments []irValue) {
	var inputs []func()
	for _, constraint := range constraints {
		if constraint == "" || constraint[0] == '~' {
			continue
		}
		codes, _, _ := strings.Cut(strings.TrimLeft(constraint, "=&*%"), "|")
		o := &asmOperand{codes: codes, output: constraint[0] == '=', inMemory: strings.Contains(constraint, "*")}
		if constraint[0] == '!' || o.output && !o.inMemory && len(results) == 0 || (!o.output || o.inMemory) && len(arguments) == 0 {
			a.fail("the constraint %.20s is not supported, or has no operand", constraint)
		}
		if o.output && !o.inMemory {
			o.bytes, results = results[0].stored(), results[1:]
			a.allot(o, nil)
		} else {
			v := arguments[0]
			value := a.word(v)
			o.bytes, arguments = v.stored(), arguments[1:]
			a.need(value)
			a.allot(o, value)
			inputs = append(inputs, func() { a.Assign(o.reg, value) })
		}
		a.operands = append(a.operands, o)
	}
	for _, assign := range inputs {
		assign()
	}
}

var fixedRegisters = map[string]string{"a": "rax", "b": "rbx", "c": "rcx", "d": "rdx", "S": "rsi", "D": "rdi"}

// allot gives an operand its register or its number. value is nil for a result.
func (a *inlineAsm) allot(o *asmOperand, value *lang.Expr) {
	named, _, isNamed := asm.X86_64.Register(strings.Trim(o.codes, "{}"))
	twin, err := strconv.Atoi(o.codes)
	switch {
	case strings.HasPrefix(o.codes, "{@cc"):
	case err == nil && twin >= 0 && twin < len(a.operands):
		o.reg = a.operands[twin].reg
	case isNamed && o.codes[0] == '{':
		o.reg = named
	case fixedRegisters[o.codes] != "":
		o.reg = fixedRegisters[o.codes]
	case !o.inMemory && value != nil && value.Op == lang.Const && !strings.ContainsAny(o.codes, "rqQRlg") && strings.ContainsAny(o.codes, "inIJKLMNOeZ"):
		o.number = decimal(value.Value)
	case len(a.free) > 0 && (o.inMemory || strings.ContainsAny(o.codes, "rqQRlgX") && o.bytes <= 8):
		o.reg, a.free = a.free[0], a.free[1:]
	default:
		a.fail("the constraint %.20s is not supported", o.codes)
	}
	if value == nil && o.reg != "" {
		a.Clobber(o.reg)
	}
}

var (
	asmReference = textfile.Pattern(`\$(\d+|\{(\d*):?(\w*)\}|\$)`)
	asmDialects  = textfile.Pattern(`\$\((.*?)(?:\$\|.*?)?\$\)`)
	asmSizes     = map[string]int64{"b": 1, "w": 2, "k": 4, "q": 8}
)

// spelt gives an operand as the text has it, by a modifier such as k.
func (a *inlineAsm) spelt(o *asmOperand, modifier string) string {
	mark, bytes := "%", o.bytes
	if asmSizes[modifier] != 0 {
		bytes = asmSizes[modifier]
	} else if modifier != "" && modifier != "c" && modifier != "P" {
		a.fail("the modifier %.20s is not supported", modifier)
	}
	if a.intel {
		mark = ""
	}
	switch {
	case o.number != "" && (a.intel || modifier == "c" || modifier == "P"):
		return o.number
	case o.number != "":
		return "$" + o.number
	case o.inMemory && a.intel:
		return "[" + o.reg + "]"
	case o.inMemory:
		return "(%" + o.reg + ")"
	}
	return mark + asm.X86Name(o.reg, int(bytes))
}

func (a *inlineAsm) decode() {
	unique := a.NewLabel()
	text := asmReference().ReplaceAllStringFunc(asmDialects().ReplaceAllString(a.template, "$1"), func(reference string) string {
		parts := asmReference().FindStringSubmatch(reference)
		n, err := strconv.Atoi(cmp.Or(parts[2], parts[1]))
		switch {
		case parts[1] == "$":
			return "$"
		case parts[3] == "uid":
			return "0"
		case err != nil || n >= len(a.operands) || a.operands[n].reg+a.operands[n].number == "":
			a.fail("there is no operand %.20s", reference)
		}
		return a.spelt(a.operands[n], parts[3])
	})
	l := parseListing(&Output{Target: X86, File: &textfile.File{Text: text + "\n"}, memory: newMemory()})
	if len(l.sections) > 0 {
		a.fail("inline assembly with sections of its own is not supported")
	}
	labelAt := func(index int) string { return unique + " " + strconv.Itoa(index) }
	targets := map[int]bool{}
	for index := range l.code {
		if to, found := l.destination(index); found {
			targets[to.index] = true
		}
	}
	for index, in := range l.code {
		if targets[index] {
			a.Label(labelAt(index))
		}
		a.instruction86(l, index, in, labelAt)
	}
}

func (a *inlineAsm) instruction86(l *listing, index int, in instruction, labelAt func(int) string) {
	to, found := l.destination(index)
	switch how := l.flowAt(index); {
	case in.mnemonic == "", how == ignored:
	case how == traps:
		a.TrapIf(lang.Int(1))
	case found && how == jumps:
		a.Jump(nil, labelAt(to.index))
	case found && how == branches:
		a.Jump(a.Condition(in.mnemonic[1:]), labelAt(to.index))
	case how != goesOn:
		a.fail("inline assembly that leaves by %.20s is not supported", in.mnemonic)
	default:
		a.Decode(in.mnemonic, in.operands)
	}
}

// receive gives the parts of the result their values.
func (a *inlineAsm) receive(reg string, leaves []leaf) {
	i := 0
	for _, o := range a.operands {
		if !o.output || o.inMemory {
			continue
		}
		value := lang.Reg(o.reg)
		if o.reg == "" {
			value = a.Condition(strings.TrimSuffix(strings.TrimPrefix(o.codes, "{@cc"), "}"))
		}
		a.Assign(part(reg, i), leaves[i].held(value))
		a.clean[part(reg, i)] = true
		i++
	}
}
