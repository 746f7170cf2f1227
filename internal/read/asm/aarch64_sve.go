package asm

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Most instructions of SVE are those of Advanced SIMD under a predicate.

var sveVector = textfile.Pattern(`^z(\d\d?)(?:\.([bhsdq]))?$`)

func (a arm) namesScalable() bool {
	return a.mayHave("z") && slices.ContainsFunc(a.ahead(), func(token string) bool { return strings.HasPrefix(token, "z") && sveVector().MatchString(token) })
}

// sveOperand is simdOperand, with registers such as z1.s too.
func (a arm) sveOperand() neonOperand {
	parts := sveVector().FindStringSubmatch(strings.ToLower(a.Tok.Text))
	if parts == nil {
		return a.simdOperand()[0]
	}
	a.Next()
	o := neonOperand{vector: vector("v" + parts[1]), size: 8}
	if parts[2] == "q" && a.Accept("[") { // there is only one
		a.index(a.integer(), 1)
		a.Expect("]")
	} else if parts[2] != "" && parts[2] != "q" {
		o.size = armLaneSizes[parts[2]]
	}
	o.count = sveBytes / o.size
	a.laneIndex(&o)
	return o
}

// sveAddress reads a comma and a place, in which "mul vl" counts in so many bytes.
func (a arm) sveAddress(bytes int) *lang.Expr {
	a.comma()
	a.Expect("[")
	address := valueOf(a.reg().name)
	if a.Is(",") {
		offset := a.operand(8)
		if a.Accept(",") {
			a.Expect("mul")
			a.Expect("vl")
			offset = lang.Binary(lang.Mul, offset, lang.Int(int64(bytes)))
		}
		address = add(address, offset)
	}
	a.Expect("]")
	return address
}

func (a arm) sve(mnemonic string) bool {
	if a.atPredicate() {
		return a.intoPredicate(mnemonic)
	}
	return a.sveMemory(mnemonic) || a.sveCompute(mnemonic)
}

var sveAccess = textfile.Pattern(`^(ld|st)([1-4])(r?)(s?)([bhwd])$`)

func (a arm) sveMemory(mnemonic string) bool {
	if mnemonic == "ldr" || mnemonic == "str" {
		v := a.sveOperand().vector
		if address := a.sveAddress(sveBytes); mnemonic == "ldr" {
			a.setLanes(v, 1, a.loadLanes(lang.Rlx, address, 1, sveBytes), 2)
		} else {
			a.storeLanes(lang.Rlx, address, 1, v.lanes(1, sveBytes))
		}
		return true
	}
	parts := sveAccess().FindStringSubmatch(mnemonic)
	if parts == nil {
		return false
	}
	list, size := a.sveList(), sveSizes[parts[5]]
	members, count := len(list), list[0].count
	if members != int(parts[2][0]-'0') || size > list[0].size {
		a.refuse("this list of registers does not fit the instruction")
	}
	active := a.nextPredicate().active(list[0].size)
	if a.namesScalable() {
		a.refuse("%s is not supported with a vector of addresses", mnemonic)
	}
	address := a.sveAddress(size * count)
	// With several members, the registers take an element each in turn.
	tests := each(members*count, func(i int) *lang.Expr { return active[i/members] })
	if parts[1] == "st" {
		a.storeMasked(lang.Rlx, address, size, tests, each(len(tests), func(i int) *lang.Expr { return list[i%members].lanes()[i/members] }))
		return true
	}
	memory := repeated(lang.Int(0), len(tests))
	if parts[3] == "" {
		memory = a.loadMasked(lang.Rlx, address, size, tests, memory)
	} else {
		one := a.loadMasked(lang.Rlx, address, size, lanes{program.Not(IsZero(a.maskOf(tests, 1)))}, memory)[0]
		memory = each(len(tests), func(i int) *lang.Expr { return lang.Binary(lang.Mul, one, tests[i]) })
	}
	for r, o := range list {
		a.put(o, each(count, func(i int) *lang.Expr { return program.Sized(size, parts[4] != "").Wrap(memory[i*members+r]) }))
	}
	return true
}

// sveList reads one register, or some in braces.
func (a arm) sveList() (list []neonOperand) {
	if a.Is("{") {
		list = a.vectorList(a.sveOperand)
	} else {
		list = append(list, a.sveOperand())
	}
	if slices.ContainsFunc(list, func(o neonOperand) bool { return o.bytes() != sveBytes }) {
		a.refuse("expected whole vector registers")
	}
	return list
}

// sveNames has the instructions that Advanced SIMD has by another name.
var sveNames = table(`movprfx=mov cpy=mov dupm=mov fdup=fmov fcpy=fmov uunpklo=uxtl sunpklo=sxtl uunpkhi=uxtl2 sunpkhi=sxtl2`)

// sveAlike lists those that it has by the same name, and with the same operands but for a predicate.
const sveAlike = `mov dup fmov add sub mul and orr eor bic smin smax umin umax mla mls not neg abs fadd fsub fmul fdiv fneg fabs fsqrt fmla fmls
	zip1 zip2 uzp1 uzp2 trn1 trn2 ext tbl`

