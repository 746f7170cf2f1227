package asm

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Power has 64 vector registers. The first 32 are also those for floating point, and the rest those
// of AltiVec. The manual numbers their lanes from the top, and so does this file. A scalar is lane 0 of
// eight bytes, and a float is kept there as a double.

// A vsx is an instruction on them, whose operands have been read as numbers.
type vsx struct {
	power
	name     string
	operands []int64
	// from is the register that its operands count from.
	from int64
}

func (p power) vector(mnemonic string) bool {
	if mnemonic == "lxvl" || mnemonic == "stxvl" {
		p.withLength(mnemonic)
		return true
	}
	if p.vectorMemory(mnemonic) {
		return true
	}
	if !strings.ContainsAny(mnemonic[:1], "fmvx") || p.atEnd() {
		return false
	}
	v := vsx{power: p, name: mnemonic}
	if mnemonic[0] == 'v' || strings.Contains(mnemonic, "vr") && mnemonic[0] == 'm' {
		v.from = 32
	}
	for more := true; more; more = p.Accept(",") {
		v.operands = append(v.operands, p.anyNumber())
	}
	if name, records := strings.CutSuffix(mnemonic, "."); records && strings.Contains(name, "cmp") {
		v.name = name
		known := v.lanewise() || v.float()
		halves := v.get(0, 8)
		v.record(6, IsZero(Inverted(And(halves[0], halves[1]))), lang.Int(0), IsZero(Or(halves[0], halves[1])))
		return known
	}
	return v.transfer() || v.shuffle() || v.lanewise() || v.widening() || v.float() || v.convert()
}

// anyNumber reads one, or a register of any kind.
func (p power) anyNumber() int64 { return p.parsed(strings.TrimLeft(p.rawOperand(), "%vsfcr")) }

func (v vsx) number(i int) int64 {
	if i >= len(v.operands) {
		v.refuse("%s takes more operands", v.name)
	}
	return v.operands[i]
}

func (v vsx) register(i int) vector {
	return vector("vs" + strconv.Itoa(v.index(v.from+v.number(i), 64)))
}

func (v vsx) general(i int) string {
	name := "r" + strconv.Itoa(v.index(v.number(i), 32))
	v.Widest[name] = 8
	return name
}

func backwards(list lanes) lanes {
	list = slices.Clone(list)
	slices.Reverse(list)
	return list
}

func (v vsx) get(i, size int) lanes { return backwards(v.register(i).lanes(size, 16/size)) }

func (v vsx) put(size int, list lanes) { v.setLanes(v.register(0), size, backwards(list), 2) }

func (v vsx) each(size int, lane func(i int) *lang.Expr) { v.put(size, each(16/size, lane)) }

func (v vsx) scalar(i int) *lang.Expr { return v.get(i, 8)[0] }

func (v vsx) putScalar(e *lang.Expr) { v.put(8, lanes{e, lang.Int(0)}) }

var (
	// powerScalars gives the type in memory of each access to a scalar, but for its first letters. A float's is 1.
	powerScalars = map[string]lang.Width{
		"fd": 64, "xsd": 64, "fs": 1, "xssp": 1, "fiwa": -32, "xsiwa": -32, "fiwz": 32, "xsiwz": 32, "fiw": 32, "xsiw": 32,
		"xsibz": 8, "xsib": 8, "xsihz": 16, "xsih": 16,
	}
	// powerVectors gives the size of the lanes, which lie in memory from the top one. For 16 it is one number.
	powerVectors = map[string]int{"xvd2": 8, "xvw4": 4, "xvh8": 2, "xvb16": 1, "xv": 16, "v": 16, "xvds": 8, "xvws": 4, "veb": 1, "veh": 2, "vew": 4}
)

