package asm

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// An x86 decodes one instruction after another.
type x86 struct {
	*Thread
	x86Instruction
	// att is the syntax of an instruction whose operands do not show it.
	att bool
	// recent holds the last few instructions before this one.
	recent []x86Instruction
}

// X86Mnemonics lists those that have no condition in their names.
var X86Mnemonics = strings.Fields(`mov movabs movnti lea xchg xadd cmpxchg add sub and or xor inc dec neg not shl sal shr sar imul cmp test
	bt bts btr btc push pop mfence sfence lfence pause nop endbr64 endbr32 ret jmp adc sbb mul div idiv leave
	shlx shrx sarx andn rol ror rorx shld shrd bswap movbe popcnt lzcnt tzcnt bsf bsr mulx bzhi bextr blsr blsi blsmsk cmpxchg16b`)

var (
	x86Conditions = conditions("e z/ne nz", "s/ns", "o/no", "l lt nge/ge nl", "le ng/g gt nle", "b c nae/nb nc ae", "be na/a nbe")

	x86Operators = map[string]lang.Operator{
		"add": lang.Add, "sub": lang.Sub, "and": lang.BitAnd, "or": lang.BitOr, "xor": lang.BitXor, "inc": lang.Add, "dec": lang.Sub,
		"imul": lang.Mul, "xadd": lang.Add, "not": lang.BitXor, "bts": lang.BitOr, "btr": lang.BitAnd, "btc": lang.BitXor,
	}
	x86Shifts  = map[string]shift{"shl": shiftLeft, "sal": shiftLeft, "shr": shiftZeros, "sar": shiftSign}
	x86Fetches = map[lang.Operator]lang.Op{
		lang.Add: lang.FetchAdd, lang.Sub: lang.FetchAdd, lang.BitAnd: lang.FetchAnd, lang.BitOr: lang.FetchOr, lang.BitXor: lang.FetchXor,
	}
	// x86Extensions gives the type of the source, of which 1 and -1 give only the sign.
	x86Extensions = map[string]lang.Width{"movzx": 1, "movzb": 8, "movzw": 16, "movsx": -1, "movsb": -8, "movsw": -16, "movsl": -32, "movsxd": -32}
	x86Suffixes   = map[byte]int{'b': 1, 'w': 2, 'l': 4, 'q': 8}
)

// x86Condition splits the name of a jcc, a setcc or a cmovcc.
func x86Condition(mnemonic string) (family string, c condition) {
	for _, family := range []string{"j", "set", "cmov"} {
		code, has := strings.CutPrefix(mnemonic, family)
		if has && (code == "p" || code == "np") {
			return family, condition{[2]string{parityFlag}, code == "np"}
		}
		if c, known := x86Conditions[code]; has && known {
			return family, c
		}
	}
	return "", c
}

func x86Knows(mnemonic string) bool {
	family, _ := x86Condition(mnemonic)
	return family != "" || slices.Contains(X86Mnemonics, mnemonic) || x86Extensions[mnemonic] != 0 || x86Widenings[mnemonic] != 0
}

func (x *x86) decode(word string) bool {
	x.recent = append(x.recent[max(0, len(x.recent)-2):], x.x86Instruction)
	x.att = x.att || x.unit.ISA.Word == -64 && x.variable == nil
	x.x86Instruction = x86Instruction{mnemonic: word, locked: word == "lock"}
	if x.locked {
		x.Accept(";")
		x.mnemonic = strings.ToLower(x.word("an instruction"))
	}
	if x.stringInstruction() || x.maskInstruction() || x.vectorInstruction() {
		return true
	}
	if last := len(x.mnemonic) - 1; !x86Knows(x.mnemonic) && x86Suffixes[x.mnemonic[last]] != 0 {
		x.mnemonic, x.size = x.mnemonic[:last], x86Suffixes[x.mnemonic[last]]
	}
	if !x86Knows(x.mnemonic) {
		return false
	}
	switch family, c := x86Condition(x.mnemonic); {
	case c.flags[0] == parityFlag && x.flags[parityFlag] == nil:
		x.refuse("the parity flag is supported only after a comparison of floating-point numbers")
	case x.mnemonic == "jmp":
		x.jump(nil, x.target())
	case family == "j":
		if label := x.target(); !x.endsFetch(label) {
			x.jump(x.holds(c), label)
		}
	case family != "":
		x.readOperands()
		x.conditional(family, x.holds(c))
	default:
		x.readOperands()
		x.execute()
	}
	return true
}

// FetchLabel starts the name of a loop around cmpxchg that stands for a fetch operation
// whose result is used. herd has no xadd, so we write that, and read it back as it was.
const FetchLabel = "Lfetch"

