package litmus

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/lang"
)

var mnemonics = strings.Fields(`mov movnti xchg xadd cmpxchg add sub and or xor inc dec shl shr imul cmp test
	mfence sfence lfence nop endbr64 endbr32 ret jmp`)

var arithmetic = map[string]lang.Operator{
	"add": lang.Add, "sub": lang.Sub, "and": lang.BitAnd, "or": lang.BitOr, "xor": lang.BitXor, "inc": lang.Add, "dec": lang.Sub,
	"shl": lang.Shl, "shr": lang.Shr, "imul": lang.Mul, "xadd": lang.Add,
}

var fetches = map[lang.Operator]lang.Op{
	lang.Add: lang.FetchAdd, lang.Sub: lang.FetchAdd, lang.BitAnd: lang.FetchAnd, lang.BitOr: lang.FetchOr, lang.BitXor: lang.FetchXor,
}

// The flags are kept as the two values that were last compared.
const (
	flagsLeft, flagsRight = "_left", "_right"
	scratch               = "_old"
)

// An x86Thread compiles one column.
type x86Thread struct {
	*parser
	in  *instruction
	out []lang.Stmt
	// constant holds the registers that point to one location throughout.
	constant map[string]*lang.Expr
	// branches says that the flags matter.
	branches bool
}

func (x *x86Thread) emit(s lang.Stmt) {
	s.Pos = int32(x.in.pos)
	x.out = append(x.out, s)
}

func (x *x86Thread) flags(left, right *lang.Expr) {
	if x.branches {
		x.emit(assign(flagsLeft, left))
		x.emit(assign(flagsRight, right))
	}
}

// access emits s on a place in memory. Addresses count cells, and x86 counts bytes.
func (x *x86Thread) access(s lang.Stmt, a argument) {
	address, size := x.constant[a.base], int64(cmp.Or(x.in.size, 4))
	switch {
	case a.name != "" && a.base == "":
		address = lang.Pointer(a.name)
	case a.name != "" || a.base == "":
		x.FailAt(x.in.pos, "this form of address is not supported")
	case address == nil:
		address = lang.Reg(a.base)
	}
	if a.offset%size != 0 || a.index != "" && a.scale%size != 0 || a.offset/size>>15 != a.offset>>63 {
		x.FailAt(x.in.pos, "mixed sizes are not supported: this address is not that of a cell of %d bytes", size)
	}
	if address.Op == lang.AddrOf {
		base, index := lang.SplitCell(address.Name.ID)
		x.checkSize(base)
		address = lang.Pointer(lang.Cell(base, index+a.offset/size))
	} else if a.offset != 0 {
		address = lang.Binary(lang.Add, address, lang.Int(a.offset/size))
	}
	if a.index != "" {
		address = lang.Binary(lang.Add, address, lang.Binary(lang.Mul, lang.Reg(a.index), lang.Int(a.scale/size)))
	}
	if s.Addr, s.Mode = address, cmp.Or(s.Mode, lang.TSO); address.Op == lang.AddrOf {
		s.Loc, s.Addr = address.Name.ID, nil
	}
	x.emit(s)
}

// checkSize refuses accesses of two widths. A declared size is kept as a negative
// number, and yields to the first access, as it does in herd.
func (x *x86Thread) checkSize(loc string) {
	switch known := x.sizes[loc]; {
	case x.in.size == 0:
	case known > 0 && known != x.in.size:
		x.FailAt(x.in.pos, "mixed sizes are not supported: %s is accessed as %d bytes and as %d", loc, known, x.in.size)
	default:
		x.sizes[loc] = x.in.size
	}
}

func (x *x86Thread) read(a argument, into string) *lang.Expr {
	switch {
	case a.memory:
		x.access(lang.Stmt{Op: lang.Load, Reg: into}, a)
		return lang.Reg(into)
	case a.reg != "":
		return lang.Reg(a.reg)
	case a.immediate == nil:
		x.FailAt(x.in.pos, "expected a register, a number or a location in brackets, found %s", a.name)
	}
	return a.immediate
}

func (x *x86Thread) write(a argument, value *lang.Expr, mode lang.Mode) {
	switch {
	case a.memory:
		x.access(lang.Stmt{Op: lang.Store, Mode: mode, Value: value}, a)
	case a.reg == "":
		x.FailAt(x.in.pos, "%s cannot write to this operand", x.in.mnemonic)
	case value.Op != lang.Var || value.Name.ID != a.reg:
		x.emit(assign(a.reg, value))
	}
}

