package emitted

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// irIntrinsics has those that compute on each lane, by how many arguments they take.
var irIntrinsics = [][]string{
	1: strings.Fields("ctpop bswap bitreverse fabs sqrt threadlocal.address"),
	2: strings.Fields("smax umax smin umin abs usub.sat uadd.sat ctlz cttz copysign expect scmp ucmp"),
	3: strings.Fields("fshl fshr fma fmuladd"),
}

// intrinsic gives the value of a call of one that only computes, or nil.
func (f *irFrame) intrinsic(name string, result irType, arguments []irValue) *computation {
	operation, reduces := strings.CutPrefix(name, "vector.reduce.")
	switch n := len(arguments); {
	case reduces && n == 1 && slices.Contains(strings.Fields("add mul and or xor smax umax smin umin"), operation):
		v := arguments[0]
		return words(1, func(int) *lang.Expr { return f.reduced(operation, v, 0, v.lanes()) })
	case name == "is.fpclass" && n == 2 && arguments[0].size() >= 4 && arguments[0].size() <= 8 && !arguments[0].vector:
		mask := arguments[1].parts[0] // which has the two NaNs first
		mask = asm.Or(lang.Binary(lang.Shr, mask, lang.Int(2)), lang.Binary(lang.Shl, asm.And(mask, lang.Int(3)), lang.Int(8)))
		class := program.FloatClass(arguments[0].parts[0], int(arguments[0].size()))
		return words(1, func(int) *lang.Expr { return asm.IsZero(asm.IsZero(asm.And(class, mask))) })
	case n == 2 && slices.Contains(strings.Fields("uadd sadd usub ssub umul smul"), strings.TrimSuffix(name, ".with.overflow")):
		return &computation{1, func(int) []*lang.Expr {
			t := arguments[0].irType
			a, b := f.word(arguments[0]), f.word(arguments[1])
			e := arithmetic(name[1:4], t, a, b)
			flagged := &cursor{line: []string{"n" + name[:1] + "w"}}
			flagged.checkArithmetic(name[1:4], t, a, b, e)
			return []*lang.Expr{e, anyOf(flagged.poisons...)}
		}}
	case n >= len(irIntrinsics) || !slices.Contains(irIntrinsics[n], name):
		return nil
	}
	return words(result.lanes(), func(i int) *lang.Expr {
		var operands []*lang.Expr
		for _, v := range arguments {
			operands = append(operands, f.word(v.at(i)))
		}
		return result.lane().held(f.onLane(name, arguments[0].lane(), operands))
	})
}

// reduced combines some lanes, by halves.
func (f *irFrame) reduced(operation string, v irValue, from, to int) *lang.Expr {
	if to == from+1 {
		return f.word(v.at(from))
	}
	a, b := f.reduced(operation, v, from, (from+to)/2), f.reduced(operation, v, (from+to)/2, to)
	if irOperators[operation] != lang.Const {
		return f.hold(arithmetic(operation, v.lane(), a, b))
	}
	return f.hold(f.onLane(operation, v.lane(), []*lang.Expr{a, b}))
}

// hold is Hold, with the poison of the value.
func (f *irFrame) hold(e *lang.Expr) *lang.Expr {
	reg := f.Temporary()
	f.move(f.Assign, reg, e)
	return lang.Reg(reg)
}

func (f *irFrame) onLane(name string, t irType, operands []*lang.Expr) *lang.Expr {
	a, b := operands[0], operands[min(1, len(operands)-1)]
	hold, size := program.Holder(f.hold), int(t.stored())
	switch name {
	case "smax", "umax":
		return program.Select(f.comparison(name[:1]+"gt", t, a, b), a, b)
	case "smin", "umin":
		return program.Select(f.comparison(name[:1]+"lt", t, a, b), a, b)
	case "scmp", "ucmp":
		return lang.Binary(lang.Sub, f.comparison(name[:1]+"gt", t, a, b), f.comparison(name[:1]+"lt", t, a, b))
	case "abs": // the second argument says whether the least number gives poison
		f.poisons = append(f.poisons, lang.Binary(lang.And, b, t.isLeast(a)))
		return program.Select(negative(a), &lang.Expr{Op: lang.Neg, X: a}, a)
	case "usub.sat":
		return lang.Binary(lang.Mul, lang.Binary(lang.Sub, a, b), f.comparison("ugt", t, a, b))
	case "uadd.sat":
		sum := arithmetic("add", t, a, b)
		return program.Select(f.comparison("ult", t, sum, a), lang.Int(-1), sum)
	case "ctpop":
		return hold.Ones(t.unsigned(a))
	case "ctlz", "cttz": // and here whether 0 does
		f.poisons = append(f.poisons, lang.Binary(lang.And, b, asm.IsZero(a)))
		if name == "cttz" {
			return hold.TrailingZeros(a, t.bits)
		}
		return hold.LeadingZeros(t.unsigned(a), t.bits)
	case "bswap":
		return hold.SwapBytes(a, size)
	case "bitreverse":
		return lang.Binary(lang.Shr, hold.ReverseBits(a, size), lang.Int(int64(8*size-t.bits)))
	case "fshl", "fshr":
		count := f.hold(arithmetic("urem", t, operands[2], lang.Int(int64(t.bits))))
		left := count
		right, whole := lang.Binary(lang.Sub, lang.Int(int64(t.bits)), count), a
		if name == "fshr" {
			left, right = right, left
			whole = b
		}
		return program.Select(asm.IsZero(count), whole, asm.Or(arithmetic("shl", t, a, left), arithmetic("lshr", t, b, right)))
	case "fabs":
		return program.Absolute(a, size)
	case "sqrt":
		return program.Root(a, size)
	case "copysign":
		return asm.Or(program.Absolute(a, size), asm.And(b, program.SignBit(size)))
	case "fma", "fmuladd":
		return program.Fused(a, b, operands[2], size)
	}
	return a
}
