package asm

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// x86Vector gives the bytes of a register of SSE or AVX, and 0 for any other word.
func x86Vector(text string) int {
	if len(text) < 4 || !strings.EqualFold(text[1:3], "mm") {
		return 0
	}
	for i, prefix := range []string{"xmm", "ymm", "zmm"} {
		if _, ok := numberedRegister(text, prefix, 32); ok {
			return 16 << i
		}
	}
	return 0
}

// An sse is an instruction of SSE or AVX, whose operands have been read.
type sse struct {
	*x86
	// name is without the "v" of AVX, whose forms have a first source apart from their destination,
	// and clear the rest of that.
	name string
	avx  bool
	// width is the bytes of its widest register.
	width int
	// dest is the first operand, and sources the others but for any number at the end.
	dest    x86Operand
	sources []x86Operand
	number  int64
	// readMask, if set, has the lanes that are read from memory.
	readMask string
}

// x86Words is the length of the widest register.
const x86Words = 8

// x86Sizes has the letters by which a mnemonic gives the size of its lanes.
var x86Sizes = map[string]int{"b": 1, "w": 2, "d": 4, "q": 8, "ps": 4, "pd": 8, "ss": 4, "sd": 8}

// vectorInstruction reads one that has a vector register, and reports whether it is that.
func (x *x86) vectorInstruction() bool {
	if x.mnemonic == "vzeroupper" {
		for n := range 16 {
			v := vector("xmm" + strconv.Itoa(n))
			for i := 2; i < x86Words; i++ {
				x.assign(v.word(i), lang.Int(0))
			}
		}
		return true
	}
	hasVector := x.mayHave("mM") && slices.ContainsFunc(x.ahead(), func(token string) bool { return x86Vector(token) != 0 })
	if !hasVector && !strings.Contains(x.mnemonic, "cvt") {
		return false
	}
	x.readOperands()
	if len(x.operands) < 2 || x.locked {
		x.refuse("%s takes two operands or more, and no lock", x.mnemonic)
	}
	v := sse{x86: x, dest: x.operands[0], sources: x.operands[1:], width: 16}
	v.name, v.avx = strings.CutPrefix(x.mnemonic, "v")
	if last := v.sources[len(v.sources)-1]; last.immediate != nil {
		v.number, v.sources = last.immediate.Value&0xff, v.sources[:len(v.sources)-1]
	}
	for _, a := range x.operands {
		if a.vector != "" {
			v.width = max(v.width, a.size)
		}
	}
	if !v.execute() {
		x.refuse("the X86 instruction %s is not supported", x.mnemonic)
	}
	return true
}

func (v sse) execute() bool {
	if v.dest.isMask {
		return v.intoMask()
	}
	lanewise := v.byLanes()
	if lanewise.move() || v.element() || v.masked() || v.across() || v.shuffle() {
		return true
	}
	return lanewise.logic() || lanewise.arithmetic() || lanewise.convert() || v.compare()
}

// first and last give the sources. A form of SSE has its destination for the first.
func (v sse) first() x86Operand {
	if !v.avx || len(v.sources) < 2 {
		return v.dest
	}
	return v.sources[0]
}

func (v sse) last() x86Operand {
	if len(v.sources) == 0 {
		return v.dest
	}
	return v.sources[len(v.sources)-1]
}

// get gives the lanes in so many bytes of an operand.
func (v sse) get(a x86Operand, size, bytes int) lanes {
	switch {
	case a.address != nil && (a.broadcast || v.readMask != ""):
		return v.fetch(a, size, bytes/size)
	case a.address != nil:
		a.vector = vector(v.temporary()[1:])
		v.loadVector(a.vector, lang.TSO, a.address, bytes, 0)
	case a.vector == "":
		v.size = a.size
		return lanes{program.Bits(v.read(a, ""), 0, int64(size))}
	}
	return a.vector.lanes(size, bytes/size)
}

// both gives the whole of the two sources.
func (v sse) both(size int) (a, b lanes) {
	return v.get(v.first(), size, v.width), v.get(v.last(), size, v.width)
}

// put writes lanes to the destination. A register's other bytes up to 16 are cleared.
func (v sse) put(size int, list lanes) {
	if v.dest.mask != "" && v.dest.vector != "" {
		list = v.underMask(size, list)
	}
	switch {
	case v.dest.mask != "" && v.dest.address != nil:
		v.storeMasked(lang.TSO, v.dest.address, size, maskBits(lang.Reg(v.dest.mask), len(list)), list)
	case v.dest.address != nil:
		mode, packed := lang.TSO, vector(v.temporary()[1:])
		if strings.HasPrefix(v.name, "movnt") {
			mode = lang.NT
		}
		v.setLanes(packed, size, list, 0)
		v.storeVector(packed, mode, v.dest.address, size*len(list))
	case v.dest.vector == "":
		v.size = max(v.dest.size, 4)
		v.write(v.dest, program.Bits(list[0], 0, int64(size)))
	case v.avx:
		v.setLanes(v.dest.vector, size, list, x86Words)
	default:
		v.setLanes(v.dest.vector, size, list, 2)
	}
}

