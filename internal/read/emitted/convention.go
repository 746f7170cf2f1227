package emitted

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A convention is the rest of how an open function of assembly takes and passes words. IR has already
// turned C's structs into words, so each goes in the next register of its kind.
type convention struct {
	// floats has the registers for arguments that are, and floatResults those for results.
	floats, floatResults []string
	// resultPointer, if set, is the register of its own for an argument that is Returned.
	resultPointer string
	// firstOnStack is how far up the stack an argument is that has no register.
	firstOnStack int64
	// extends is the bits up to which an extension holds.
	extends int
	// floatsAreWide says that a register holds a float as a double, and that it takes up a general register too.
	floatsAreWide bool
	// variadicFloatsMove says that such a function takes them in the general registers.
	variadicFloatsMove bool
	// indirect gives the register or the place through which an instruction calls or jumps, or "". fetch
	// copies that to the first register for an argument.
	indirect func(in instruction) (operand string, how flow)
	fetch    func(f *frame, in instruction, operand string)
}

// A carrier is where a slot is passed: some bits up a register, or else on the stack.
type carrier struct {
	reg           string
	shift, offset int64
}

func (f *frame) carriers(slots []Slot, general, floats []string) (list []carrier) {
	c, stack := &f.syntax.convention, f.syntax.firstOnStack
	for i, s := range slots {
		registers := &general
		if s.Float || s.Vector {
			registers = &floats
		}
		isPair := s.Follows == 0 && !s.Float && i+1 < len(slots) && slots[i+1].Follows > 0
		switch {
		case s.Vector && (s.Follows+s.Bytes() > 8 || c.floatsAreWide), s.Follows > 0 && s.Bits < 64 && !s.Vector && len(slots) > len(f.syntax.results):
			f.Refuse("passing a value of this type is not supported")
		case s.Vector && s.Follows > 0:
			list = append(list, list[i-1])
			list[i].shift = 8 * s.Follows
		case s.Returned && c.resultPointer != "":
			list = append(list, carrier{reg: c.resultPointer})
		case s.Copied > 0:
			list = append(list, carrier{offset: stack})
			stack += alignedUp(s.Copied, 8)
		case len(*registers) == 0 && (s.Float && c.extends == 64 || s.Follows > 0), isPair && len(general) == 1, isPair && f.syntax.evenPairs && len(general)%2 == 1:
			f.Refuse("passing a value of this type after so many others is not supported")
		case len(*registers) == 0:
			list = append(list, carrier{offset: stack})
			stack += 8
		default:
			list = append(list, carrier{reg: (*registers)[0]})
			*registers = (*registers)[1:]
			if s.Float && c.floatsAreWide {
				general = general[min(1, len(general)):]
			}
		}
	}
	return list
}

// place puts words where they are passed. The bits that a convention leaves open stay as they are.
func (f *frame) place(slots []Slot, carriers []carrier, words []*lang.Expr, stack int64) {
	c := &f.syntax.convention
	for i, s := range slots {
		e, to := words[i], carriers[i]
		switch {
		case s.Float && s.Bits == 32 && c.floatsAreWide:
			e = program.Double(e, 4)
		case s.Bits == 1:
			e = withLow(e, asm.And(e, lang.Int(1)), max(c.extends*min(len(s.Extension), 1), 8))
		case s.Extension != "" && s.Bits < c.extends:
			e = withLow(e, program.Sized(int(s.Bytes()), s.Extension == "signext").Wrap(e), c.extends)
		case to.shift > 0:
			e = withLow(lang.Binary(lang.Shl, e, lang.Int(to.shift)), lang.Reg(to.reg), int(to.shift))
		}
		switch {
		case s.Copied > 0:
			f.Copy(f.Stack(stack+to.offset), e, lang.Int(s.Copied), 1)
		case to.reg == "":
			f.Access(lang.Stmt{Op: lang.Store, Mode: f.Plain(), Value: e}, f.Stack(stack+to.offset), 8)
		default:
			f.Assign(to.reg, e)
		}
	}
}

// withLow is e with so many low bits from another value.
func withLow(e, low *lang.Expr, bits int) *lang.Expr {
	if bits >= 64 {
		return low
	}
	return asm.Or(asm.And(e, lang.Int(-1<<bits)), lang.Width(bits).Wrap(low))
}

// take gives the words that have been passed.
func (f *frame) take(slots []Slot, carriers []carrier, stack int64) (words []*lang.Expr) {
	for i, s := range slots {
		from := carriers[i]
		if s.Copied > 0 {
			f.Refuse("passing a struct on the stack to a function that is not known is not supported")
		}
		if from.reg == "" {
			from.reg = f.Temporary()
			f.Access(lang.Stmt{Op: lang.Load, Mode: f.Plain(), Reg: from.reg}, f.Stack(stack+from.offset), int(s.Bytes()))
		}
		e := program.Bits(lang.Reg(from.reg), from.shift/8, 8)
		if s.Float && s.Bits == 32 && f.syntax.floatsAreWide {
			e = program.Rounded(e, 4)
		}
		words = append(words, f.Hold(s.value(e)))
	}
	return words
}