func (p power) vectorMemory(mnemonic string) bool {
	name, loads := strings.CutPrefix(mnemonic, "l")
	name, stores := strings.CutPrefix(name, "st")
	name, indexed := strings.CutSuffix(name, "x")
	name, updates := strings.CutSuffix(name, "u")
	width, size := powerScalars[name], powerVectors[name]
	if loads == stores || width == 0 && size == 0 {
		return false
	}
	v := vsx{power: p, name: mnemonic, operands: []int64{p.anyNumber()}}
	if name[0] == 'v' || !indexed && strings.HasPrefix(name, "xs") {
		v.from = 32
	}
	base, address := p.address(indexed)
	if name[0] == 'v' {
		address = And(address, lang.Int(int64(-size)))
	}
	switch {
	case width == 1 && loads:
		v.putScalar(program.Double(p.loadLanes(lang.Rlx, address, 4, 1)[0], 4))
	case width == 1:
		p.storeLanes(lang.Rlx, address, 4, lanes{program.Rounded(v.scalar(0), 4)})
	case width != 0 && loads:
		v.putScalar(width.Wrap(p.loadLanes(lang.Rlx, address, bytesOf(width), 1)[0]))
	case width != 0:
		p.storeLanes(lang.Rlx, address, bytesOf(width), lanes{v.scalar(0)})
	case loads && (strings.HasSuffix(name, "s") || strings.HasPrefix(name, "ve")): // the latter leaves the other lanes undefined
		v.put(size, repeated(p.loadLanes(lang.Rlx, address, size, 1)[0], 16/size))
	case strings.HasPrefix(name, "ve"):
		lane := lang.Binary(lang.Div, And(address, lang.Int(15)), lang.Int(int64(size)))
		p.storeLanes(lang.Rlx, address, size, lanes{p.picked(backwards(v.get(0, size)), lane)})
	case size == 16 && loads:
		p.loadVector(v.register(0), lang.Rlx, address, 16, 2)
	case size == 16:
		p.storeVector(v.register(0), lang.Rlx, address, 16)
	case loads:
		v.put(size, p.loadLanes(lang.Rlx, address, size, 16/size))
	default:
		p.storeLanes(lang.Rlx, address, size, v.get(0, size))
	}
	if updates {
		p.assign(base.Name.ID, address)
	}
	return true
}

// withLength accesses as many bytes as the top byte of a register says. It is Power's masked access.
func (p power) withLength(mnemonic string) {
	v := vsx{power: p, name: mnemonic, operands: []int64{p.anyNumber()}}
	p.comma()
	address, length := p.base(), program.Bits(p.nextValue(), 7, 1)
	tests := each(16, func(i int) *lang.Expr { return lang.Binary(lang.Gt, length, lang.Int(int64(i))) })
	if mnemonic[0] == 's' {
		p.storeMasked(lang.Rlx, address, 1, tests, backwards(v.get(0, 1)))
	} else {
		v.put(1, backwards(p.loadMasked(lang.Rlx, address, 1, tests, repeated(lang.Int(0), 16))))
	}
}

var powerLanes = map[string]int{"b": 1, "h": 2, "w": 4, "d": 8}

// sized gives the size of the lanes, if the name has its letter between a prefix and a suffix.
func (v vsx) sized(prefix, suffix string) int {
	rest, starts := strings.CutPrefix(v.name, prefix)
	letter, ends := strings.CutSuffix(rest, suffix)
	if !starts || !ends {
		return 0
	}
	return powerLanes[letter]
}