func (a arm) sveCompute(mnemonic string) bool {
	to := a.sveOperand()
	var governing *predicate
	var from []neonOperand
	for a.Accept(",") {
		switch {
		case a.atPredicate():
			governing = new(a.predicate())
		case a.Is("{"):
			from = append(from, a.sveList()...)
		default:
			from = append(from, a.sveOperand())
		}
	}
	if len(from) == 0 || to.vector == "" || to.size > 8 || slices.ContainsFunc(from, func(o neonOperand) bool { return o.size > 8 }) {
		return false
	}
	n := neon{a, mnemonic, to, a.withShifts(from, mnemonic, to.size)}
	if to.bytes() != sveBytes {
		return governing != nil && n.reduce(*governing)
	}
	n.to.vector = vector(a.temporary()[1:])
	a.put(n.to, to.lanes())
	if !n.scalable() {
		return false
	}
	result := n.to.lanes()
	if governing != nil {
		others, active := to.lanes(), governing.active(to.size)
		if mnemonic == "sel" {
			others = n.get(1)
		} else if governing.clears {
			others = repeated(lang.Int(0), to.count)
		}
		result = each(to.count, func(i int) *lang.Expr { return program.Select(active[i], result[i], others[i]) })
	}
	a.put(to, result)
	return true
}

// withShifts folds an "lsl #8" into the number before it, and cuts integers to the size of a lane.
func (a arm) withShifts(operands []neonOperand, mnemonic string, size int) (list []neonOperand) {
	for i, o := range operands {
		if strings.HasPrefix(o.number, "lsl") {
			continue
		}
		if o.number != "" && mnemonic[0] != 'f' {
			value := lang.Int(a.parsed(o.number))
			if i+1 < len(operands) && operands[i+1].number == "lsl 8" {
				value.Value <<= 8
			} else if i+1 < len(operands) && strings.HasPrefix(operands[i+1].number, "lsl") {
				a.refuse("a number can be shifted only by 8")
			}
			o.number = lang.Int(program.Bits(value, 0, int64(size)).Eval(nil)).String()
		}
		list = append(list, o)
	}
	return list
}

var sveOperations = table("lsl=shl lsr=shr asr=sar")

// scalable computes every lane of the result.
func (n neon) scalable() bool {
	size, name := n.to.size, n.name
	switch {
	case name == "sel":
		n.put(n.to, n.get(0))
	case name == "index":
		start, step := n.get(0)[0], n.get(1)[0]
		n.each(func(i int) *lang.Expr { return add(start, lang.Binary(lang.Mul, step, lang.Int(int64(i)))) })
	case name == "rev":
		all := n.get(0)
		n.each(func(i int) *lang.Expr { return all[len(all)-1-i] })
	case among(name, "orr bic") && n.operand(1).number != "", sveOperations[name] != "":
		n.put(n.to, laneOperation(sveOperations[name]+neonOperations[name]).over(n.get(0), n.get(1), size))
	case name == "subr":
		n.put(n.to, laneOperation("sub").over(n.get(1), n.get(0), size))
	case name == "mad":
		n.put(n.to, laneOperation("add").over(laneOperation("mul").over(n.to.lanes(), n.get(0), size), n.get(1), size))
	case among(name, "uxtb uxth uxtw sxtb sxth sxtw"):
		n.apply(armWidths[name].Wrap)
	case sveNames[name] != "":
		n.name = sveNames[name]
		return n.widenUpper() || n.move()
	case among(name, sveAlike) && !slices.ContainsFunc(n.from, func(o neonOperand) bool { return o.vector != "" && o.size != size }):
		return n.move() || n.shuffle() || n.lanewise() || n.float()
	default:
		return false
	}
	return true
}

// widenUpper is widen, for a source that is named whole whichever half is taken.
func (n neon) widenUpper() bool {
	if !strings.Contains(n.name, "xtl") {
		return false
	}
	if !strings.HasSuffix(n.name, "2") {
		n.from[0].count /= 2
	}
	return n.widen()
}

var sveSums = table("uaddv=add saddv=add orv=or eorv=xor andv=and umaxv=maxu uminv=minu smaxv=max sminv=min")

// reduce combines the active lanes into one.
func (n neon) reduce(governing predicate) bool {
	name, from := sveSums[n.name], n.from[0]
	if name == "" || from.bytes() != sveBytes {
		return false
	}
	top := program.SignBit(from.size).Value
	sum := program.Bits(lang.Int(map[string]int64{"and": -1, "minu": -1, "max": top, "min": top - 1}[name]), 0, int64(from.size))
	for i, active := range governing.active(from.size) {
		lane := program.Sized(from.size, n.name == "saddv").Wrap(from.lanes()[i])
		sum = n.hold(program.Select(active, laneOperation(name)(sum, lane, n.to.size), sum))
	}
	n.put(n.to, lanes{sum})
	return true
}
