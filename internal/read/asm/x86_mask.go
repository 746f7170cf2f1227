package asm

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// AVX-512 has mask registers, with a bit for each lane. An instruction under a mask writes only those
// lanes, and keeps or clears the others. If it works lane by lane, it also reads only those from memory.

// atMask reports whether a word names a mask register. In a litmus test, k1 may be a location.
func (x *x86) atMask(word string) bool {
	_, is := numberedRegister(word, "k", 8)
	return is && (x.Is("%") || x.linked != nil)
}

func (x *x86) maskRegister() string {
	x.Accept("%")
	return "_" + x.Next().Text
}

// decorations reads any {k1}, {z} or {1to8} after an operand.
func (x *x86) decorations(a *x86Operand) {
	for x.Accept("{") {
		x.Accept("%")
		switch word := x.word("a mask"); {
		case word == "z":
			a.clears = true
		case strings.HasPrefix(word, "1to") && a.address != nil:
			a.broadcast = true
		case len(word) == 2 && word[0] == 'k' && word[1] > '0' && word[1] < '8':
			a.mask = "_" + word
		default:
			x.refuse("{%s} is not supported", word)
		}
		x.Expect("}")
	}
}

// maskBits gives the tests of so many lanes.
func maskBits(mask *lang.Expr, count int) lanes {
	return each(count, func(i int) *lang.Expr { return Bit(mask, lang.Int(int64(i))) })
}

// maskOf is the reverse of maskBits.
func (t *Thread) maskOf(tests lanes, stride int) *lang.Expr {
	mask := lang.Int(0)
	for i, test := range tests {
		mask = t.hold(Or(mask, lang.Binary(lang.Shl, test, lang.Int(int64(i*stride)))))
	}
	return mask
}

// byLanes gives the instruction as one that reads only the lanes of its mask.
func (v sse) byLanes() sse {
	v.readMask = v.dest.mask
	return v
}

// fetch is get, for memory that is read under a mask or is broadcast.
func (v sse) fetch(a x86Operand, size, count int) lanes {
	zeros := repeated(lang.Int(0), count)
	switch {
	case !a.broadcast:
		return v.loadMasked(lang.TSO, a.address, size, maskBits(lang.Reg(v.readMask), count), zeros)
	case v.readMask == "":
		return repeated(v.loadLanes(lang.TSO, a.address, size, 1)[0], count)
	}
	some := program.Not(IsZero(And(lang.Reg(v.readMask), lowBits(int64(count)))))
	return repeated(v.loadMasked(lang.TSO, a.address, size, lanes{some}, zeros)[0], count)
}

// underMask gives the lanes that the destination has after a write of some.
func (v sse) underMask(size int, list lanes) lanes {
	tests := maskBits(lang.Reg(v.dest.mask), len(list))
	return each(len(list), func(i int) *lang.Expr {
		if v.dest.clears {
			return lang.Binary(lang.Mul, tests[i], list[i])
		}
		return program.Select(tests[i], list[i], v.dest.vector.lane(size, i))
	})
}

// wholeSize is the size of the lanes of a move or of an operation on bits, which matters only under a
// mask or to a broadcast.
func (v sse) wholeSize() int {
	if v.dest.mask == "" && !v.last().broadcast {
		return 8
	}
	for suffix, size := range map[string]int{"u8": 1, "16": 2, "32": 4, "ps": 4} {
		if strings.HasSuffix(v.name, suffix) {
			return size
		}
	}
	if strings.HasPrefix(v.name, "p") && strings.HasSuffix(v.name, "d") {
		return 4
	}
	return 8
}

// x86Predicates has the comparisons in the order of their numbers.
var (
	x86Predicates = strings.Fields("eq lt le false neq nlt nle true")
	x86Tests      = table("eq lt le gt neq=ne nlt=ge nle=gt")
)

// intoMask is for an instruction whose result is a mask.
func (v sse) intoMask() bool {
	tests := v.byLanes().laneTests()
	if tests == nil {
		return false
	}
	mask := v.maskOf(tests, 1)
	if v.dest.mask != "" {
		mask = And(mask, lang.Reg(v.dest.mask))
	}
	v.assign(v.dest.reg, mask)
	return true
}

