package asm

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

var riscvFloatNames = strings.Fields(`ft0 ft1 ft2 ft3 ft4 ft5 ft6 ft7 fs0 fs1 fa0 fa1 fa2 fa3 fa4 fa5 fa6 fa7
	fs2 fs3 fs4 fs5 fs6 fs7 fs8 fs9 fs10 fs11 ft8 ft9 ft10 ft11`)

// anyReg reads a register for floating-point numbers, or a general one.
func (v riscv) anyReg() string {
	n, numbered := numberedRegister(v.Tok.Text, "f", 32)
	if !numbered {
		n = slices.Index(riscvFloatNames, v.Tok.Text)
	}
	if n < 0 {
		return v.reg()
	}
	v.Next()
	return "_f" + strconv.Itoa(n)
}

var (
	riscvFloatSizes = map[string]int{"s": 4, "d": 8}
	riscvFloatTests = table("feq=oeq flt=olt fle=ole fgt=ogt fge=oge fltq=olt fleq=ole")
)

// float reads the instructions of F and D. A number of four bytes may have anything above them.
func (v riscv) float(mnemonic string) bool {
	parts := append(strings.Split(mnemonic, "."), "", "")
	name, size := parts[0], riscvFloatSizes[parts[1]]
	if among(mnemonic, "flh flw fld fsh fsw fsd") {
		s := lang.Stmt{Op: lang.Load, Mode: lang.Rlx, Reg: v.anyReg()}
		if name[1] == 's' {
			s = lang.Stmt{Op: lang.Store, Mode: lang.Rlx, Value: valueOf(s.Reg)}
		}
		v.access(s, v.address(), riscvWidths[name[2:]])
		return true
	}
	if name == "" || name[0] != 'f' || v.atEnd() {
		return false
	}
	to := v.anyReg()
	next := func() *lang.Expr {
		v.comma()
		return valueOf(v.anyReg())
	}
	var e *lang.Expr
	switch {
	case among(mnemonic, "fmv.x.w fmv.x.s fmv.x.h"):
		e = v.signed(next(), map[string]int{"w": 4, "s": 4, "h": 2}[parts[2]])
	case name == "fmv":
		e = next()
	case name == "fcvt":
		e = v.converted(parts[1], parts[2], next())
	case size == 0:
	case name == "fli":
		v.comma()
		e = v.floatConstant(v.rawOperand(), size)
	case name == "fclass" && size >= 4:
		e = program.FloatClass(next(), size)
	case riscvFloatTests[name] != "":
		e = program.FloatTest(riscvFloatTests[name], next(), next(), size)
	case among(name, "fmadd fmsub fnmadd fnmsub"):
		e = fused(next(), next(), next(), size, name[1] == 'n', among(name, "fmsub fnmadd"))
	case floatChanges[name] != nil:
		e = floatChanges[name](next(), size)
	case riscvFloatOperation(name) != nil:
		e = riscvFloatOperation(name)(next(), next(), size)
	}
	if e == nil {
		return false
	}
	if v.Accept(",") && !among(v.word("a rounding mode"), "rne dyn") {
		v.refuse("this rounding mode is not supported")
	}
	v.assign(to, e)
	return true
}

func riscvFloatOperation(name string) laneOp {
	if !among(name, "fsgnj fsgnjn fsgnjx") {
		return laneOperation(table("fadd fsub fmul fdiv")[name])
	}
	return func(a, b *lang.Expr, size int) *lang.Expr {
		sign := map[string]*lang.Expr{"fsgnj": b, "fsgnjn": Inverted(b), "fsgnjx": Xor(a, b)}[name]
		return blended(program.SignBit(size), sign, a)
	}
}

func (t *Thread) floatConstant(text string, size int) *lang.Expr {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		t.refuse("expected a number, found %s", text)
	}
	return program.FloatBits(value, size)
}

// converted gives e in another type, or nil.
func (v riscv) converted(to, from string, e *lang.Expr) *lang.Expr {
	integers := map[string]lang.Width{"w": -32, "wu": 32, "l": -64, "lu": 64}
	size, before := riscvFloatSizes[to], riscvFloatSizes[from]
	switch {
	case size != 0 && before != 0:
		return program.Rounded(program.Double(e, before), size)
	case size != 0 && integers[from] != 0:
		return program.FloatOf(integers[from].Wrap(e), integers[from] != 64, size)
	case before != 0 && integers[to] != 0 && v.Accept(",") && v.Accept("rtz"):
		return v.signed(program.IntOf(e, integers[to] != 64, before), bytesOf(integers[to]))
	}
	return nil
}
