package asm

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// The two x86s differ in the names and the size of their registers.
var (
	X86_64 = x86ISA("X86_64", -64, "rsp") //nolint:revive,staticcheck // herd's name for it
	X86    = x86ISA("X86", -32, "ESP")
)

func x86ISA(name string, word lang.Width, stack string) *ISA {
	return register(&ISA{
		Name: name, Word: word, stack: stack, threadPointer: "_tp", Syntax: usualSyntax, LacksDependencies: true,
		Register: func(text string) (string, int, bool) { return x86Register(text, word) },
		decoder:  func(t *Thread) decoder { return &x86{Thread: t} },
	})
}

// X86Registers lists them in the order in which herd prints them.
var X86Registers = strings.Fields("rax rbx rcx rdx rsi rdi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15 rip cs")

// An x86Part is some low bytes of one of X86Registers.
type x86Part struct{ index, size int }

var x86Parts = func() map[string]x86Part {
	parts := map[string]x86Part{}
	for i, r := range X86Registers {
		names := []string{r, "e" + r[1:], r[1:], strings.TrimSuffix(r[1:], "x") + "l"}
		if i >= 8 {
			names = []string{r, r + "d", r + "w", r + "b"}
		}
		for shift, name := range names {
			parts[name] = x86Part{i, 8 >> shift}
		}
	}
	return parts
}()

// X86Name gives that of so many low bytes of a register.
func X86Name(reg string, bytes int) string {
	for name, part := range x86Parts {
		if X86Registers[part.index] == reg && part.size == bytes {
			return name
		}
	}
	return reg
}

func x86Register(text string, word lang.Width) (name string, size int, ok bool) {
	part, ok := x86Parts[strings.ToLower(text)]
	if !ok {
		return "", 0, false
	}
	name = X86Registers[part.index]
	if word.Bits() == 32 && part.index < 8 {
		name = "E" + strings.ToUpper(name[1:])
	}
	return name, part.size, true
}

// An x86Operand is a number, a register or a place in memory.
type x86Operand struct {
	immediate, address *lang.Expr
	reg                string
	vector             vector
	// high says that it is the second byte of the register.
	high bool
	// size is in bytes, if the operand says.
	size int
	// name is the location from which the address is counted, or a stray word.
	name string
	// isMask says that reg is one of AVX-512's masks. The rest is what may stand in braces: see x86_mask.go.
	isMask, clears, broadcast bool
	mask                      string
}

// An x86Instruction has its operands in Intel's order, the destination first.
type x86Instruction struct {
	mnemonic string
	locked   bool
	// size is in bytes, if the suffix or an operand says.
	size     int
	operands []x86Operand
}

// readOperands takes either syntax, whatever the test's header says.
func (x *x86) readOperands() {
	att := x.att
	for more := !x.atEnd(); more; more = x.Accept(",") {
		_, _, bare := x.unit.ISA.Register(x.Tok.Text)
		if x.Is("%") || x.Is("(") {
			att = true
		} else if bare || x86Vector(x.Tok.Text) != 0 || x.atMask(x.Tok.Text) || highBytes[x.Tok.Text] != "" || x.atSize() || x.Is("[") && len(x.operands) == 0 && x.size == 0 {
			att = false
		}
		a := x.operand()
		x.decorations(&a)
		x.operands = append(x.operands, a)
	}
	if att {
		slices.Reverse(x.operands)
	}
	for _, a := range x.operands {
		x.size = cmp.Or(x.size, a.size)
	}
	for _, a := range x.operands {
		if declared := x.unit.Declared[a.name]; declared != 0 {
			x.size = cmp.Or(x.size, bytesOf(declared))
		}
	}
	if x.variable != nil {
		x.size = cmp.Or(x.size, 8)
	}
}

var highBytes = map[string]string{"ah": "rax", "bh": "rbx", "ch": "rcx", "dh": "rdx"}

var pointerSizes = map[string]int{"byte": 1, "word": 2, "dword": 4, "qword": 8, "xmmword": 16, "ymmword": 32, "zmmword": 64}

// atSize reports whether Intel's "dword ptr" or its like comes next.
func (x *x86) atSize() bool {
	return pointerSizes[strings.ToLower(x.Tok.Text)] != 0 && (strings.EqualFold(x.Peek().Text, "ptr") || x.Peek().Text == "[")
}