func (x *x86) endsFetch(label string) bool {
	if x.mnemonic != "jne" || !strings.HasPrefix(label, FetchLabel) || x.labels[label] != len(x.blocks)-1 || len(x.recent) < 3 {
		return false
	}
	change, swap := x.recent[1], x.recent[2]
	op := x86Fetches[x86Operators[change.mnemonic]]
	if op == 0 || len(change.operands) != 2 || swap.mnemonic != "cmpxchg" {
		return false
	}
	x.current().steps = nil
	clear(x.flags)
	x.x86Instruction = swap
	dest, _ := x.take(2)
	x.write(x.accumulator(), x.accessAt(lang.Stmt{Op: op, Value: x.read(change.operands[1], spare)}, dest, scratch))
	return true
}

// bytes is the size of the current instruction's operands.
func (x *x86) bytes() int { return cmp.Or(x.size, 4) }

func (x *x86) accumulator() x86Operand { return x86Operand{reg: x.named("rax")} }

// take gives the operands, of which there must be n. The second of one is the number 1.
func (x *x86) take(n int) (dest, src x86Operand) {
	if len(x.operands) != n || n == 2 && x.operands[0].address != nil && x.operands[1].address != nil {
		x.refuse("%s takes %d operands, at most one of them in memory", x.mnemonic, n)
	}
	if slices.ContainsFunc(x.operands, func(a x86Operand) bool { return a.isMask || a.mask != "" || a.broadcast }) {
		x.refuse("%s takes no mask", x.mnemonic)
	}
	dest, src = x.operands[0], x86Operand{immediate: lang.Int(1)}
	if n == 2 {
		src = x.operands[1]
	}
	// These are written both ways round.
	if src.address != nil && slices.Contains([]string{"xchg", "cmpxchg", "xadd", "movnti"}, x.mnemonic) {
		dest, src = src, dest
	}
	lockable := x86Fetches[x86Operators[x.mnemonic]] != 0 || slices.Contains([]string{"xchg", "cmpxchg", "cmpxchg16b", "neg", "adc", "sbb"}, x.mnemonic)
	if x.locked && (dest.address == nil || !lockable) {
		x.refuse("%s cannot be locked with these operands", x.mnemonic)
	}
	return dest, src
}

// accessAt emits s on a place in memory, and gives what it reads into a register.
func (x *x86) accessAt(s lang.Stmt, a x86Operand, into string) *lang.Expr {
	s.Mode, s.Reg = cmp.Or(s.Mode, lang.TSO), into
	x.access(s, a.address, program.Sized(cmp.Or(a.size, x.bytes()), true))
	return lang.Reg(into)
}

// read gives an operand, of which only the bytes of the instruction's size count.
func (x *x86) read(a x86Operand, into string) *lang.Expr {
	switch {
	case a.address != nil:
		return x.accessAt(lang.Stmt{Op: lang.Load}, a, into)
	case a.reg != "":
		x.Widest[a.reg] = max(x.Widest[a.reg], cmp.Or(a.size, x.bytes()))
		if a.high {
			return lang.Binary(lang.Shr, lang.Reg(a.reg), lang.Int(8))
		}
		return lang.Reg(a.reg)
	case a.vector != "":
		x.refuse("%s takes no vector register", x.mnemonic)
	case a.immediate == nil:
		x.refuse("expected a register, a number or a location in brackets, found %s", a.name)
	}
	return a.immediate
}

// into is the register that a load may go straight to, on its way to a.
func (x *x86) into(a x86Operand) string {
	if a.reg == "" || x.bytes() < 4 {
		return scratch
	}
	return a.reg
}

// write sets an operand. Four bytes clear the rest of a register, and one or two leave it.
func (x *x86) write(a x86Operand, e *lang.Expr) {
	size, word := x.bytes(), x.unit.ISA.Word
	switch {
	case a.address != nil:
		x.accessAt(lang.Stmt{Op: lang.Store, Value: e}, a, "")
		return
	case a.reg == "":
		x.refuse("%s cannot write to this operand", x.mnemonic)
	}
	old := x.read(a, "")
	switch {
	case a.high:
		x.assign(a.reg, Or(And(lang.Reg(a.reg), lang.Int(^0xff00)), lang.Binary(lang.Shl, x.unsigned(e, 1), lang.Int(8))))
	case size >= bytesOf(word):
		x.assign(a.reg, x.unit.Wraps.Wrap(e, word))
	case size == 4:
		x.assign(a.reg, x.unsigned(e, size))
	default:
		x.assign(a.reg, Or(And(old, lang.Int(-1<<(8*size))), x.unsigned(e, size)))
	}
}