// putOne writes the first source, with one lane changed.
func (v sse) putOne(size, i int, e *lang.Expr) {
	if v.dest.vector == "" || v.first().vector == "" {
		v.refuse("%s writes to a vector register", v.mnemonic)
	}
	if v.dest.mask != "" { // it is for that lane alone, which is then the lowest
		e = v.underMask(size, lanes{e})[0]
		v.dest.mask = ""
	}
	e = v.hold(e)
	v.put(8, v.get(v.first(), 8, 16))
	v.setLane(v.dest.vector, size, i, e)
}

// sized splits the letters for a size off the name, if it starts with a prefix.
func (v sse) sized(prefix string) int {
	if rest, has := strings.CutPrefix(v.name, prefix); has {
		return x86Sizes[rest]
	}
	return 0
}

func (v sse) move() bool {
	switch name := v.name; {
	case among(name, "movaps movapd movdqa movdqa32 movdqa64") && v.avx && v.width == 16 && v.dest.mask == "" && v.alignedAccess():
	case among(name, "movaps movapd movups movupd movdqa movdqu movdqa32 movdqa64 movdqu8 movdqu16 movdqu32 movdqu64 lddqu movntdq movntps movntpd"):
		v.put(v.wholeSize(), v.get(v.last(), v.wholeSize(), v.width))
	case name == "movd", name == "movq":
		size := max(x86Sizes[name[3:]], v.dest.size%16, v.last().size%16)
		v.put(size, v.get(v.last(), size, size))
	case (name == "movss" || name == "movsd") && (v.dest.address != nil || v.last().address != nil):
		v.put(v.sized("mov"), v.get(v.last(), v.sized("mov"), v.sized("mov")))
	case name == "movss", name == "movsd":
		v.putOne(v.sized("mov"), 0, v.get(v.last(), v.sized("mov"), 16)[0])
	case among(name, "movlps movlpd movhps movhpd") && v.dest.address != nil:
		v.put(8, v.get(v.last(), 8, 16)[strings.Count(name, "h"):][:1])
	case among(name, "movlps movlpd movhps movhpd movlhps"):
		v.putOne(8, strings.Count(name, "h"), v.get(v.last(), 8, 8)[0])
	case name == "movhlps":
		v.putOne(8, 0, v.get(v.last(), 8, 16)[1])
	case v.sized("pbroadcast")+v.sized("broadcast") != 0, name == "movddup" && v.width == 16:
		size := cmp.Or(v.sized("pbroadcast")+v.sized("broadcast"), 8)
		v.readMask = ""
		v.put(size, repeated(v.hold(v.get(v.last(), size, size)[0]), v.width/size))
	default:
		return false
	}
	return true
}

// alignedAccess is for AVX's aligned moves of 16 bytes, which Intel and AMD promise to be atomic.
// It reports whether the move has an operand in memory.
func (v sse) alignedAccess() bool {
	switch from := v.last(); {
	case from.address != nil:
		v.put(8, v.loadLanes(lang.TSO, from.address, 16, 2))
	case v.dest.address != nil:
		v.storeLanes(lang.TSO, v.dest.address, 16, v.get(from, 8, 16))
	default:
		return false
	}
	return true
}

// element moves one lane, or half of a register.
func (v sse) element() bool {
	switch inserts, extracts := v.sized("pinsr"), v.sized("pextr"); {
	case inserts != 0:
		v.putOne(inserts, int(v.number)%(16/inserts), v.get(v.last(), inserts, inserts)[0])
	case extracts != 0, v.name == "extractps":
		size := cmp.Or(extracts, 4)
		v.put(size, v.get(v.last(), size, 16)[int(v.number)%(16/size):][:1])
	case v.name == "insertps":
		list, from := v.get(v.first(), 4, 16), v.last()
		if from.address != nil {
			list[v.number>>4&3] = v.get(from, 4, 4)[0]
		} else {
			list[v.number>>4&3] = v.get(from, 4, 16)[v.number>>6]
		}
		v.put(4, each(4, func(i int) *lang.Expr { return lang.Binary(lang.Mul, list[i], lang.Int(^v.number>>i&1)) }))
	case v.name == "pmovmskb", v.sized("movmsk") != 0:
		size, signs := max(v.sized("movmsk"), 1), lang.Int(0)
		for i, lane := range v.get(v.last(), size, v.width) {
			signs = Or(signs, lang.Binary(lang.Shl, signOf(lane, size), lang.Int(int64(i))))
		}
		v.put(4, lanes{signs})
	default:
		return false
	}
	return true
}

func signOf(lane *lang.Expr, size int) *lang.Expr { return Bit(lane, lang.Int(int64(8*size-1))) }

// masked accesses only the lanes whose mask has its top bit set.
func (v sse) masked() bool {
	size := v.sized("pmaskmov") + v.sized("maskmov")
	if size == 0 || len(v.sources) != 2 {
		return false
	}
	mask := v.get(v.first(), size, v.width)
	tests := each(len(mask), func(i int) *lang.Expr { return v.hold(signOf(mask[i], size)) })
	if v.dest.address != nil {
		v.storeMasked(lang.TSO, v.dest.address, size, tests, v.get(v.last(), size, v.width))
	} else if v.last().address != nil {
		v.put(size, v.loadMasked(lang.TSO, v.last().address, size, tests, repeated(lang.Int(0), len(tests))))
	}
	return v.dest.address != nil || v.last().address != nil
}