func (x *x86Thread) operands(n int) (dest, src argument) {
	in := x.in
	if len(in.operands) != n || n == 2 && in.operands[0].memory && in.operands[1].memory {
		x.FailAt(in.pos, "%s takes %d operands, at most one of them in memory", in.mnemonic, n)
	}
	dest, src = in.operands[0], argument{immediate: lang.Int(1)}
	if n == 2 {
		src = in.operands[1]
	}
	// These are written both ways round.
	if src.memory && slices.Contains([]string{"xchg", "cmpxchg", "xadd", "movnti"}, in.mnemonic) {
		dest, src = src, dest
	}
	if in.locked && (!dest.memory || fetches[arithmetic[in.mnemonic]] == 0 && in.mnemonic != "xchg" && in.mnemonic != "cmpxchg") {
		x.FailAt(in.pos, "%s cannot be locked with these operands", in.mnemonic)
	}
	return dest, src
}

func (x *x86Thread) step(in *instruction) {
	x.in = in
	switch in.mnemonic {
	case "", "nop", "endbr64", "endbr32", "lfence": // x86 keeps loads in order anyway
	case "mfence":
		x.emit(lang.Stmt{Op: lang.Fence, Mode: lang.MF})
	case "sfence":
		x.emit(lang.Stmt{Op: lang.Fence, Mode: lang.SF})
	case "mov":
		dest, src := x.operands(2)
		x.write(dest, x.read(src, dest.reg), lang.TSO)
	case "movnti":
		dest, src := x.operands(2)
		x.write(dest, x.read(src, scratch), lang.NT)
	case "cmp":
		dest, src := x.operands(2)
		if dest.immediate != nil { // herd also takes them the other way round
			dest, src = src, dest
		}
		x.flags(x.read(dest, scratch), x.read(src, scratch))
	case "test":
		dest, src := x.operands(2)
		x.flags(lang.Binary(lang.BitAnd, x.read(dest, scratch), x.read(src, scratch)), lang.Int(0))
	case "xchg":
		x.exchange(x.operands(2))
	case "cmpxchg":
		x.compareExchange(x.operands(2))
	case "inc", "dec":
		x.combine(x.operands(1))
	default:
		x.combine(x.operands(2))
	}
}

func (x *x86Thread) exchange(dest, src argument) {
	value := x.read(src, scratch)
	if dest.memory && src.reg != "" {
		x.access(lang.Stmt{Op: lang.Xchg, Reg: src.reg, Value: value}, dest)
		return
	}
	x.emit(assign(scratch, x.read(dest, scratch)))
	x.write(dest, value, lang.TSO)
	x.write(src, lang.Reg(scratch), lang.TSO)
}

func (x *x86Thread) compareExchange(dest, src argument) {
	accumulator, _, _ := x.register("rax")
	expected, old, value := lang.Reg(accumulator), lang.Reg(scratch), x.read(src, scratch)
	if x.in.locked {
		x.access(lang.Stmt{Op: lang.CAS, Reg: scratch, Expected: expected, Value: value}, dest)
	} else {
		x.emit(assign(scratch, x.read(dest, scratch)))
		before := x.out
		x.out = nil
		x.write(dest, value, lang.TSO)
		x.out = append(before, lang.Stmt{Op: lang.If, Value: lang.Binary(lang.Eq, old, expected), Body: x.out})
	}
	x.flags(expected, old)
	x.emit(assign(accumulator, old))
}

func (x *x86Thread) combine(dest, src argument) {
	op, old := arithmetic[x.in.mnemonic], lang.Reg(scratch)
	value := x.read(src, "_operand")
	result := lang.Binary(op, old, value)
	switch {
	case x.in.locked && op == lang.Sub:
		x.access(lang.Stmt{Op: lang.FetchAdd, Reg: scratch, Value: &lang.Expr{Op: lang.Neg, X: value}}, dest)
	case x.in.locked:
		x.access(lang.Stmt{Op: fetches[op], Reg: scratch, Value: value}, dest)
	case dest.memory:
		x.read(dest, scratch)
		x.write(dest, result, lang.TSO)
	case x.in.mnemonic == "xadd":
		x.FailAt(x.in.pos, "xadd between registers is not supported")
	default:
		x.write(dest, lang.Binary(op, x.read(dest, scratch), value), lang.TSO)
		result = lang.Reg(dest.reg)
	}
	if x.flags(result, lang.Int(0)); x.in.mnemonic == "xadd" {
		x.write(src, old, lang.TSO)
	}
}