// transfer moves to and from general registers, and makes constants.
func (v vsx) transfer() bool {
	given := func(i int) *lang.Expr { return lang.Reg(v.general(i)) }
	name := strings.NewReplacer("fpr", "vsr", "mtvr", "mtvsr", "mfvr", "mfvsr").Replace(v.name)
	switch right, left := v.sized("vextu", "rx"), v.sized("vextu", "lx"); {
	case among(name, "mtvsrd mtvsrwa mtvsrwz"):
		v.putScalar(map[string]lang.Width{"wa": -32, "wz": 32}[name[5:]].Wrap(given(1)))
	case name == "mtvsrdd" && v.number(1) == 0:
		v.put(8, lanes{lang.Int(0), given(2)})
	case name == "mtvsrdd":
		v.put(8, lanes{given(1), given(2)})
	case name == "mtvsrws":
		v.put(4, repeated(given(1), 4))
	case name == "mfvsrd":
		v.assign(v.general(0), v.scalar(1))
	case name == "mfvsrld":
		v.assign(v.general(0), v.get(1, 8)[1])
	case name == "mfvsrwz":
		v.assign(v.general(0), v.get(1, 4)[1])
	case v.sized("vspltis", "") != 0, v.sized("xxsplti", "") != 0:
		size := v.sized("vspltis", "") + v.sized("xxsplti", "")
		v.put(size, repeated(lang.Int(v.number(1)), 16/size))
	case name == "vinsw", name == "vinsd":
		size, all := powerLanes[name[4:]], v.get(0, 1)
		copy(all[v.index(v.number(2), 16):], each(size, func(i int) *lang.Expr { return program.Bits(given(1), int64(size-1-i), 1) }))
		v.put(1, all)
	case name == "xxspltidp":
		v.put(8, repeated(program.Double(lang.Int(v.number(1)), 4), 2))
	case right+left != 0:
		all, start := backwards(v.get(2, 1)), And(given(1), lang.Int(15))
		if left != 0 {
			start = lang.Binary(lang.Sub, lang.Int(int64(16-left)), start)
		}
		v.assign(v.general(0), v.packed(1, each(right+left, func(i int) *lang.Expr { return v.picked(all, add(start, lang.Int(int64(i)))) }))[0])
	default:
		return false
	}
	return true
}

func (v vsx) shuffle() bool {
	both := func(size int) lanes { return slices.Concat(v.get(1, size), v.get(2, size)) }
	either := func(suffix string) int { return v.sized("v"+suffix, "") + v.sized("xx"+suffix, "") }
	switch name := v.name; {
	case among(name, "xxmr vmr fmr"):
		v.put(8, v.get(1, 8))
	case name == "xxswapd":
		v.put(8, backwards(v.get(1, 8)))
	case name == "xxpermdi":
		v.put(8, lanes{v.get(1, 8)[v.number(3)>>1&1], v.get(2, 8)[v.number(3)&1]})
	case either("splt") != 0:
		size := either("splt")
		v.put(size, repeated(v.get(1, size)[v.index(v.number(2), 16/size)], 16/size))
	case either("mrgh")+either("mrgl") != 0:
		size := either("mrgh") + either("mrgl")
		v.put(size, interleaved(v.get(1, size), v.get(2, size))[min(either("mrgl"), 1)*16/size:][:16/size])
	case name == "vmrgew", name == "vmrgow":
		all := both(4)
		v.each(4, func(i int) *lang.Expr { return all[i%2*4+i&2+strings.Count(name, "o")] })
	case name == "xxsldwi":
		v.put(4, both(4)[v.index(v.number(3), 4):][:4])
	case name == "vsldoi":
		v.put(1, both(1)[v.index(v.number(3), 16):][:16])
	case among(name, "vperm vpermr xxperm xxpermr"):
		all, indices := slices.Concat(v.get(1, 1), v.get(0, 1)), v.get(len(v.operands)-1, 1)
		if name[0] == 'v' {
			all = both(1)
		}
		if strings.HasSuffix(name, "r") {
			all = backwards(all)
		}
		v.each(1, func(i int) *lang.Expr { return v.picked(all, And(indices[i], lang.Int(31))) })
	case name == "vsel", name == "xxsel":
		v.each(8, func(i int) *lang.Expr { return blended(v.get(3, 8)[i], v.get(2, 8)[i], v.get(1, 8)[i]) })
	case v.sized("vpku", "um") > 1:
		v.put(v.sized("vpku", "um")/2, both(v.sized("vpku", "um")))
	case (v.sized("vupkhs", "")+v.sized("vupkls", ""))%8 != 0:
		size := powerLanes[name[6:]]
		half := v.get(1, size)[strings.Count(name, "l")*8/size:]
		v.each(2*size, func(i int) *lang.Expr { return signedLane(half[i], size) })
	case name == "xxinsertw", v.sized("vinsert", "") != 0:
		size, all := powerLanes[name[len(name)-1:]], v.get(0, 1)
		copy(all[v.index(v.number(2), 16):], v.get(1, 1)[8-size:8])
		v.put(1, all)
	case name == "xxextractuw", v.sized("vextractu", "") != 0:
		size, all := powerLanes[name[len(name)-1:]], repeated(lang.Int(0), 16)
		copy(all[8-size:8], v.get(1, 1)[v.index(v.number(2), 16):])
		v.put(1, all)
	case v.sized("xxbr", "") != 0:
		size := v.sized("xxbr", "")
		v.each(size, func(i int) *lang.Expr { return v.holder().SwapBytes(v.get(1, size)[i], size) })
	default:
		return false
	}
	return true
}