// laneTests gives the bits of that mask, or nil.
func (v sse) laneTests() lanes {
	name := v.name
	if size := x86Sizes[strings.TrimSuffix(strings.TrimPrefix(name, "pmov"), "2m")]; size != 0 {
		b := v.get(v.last(), size, v.width)
		return each(len(b), func(i int) *lang.Expr { return signOf(b[i], size) })
	}
	if size := v.sized("ptestm") + v.sized("ptestnm"); size != 0 {
		a, b := v.both(size)
		test := map[bool]string{true: "eq", false: "ne"}[strings.HasPrefix(name, "ptestn")]
		return each(len(a), func(i int) *lang.Expr { return laneTest(test, And(a[i], b[i]), lang.Int(0), size) })
	}
	test, size, bytes := v.comparison()
	if test == "" || size == 0 {
		return nil
	}
	a, b := v.get(v.first(), size, bytes), v.get(v.last(), size, bytes)
	return each(len(a), func(i int) *lang.Expr { return laneTest(test, a[i], b[i], size) })
}

// comparison gives the test that the name asks for, as laneTest has it, and the bytes that it compares.
func (v sse) comparison() (test string, size, bytes int) {
	last := len(v.name) - 1
	if stem, integers := strings.CutPrefix(v.name[:last], "pcmp"); integers {
		stem, unsigned := strings.CutSuffix(stem, "u")
		if stem == "" {
			stem = x86Predicates[v.number&7]
		}
		test = x86Tests[stem]
		if unsigned && test != "" {
			test += "u"
		}
		return test, x86Sizes[v.name[last:]], v.width
	}
	if !strings.HasPrefix(v.name, "cmp") {
		return "", 0, 0
	}
	size, bytes = x86Sizes[v.name[last-1:]], v.width
	if v.name[last-1] == 's' {
		bytes = size
	}
	return x86Floats[v.name[:last-1]], size, bytes
}

var x86MaskOperations = table("kand=and kandn=andn kor=or kxor=xor kxnor=xnor kadd=add")

// maskInstruction reads one that works on masks alone, and reports whether it is that.
func (x *x86) maskInstruction() bool {
	last := len(x.mnemonic) - 1
	stem, size := x.mnemonic[:last], x86Sizes[x.mnemonic[last:]]
	if x.mnemonic[0] != 'k' || size == 0 || x86MaskOperations[stem] == "" && !among(stem, "kmov knot kshiftl kshiftr kortest ktest kunpckb kunpckw kunpckd") {
		return false
	}
	x.readOperands()
	want := 3
	if among(stem, "kmov knot kortest ktest") {
		want = 2
	}
	if len(x.operands) != want || x.locked {
		x.refuse("%s takes %d operands, and no lock", x.mnemonic, want)
	}
	x.size = size
	operand := func(i int) *lang.Expr { return program.Bits(x.read(x.operands[i], scratch), 0, int64(size)) }
	var result *lang.Expr
	switch stem {
	case "kmov":
		result = operand(1)
	case "knot":
		result = Inverted(operand(1))
	case "kshiftl", "kshiftr":
		result = laneOperation("sh"+stem[6:])(operand(1), operand(2), size)
	case "kunpckb", "kunpckw", "kunpckd":
		result = Or(lang.Binary(lang.Shl, operand(1), lang.Int(int64(4*size))), program.Bits(operand(2), 0, int64(size/2)))
	case "kortest", "ktest":
		x.testMasks(stem, operand(0), operand(1))
		return true
	default:
		result = laneOperation(x86MaskOperations[stem])(operand(2), operand(1), size) // it is the first that andn inverts
	}
	if x.operands[0].address == nil {
		x.size = 8
	}
	x.write(x.operands[0], program.Bits(result, 0, int64(size)))
	return true
}

func (x *x86) testMasks(stem string, a, b *lang.Expr) {
	zero, carry := And(a, b), And(Inverted(a), b)
	if stem == "kortest" {
		zero = Or(a, b)
		carry = program.Bits(Inverted(zero), 0, int64(x.size))
	}
	x.describe(program.Not(IsZero(zero)), nil, 8)
	x.setFlag(belowFlag, IsZero(carry))
}