func (l *listing) enterOpen(t *translation) (results []*lang.Expr) {
	o, s := t.opening, l.syntax
	entry := l.labels[o.function]
	o.Signature = o.source.Signature
	f := &frame{translation: t, listing: l, name: t.enter(0), exit: returned}
	t.At(entry.pos)
	if !o.usual {
		t.Refuse("only C's calling convention is supported")
	}
	var arguments []*lang.Expr
	for i := range o.Parameters {
		arguments = append(arguments, t.Given(program.Argument(i)))
	}
	f.place(o.Parameters, f.carriers(o.Parameters, s.arguments, s.floats), arguments, 0)
	f.start(entry)
	t.Label(returned)
	return f.take(o.Results, f.carriers(o.Results, s.results, s.floatResults), 0)
}

// callOpen writes out a call of a function that the file does not have. stack is where its arguments start.
func (f *frame) callOpen(name string, target *lang.Expr, stack int64) {
	s := f.syntax
	signature := cmp.Or(f.opening.source.Calls[name], roleSignature(name))
	switch {
	case signature == nil && name == program.Indirect:
		f.Refuse("this jumps or calls through a pointer, and the source does not")
	case signature == nil:
		f.Refuse("this calls %.80s, and the source does not", name)
	case !signature.usual:
		f.Refuse("the source calls %.80s for results of different types, or not by C's convention", strings.Replace(name, program.Indirect, "pointers", 1))
	case signature.variadic && s.variadicFloatsMove && slices.ContainsFunc(signature.Parameters, func(p Slot) bool { return p.Float }):
		f.Refuse("passing a float to %.80s, which takes any number of arguments, is not supported", name)
	}
	arguments := f.take(signature.Parameters, f.carriers(signature.Parameters, s.arguments, s.floats), stack)
	if target != nil {
		arguments = slices.Insert(arguments, 0, target)
	}
	results := f.callUnknown(name, signature, arguments)
	if signature.neverReturns { // what comes next may be anything
		f.Trap()
	}
	for _, reg := range slices.Concat(s.arguments, s.results) {
		f.Clobber(reg)
	}
	f.place(signature.Results, f.carriers(signature.Results, s.results, s.floatResults), results, 0)
}

// callNamed is a call or a jump to a name that is no label. It reports whether that is understood.
func (f *frame) callNamed(name string, how flow) bool {
	if f.callLibrary(name) {
		return true
	}
	if f.opening == nil || strings.HasPrefix(name, ".L") {
		return false
	}
	f.callOpen(name, nil, f.stackOfCallee(how))
	return true
}

// stackOfCallee is how far up the stack the arguments are. A jump leaves a return address below them.
func (f *frame) stackOfCallee(how flow) int64 {
	if how == jumps {
		return f.syntax.pushed
	}
	return 0
}

// callThrough is a call or a jump through a register or a place in memory. That often holds the address
// of a function that has a name.
func (f *frame) callThrough(in instruction, operand string, how flow) {
	to := f.syntax.arguments[0]
	saved := f.Temporary() + "saved"
	f.Assign(saved, lang.Reg(to))
	f.syntax.fetch(f, in, operand)
	f.Assign(calleeRegister, lang.Reg(to))
	f.Assign(to, lang.Reg(saved))
	if name, known := f.functionAt(lang.Reg(calleeRegister)); known {
		f.callSymbol(name, how)
		return
	}
	if tables := f.tablesAround(in); how == jumps && tables != nil {
		f.jumpThrough(tables)
		if f.opening.source.Calls[program.Indirect] == nil {
			f.Trap()
			return
		}
	}
	f.callOpen(program.Indirect, lang.Reg(calleeRegister), f.stackOfCallee(how))
}

const calleeRegister = "_callee"

func (f *frame) callSymbol(name string, how flow) {
	if to, found := f.labels[name]; !found {
		f.callNamed(name, how)
	} else if how == jumps {
		f.MoveStack(f.syntax.pushed)
		f.call(to)
		f.MoveStack(-f.syntax.pushed)
	} else {
		f.call(to)
	}
}

// numbered names so many registers, from one number on.
func numbered(format string, first, count int) (names []string) {
	for i := range count {
		names = append(names, fmt.Sprintf(format, first+i))
	}
	return names
}

// throughRegister is indirect, where two mnemonics call and jump through the register that they name.
func throughRegister(call, jump string) func(instruction) (string, flow) {
	return func(in instruction) (string, flow) {
		switch in.mnemonic {
		case call:
			return in.operands, calls
		case jump:
			return in.operands, jumps
		}
		return "", goesOn
	}
}