var (
	powerBitwise = table("and or xor nor nand eqv=xnor andc=andn orc=orn not=nor")
	// In these names, a dot stands for the letter of a size.
	powerLanewise = table(`vaddu.m=add vsubu.m=sub vmulu.m=mul vmull.=mul vmins.=min vmaxs.=max vminu.=minu vmaxu.=maxu
		vcmpequ.=eq vcmpne.=ne vcmpgts.=gt vcmpgtu.=gtu vsl.=shl vsr.=shr vsra.=sar vrl.=rotate vneg.=neg`)
)

func (v vsx) lanewise() bool {
	if op := laneOperation(powerBitwise[strings.TrimPrefix(strings.TrimPrefix(v.name, "xxl"), "v")]); op != nil {
		v.put(8, op.over(v.get(1, 8), v.get(min(2, len(v.operands)-1), 8), 8))
		return true
	}
	if v.name == "vmladduhm" {
		v.put(2, laneOperation("add").over(laneOperation("mul").over(v.get(1, 2), v.get(2, 2), 2), v.get(3, 2), 2))
		return true
	}
	if from, to := v.sized("vexts", "2"+v.name[len(v.name)-1:]), powerLanes[v.name[len(v.name)-1:]]; from != 0 && to != 0 {
		v.each(to, func(i int) *lang.Expr { return signedLane(v.get(1, to)[i], from) })
		return true
	}
	for pattern, name := range powerLanewise {
		prefix, suffix, _ := strings.Cut(pattern, ".")
		if size := v.sized(prefix, suffix); size != 0 {
			v.combine(name, size)
			return true
		}
	}
	return false
}

func (v vsx) combine(name string, size int) {
	a, b := v.get(1, size), v.get(min(2, len(v.operands)-1), size)
	last := lang.Int(int64(8*size - 1))
	v.each(size, func(i int) *lang.Expr {
		switch name {
		case "neg":
			return negated(a[i])
		case "rotate":
			return rotateRight(v.Thread, a[i], And(negated(b[i]), last), size)
		case "shl", "shr", "sar":
			return laneOperation(name)(a[i], And(b[i], last), size)
		}
		return laneOperation(name)(a[i], b[i], size)
	})
}

// widening multiplies the even lanes or the odd ones, or adds up those of each word.
func (v vsx) widening() bool {
	if len(v.name) < 7 {
		return false
	}
	size, kind := powerLanes[v.name[6:7]], program.Sized(max(powerLanes[v.name[6:7]], 1), v.name[5] == 's')
	switch {
	case among(v.name[:6], "vmules vmuleu vmulos vmulou") && len(v.name) == 7 && size%8 != 0:
		a, b := v.get(1, size), v.get(2, size)
		odd := strings.Count(v.name, "o")
		v.each(2*size, func(i int) *lang.Expr { return lang.Binary(lang.Mul, kind.Wrap(a[2*i+odd]), kind.Wrap(b[2*i+odd])) })
	case v.name == "vsumsws":
		sum := signedLane(v.get(2, 4)[3], 4)
		for _, e := range v.get(1, 4) {
			sum = add(sum, signedLane(e, 4))
		}
		v.put(8, lanes{lang.Int(0), program.Bits(v.saturated(sum, -32), 0, 4)})
	case among(v.name, "vsum4sbs vsum4shs vsum4ubs"):
		word := program.Sized(4, kind.Signed())
		v.each(4, func(i int) *lang.Expr {
			sum := word.Wrap(v.get(2, 4)[i])
			for _, e := range v.get(1, size)[i*4/size:][:4/size] {
				sum = add(sum, kind.Wrap(e))
			}
			return v.saturated(sum, word)
		})
	default:
		return false
	}
	return true
}