func (x *x86) execute() {
	switch x.mnemonic {
	case "nop", "pause", "endbr64", "endbr32", "lfence": // x86 keeps loads in order anyway
	case "mfence":
		x.emit(step{Stmt: lang.Stmt{Op: lang.Fence, Mode: lang.MF}})
	case "sfence":
		x.emit(step{Stmt: lang.Stmt{Op: lang.Fence, Mode: lang.SF}})
	case "ret":
		x.jump(nil, end)
	case "mov", "movabs":
		dest, src := x.take(2)
		if x.linked != nil && x.linked.open && dest.reg != "" && src.immediate != nil && src.immediate.Value>>52 == 1 {
			x.size = 8 // it is an address, which a linker would make short enough
		}
		x.write(dest, x.read(src, x.into(dest)))
	case "movnti", "lea":
		x.withPlace(x.take(2))
	case "push", "pop":
		x.pushOrPop()
	case "leave":
		x.leave()
	case "cmp", "test":
		x.compareOrTest(x.take(2))
	case "bt", "bts", "btr", "btc":
		x.testBit(x.take(2))
	case "xchg":
		x.exchange(x.take(2))
	case "cmpxchg16b":
		x.compareExchangeLong()
	case "cmpxchg":
		x.compareExchange(x.take(2))
	default:
		x.compute()
	}
}

// withPlace is for the two instructions of which one operand must be in memory.
func (x *x86) withPlace(dest, src x86Operand) {
	switch {
	case x.mnemonic == "lea" && src.address != nil:
		x.write(dest, src.address)
	case x.mnemonic == "movnti" && dest.address != nil:
		x.accessAt(lang.Stmt{Op: lang.Store, Mode: lang.NT, Value: x.read(src, scratch)}, dest, "")
	default:
		x.refuse("%s needs a place in memory", x.mnemonic)
	}
}

func (x *x86) pushOrPop() {
	a, _ := x.take(1)
	sp := x.unit.ISA.stack
	x.start[sp] = value{symbol: stackBase}
	x.size = bytesOf(x.unit.ISA.Word)
	top, size := x86Operand{address: lang.Reg(sp)}, lang.Int(int64(x.size))
	if x.mnemonic == "pop" {
		x.write(a, x.read(top, x.into(a)))
		x.assign(sp, add(top.address, size))
		return
	}
	below := x86Operand{address: lang.Binary(lang.Sub, top.address, size)}
	x.write(below, x.read(a, scratch))
	x.assign(sp, below.address)
}

// conditional emits a setcc or a cmovcc. A cmovcc reads its source, and clears the top
// of a 4-byte destination, whether it moves or not.
func (x *x86) conditional(family string, cond *lang.Expr) {
	if family == "set" {
		dest, _ := x.take(1)
		if dest.size > 1 {
			x.refuse("%s writes one byte", x.mnemonic)
		}
		x.size = 1
		x.write(dest, cond)
		return
	}
	dest, src := x.take(2)
	if dest.reg == "" {
		x.refuse("%s writes to a register", x.mnemonic)
	}
	x.write(dest, program.Select(cond, x.read(src, selected), x.read(dest, "")))
}

// selected holds what a cmovcc has read, where no flag can be waiting on it.
const selected = "_selected"

func (x *x86) exchange(dest, src x86Operand) {
	given := x.read(src, scratch)
	if dest.address != nil && src.reg != "" {
		x.write(src, x.accessAt(lang.Stmt{Op: lang.Xchg, Value: given}, dest, x.into(src)))
		return
	}
	x.assign(scratch, x.read(dest, scratch))
	x.write(dest, given)
	x.write(src, lang.Reg(scratch))
}

func (x *x86) compareExchange(dest, src x86Operand) {
	expected, given := x.read(x.accumulator(), ""), x.read(src, spare)
	old := lang.Reg(scratch)
	if x.locked {
		x.accessAt(lang.Stmt{Op: lang.CAS, Expected: expected, Value: given}, dest, scratch)
	} else {
		x.assign(scratch, x.read(dest, scratch))
	}
	x.setFlags(lang.Sub, expected, old)
	equal, nothing := x.flag(zeroFlag), func() {}
	if !x.locked {
		// A failure writes back what it read, which undoes any store that came between.
		x.choose(equal, func() { x.write(dest, given) }, func() { x.write(dest, old) })
	}
	if x.unit.Wraps.Exact && x.bytes() == 4 { // only a failure clears the top of rax
		x.choose(program.Not(x.flag(zeroFlag)), func() { x.write(x.accumulator(), old) }, nothing)
		return
	}
	x.write(x.accumulator(), old)
}