func (x *x86) operand() (a x86Operand) {
	if x.atSize() {
		a.size = pointerSizes[strings.ToLower(x.Next().Text)]
		if !x.Is("[") {
			x.Next()
		}
	}
	name := x.Tok.Text
	if x.Is("%") {
		name = x.Peek().Text
	}
	if whole, size := highBytes[name], x86Vector(name); whole != "" && (x.Is("%") || x.linked != nil) || size != 0 {
		x.Accept("%")
		x.Next()
		if size != 0 {
			return x86Operand{vector: vector("xmm" + name[3:]), size: size}
		}
		return x86Operand{reg: x.named(whole), size: 1, high: true}
	}
	if x.atMask(name) {
		return x86Operand{reg: x.maskRegister(), isMask: true}
	}
	if name == "fs" && x.linked != nil {
		x.Accept("%")
		x.Next()
		x.Expect(":")
		return x.threadLocal(a.size)
	}
	if reg, size, ok := x.register(); ok && !x.Accept(":") { // a segment changes nothing here
		return x86Operand{reg: reg, size: size}
	}
	var offset int64
	switch dollar := x.Accept("$"); {
	case x.Is("%"):
		x.Fail("the register %%%s is not supported", x.Peek().Text)
	case dollar && x.Tok.Kind == textfile.Ident:
		return x86Operand{immediate: lang.Pointer(x.Next().Text)}
	case dollar, x.Is("-"), x.Tok.Kind == textfile.Number:
		offset = x.integer()
		if dollar || !x.Is("(") && !x.Is("[") {
			return x86Operand{immediate: lang.Int(offset)}
		}
	case x.Tok.Kind == textfile.Ident:
		a.name = x.Next().Text
		if x.Is("+") || x.Is("-") {
			offset = x.integer()
		}
		if !x.Is("(") && !x.Is("[") {
			if a.size != 0 {
				a.address = add(lang.Pointer(a.name), lang.Int(offset))
			}
			return a
		}
	}
	x.bracketed(&a, offset)
	return a
}

// threadLocal reads what follows "fs:". The word at 0 holds the address from which that counts.
func (x *x86) threadLocal(size int) x86Operand {
	a := x.operand()
	a.size = size
	if a.address == nil {
		x.Expected("a place in memory")
	}
	if a.address.Equal(lang.Int(0)) {
		return x86Operand{immediate: x.linked.ThreadPointer()}
	}
	a.address = add(x.linked.ThreadPointer(), a.address)
	return a
}

// callerFrame is how far above rsp an rbp that is never set is taken to point.
const callerFrame = 1 << 20

// bracketed reads "(base,index,scale)", or "[base+index*scale+offset]".
func (x *x86) bracketed(a *x86Operand, offset int64) {
	closing := map[string]string{"(": ")", "[": "]"}[x.Tok.Text]
	if closing == "" {
		x.Expected("an operand")
	}
	var base, index string
	scale := int64(1)
	for separator := x.Next().Text; separator != closing; separator = x.Next().Text {
		reg, size, isRegister := x.register()
		if isRegister && size == 4 && x.linked != nil {
			x.refuse("an address of 32 bits is not supported")
		}
		switch {
		case reg == "rip":
		case isRegister && base == "" && separator != "," && separator != "*" && !x.Is("*"):
			base = reg
		case isRegister:
			index = reg
		case x.Tok.Kind == textfile.Ident:
			a.name = x.Next().Text
		case x.Is(","):
		case x.Tok.Kind == textfile.Number && x.Peek().Text == "*":
			scale = x.Int()
		case separator == "," || separator == "*":
			scale = x.Int()
		case separator == "-" || x.Accept("-"):
			offset -= x.Int()
		default:
			offset += x.Int()
		}
		if !x.Is(closing) && (x.Tok.Kind != textfile.Punct || !strings.Contains(",+-*", x.Tok.Text)) {
			x.Expect(closing)
		}
	}
	if base == x.named("rbp") {
		x.start[base] = value{symbol: stackBase, offset: callerFrame}
	}
	rest := lang.Int(offset)
	if index != "" {
		rest = add(lang.Binary(lang.Mul, lang.Reg(index), lang.Int(scale)), rest)
	}
	a.address = add(valueOf(base), rest)
	if a.name != "" && x.linked != nil {
		x.refuse("expected a register, found %s", a.name)
	}
	if a.name != "" {
		a.address = add(lang.Pointer(a.name), a.address)
	}
}

// named gives our name for a register.
func (x *x86) named(reg string) string {
	name, _, _ := x.unit.ISA.Register(reg)
	return name
}
