package asm

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// This file has what moves lanes across a whole register, and the rest of AVX-512's arithmetic.

// x86Portion matches the instructions that move a part of a register, such as vinserti128 or vshuff32x4.
var x86Portion = textfile.Pattern(`^(broadcast|insert|extract|shuf)[if](128|32x[248]|64x[24])$`)

func (v sse) part() bool {
	parts := x86Portion().FindStringSubmatch(v.name)
	if parts == nil {
		return false
	}
	size, count := 8, 2
	if bits, n, found := strings.Cut(parts[2], "x"); found {
		size, count = int(v.parsed(bits))/8, int(v.parsed(n))
	}
	places := v.width / size / count
	if places < 2 {
		v.refuse("%s needs a wider register", v.mnemonic)
	}
	at := int(v.number) % places * count
	switch parts[1] {
	case "broadcast":
		v.put(size, slices.Repeat(v.get(v.last(), size, size*count), places))
	case "insert":
		list := v.get(v.first(), size, v.width)
		copy(list[at:], v.get(v.last(), size, size*count))
		v.put(size, list)
	case "extract":
		v.put(size, v.get(v.last(), size, v.width)[at:][:count])
	default: // the lower half is from the first source, and the upper from the second
		a, b := v.both(size)
		var list lanes
		for i := range places {
			from := int(v.number) >> (i * places / 2) % places
			list = append(list, []lanes{a, b}[2*i/places][from*count:][:count]...)
		}
		v.put(size, list)
	}
	return true
}

// permute picks each lane by an index, from one register or from two.
func (v sse) permute() bool {
	size := v.sized("perm") + v.sized("permi2") + v.sized("permt2")
	if size == 0 || len(v.sources) != 2 {
		return false
	}
	indices, entries := v.both(size)
	switch own := v.get(v.dest, size, v.width); {
	case strings.HasPrefix(v.name, "permi2"):
		indices, entries = own, slices.Concat(indices, entries)
	case strings.HasPrefix(v.name, "permt2"):
		entries = slices.Concat(own, entries)
	}
	v.put(size, each(len(indices), func(i int) *lang.Expr { return v.picked(entries, And(indices[i], lang.Int(int64(len(entries)-1)))) }))
	return true
}

func (v sse) across() bool {
	aligns, spreads := v.sized("align"), v.sized("pmovm2")
	switch blends := v.sized("blendm") + v.sized("pblendm"); {
	case aligns != 0:
		a, b := v.both(aligns)
		v.put(aligns, slices.Concat(b, a)[int(v.number)%len(a):][:len(a)])
	case blends != 0: // the first source stands where the destination would
		if !v.dest.clears && v.first().vector != "" {
			b := v.byLanes().get(v.last(), blends, v.width)
			v.sources = []x86Operand{v.first(), {vector: vector(v.temporary()[1:])}}
			v.setLanes(v.last().vector, blends, b, 0)
			v.setLanes(v.dest.vector, 8, v.get(v.first(), 8, v.width), 0)
		}
		v.put(blends, v.byLanes().get(v.last(), blends, v.width))
	case spreads != 0 && v.last().isMask:
		tests := maskBits(lang.Reg(v.last().reg), v.width/spreads)
		v.put(spreads, each(len(tests), func(i int) *lang.Expr { return negated(tests[i]) }))
	case among(v.name, "pmovwb pmovdb pmovdw pmovqb pmovqw pmovqd"):
		v.put(x86Sizes[v.name[5:]], v.get(v.last(), x86Sizes[v.name[4:5]], v.width))
	default:
		return v.part() || v.permute()
	}
	return true
}

// logic is vpternlog, whose number is the truth table of its three operands, and the rotations.
func (v sse) logic() bool {
	if size := v.sized("prol") + v.sized("pror"); size != 0 {
		count := v.number
		if v.name[3] == 'l' {
			count = -count
		}
		b := v.get(v.last(), size, v.width)
		v.put(size, each(len(b), func(i int) *lang.Expr { return rotateRight(v.Thread, b[i], lang.Int(count&int64(8*size-1)), size) }))
		return true
	}
	if v.sized("pternlog") == 0 {
		return false
	}
	size := v.wholeSize()
	a := v.get(v.dest, size, v.width)
	b, c := v.both(size)
	v.put(size, each(len(a), func(i int) *lang.Expr { return truthTable(v.number, a[i], b[i], c[i]) }))
	return true
}

// truthTable leaves out an operand that makes no difference, since that may hold junk.
func truthTable(bits int64, operands ...*lang.Expr) *lang.Expr {
	if len(operands) == 0 {
		return lang.Int(-(bits & 1))
	}
	half := int64(1) << (len(operands) - 1)
	yes, no := truthTable(bits>>half, operands[1:]...), truthTable(bits, operands[1:]...)
	switch {
	case yes.Equal(no):
		return yes
	case program.IsConstant(yes) && program.IsConstant(no):
		return Xor(operands[0], no)
	}
	return blended(operands[0], yes, no)
}
