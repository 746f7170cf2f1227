package asm

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A neon is an instruction that computes on vector registers, whose operands have been read.
type neon struct {
	arm
	name string
	to   neonOperand
	from []neonOperand
}

func (a arm) simd(mnemonic string) bool {
	var operands []neonOperand
	for more := true; more; more = a.Accept(",") {
		operands = append(operands, a.simdOperand()...)
	}
	n := neon{a, mnemonic, operands[0], operands[1:]}
	if len(n.from) == 0 || n.to.number != "" || slices.ContainsFunc(operands, func(o neonOperand) bool { return o.size > 8 }) {
		return false
	}
	return n.move() || n.shuffle() || n.lanewise() || n.shift() || n.widen() || n.across() || n.float() || n.convert()
}

func (a arm) simdOperand() []neonOperand {
	switch _, _, general := armRegister(a.Tok.Text); {
	case a.Is("{"):
		return a.vectorList(a.vectorOperand)
	case armVector().MatchString(strings.ToLower(a.Tok.Text)):
		return []neonOperand{a.vectorOperand()}
	case general:
		r := a.reg()
		return []neonOperand{{general: &r, size: r.size, count: 1}}
	}
	return []neonOperand{{number: strings.ReplaceAll(a.rawOperand(), "#", "")}}
}

// operand gives a source that must be there.
func (n neon) operand(i int) neonOperand {
	if i >= len(n.from) || i < 0 {
		n.refuse("%s takes more operands", n.name)
	}
	return n.from[i]
}

func (n neon) constant(i int) int64 { return n.parsed(n.operand(i).number) }

// source gives so many lanes of one. A single lane or a number stands for them all.
func (n neon) source(i, count int) lanes {
	o := n.operand(i)
	switch {
	case o.number != "" && n.name[0] == 'f':
		return repeated(n.floatConstant(o.number, n.floatSize(n.to)), count)
	case o.number != "":
		return repeated(lang.Int(n.constant(i)), count)
	case o.count == 1:
		return repeated(o.lanes()[0], count)
	case o.count < count:
		n.refuse("the operands of %s have different numbers of lanes", n.name)
	}
	return o.lanes()[o.count-count:] // a name that ends in 2 takes the upper half
}

// get is source, for as many lanes as the destination has.
func (n neon) get(i int) lanes { return n.source(i, n.to.count) }

// each writes every lane of the destination.
func (n neon) each(lane func(i int) *lang.Expr) { n.put(n.to, each(n.to.count, lane)) }

func (n neon) apply(change func(*lang.Expr) *lang.Expr) {
	a := n.get(0)
	n.each(func(i int) *lang.Expr { return change(a[i]) })
}

func (n neon) move() bool {
	size := n.to.size
	switch from := n.from[0]; {
	case among(n.name, "movi mvni"), among(n.name, "orr bic") && from.number != "":
		value := n.constant(0)
		if len(n.from) > 1 {
			how, count, _ := strings.Cut(n.from[1].number, " ")
			value <<= n.parsed(count) & 63
			if how == "msl" { // ones come in
				value |= lowBits(n.parsed(count)).Value
			}
		}
		if among(n.name, "mvni bic") {
			value = ^value
		}
		if n.name[0] == 'm' {
			n.put(n.to, repeated(lang.Int(value), n.to.count))
		} else {
			n.put(n.to, laneOperation(table("orr=or bic=and")[n.name]).over(n.to.lanes(), repeated(lang.Int(value), 16), size))
		}
	case among(n.name, "mov ins umov dup fmov"):
		n.put(n.to, n.get(0))
	case n.name == "smov":
		n.apply(func(e *lang.Expr) *lang.Expr { return signedLane(e, from.size) })
	case among(n.name, "bsl bit bif"):
		d := n.to.lanes()
		a, b := n.get(0), n.get(1)
		order := map[string][]lanes{"bsl": {d, a, b}, "bit": {b, a, d}, "bif": {b, d, a}}[n.name]
		n.each(func(i int) *lang.Expr { return blended(order[0][i], order[1][i], order[2][i]) })
	default:
		return false
	}
	return true
}

func (n neon) shuffle() bool {
	count, second := n.to.count, strings.Count(n.name, "2")
	both := func() lanes { return slices.Concat(n.get(0), n.get(1)) }
	switch n.name {
	case "zip1", "zip2":
		n.put(n.to, interleaved(n.get(0), n.get(1))[second*count:][:count])
	case "uzp1", "uzp2":
		all := both()
		n.each(func(i int) *lang.Expr { return all[2*i+second] })
	case "trn1", "trn2":
		all := append(both(), lang.Int(0))
		n.each(func(i int) *lang.Expr { return all[i%2*count+i&^1+second] })
	case "ext":
		n.put(n.to, both()[n.index(n.constant(2), count):][:count])
	case "rev16", "rev32", "rev64":
		all, group := n.get(0), max(int(n.parsed(n.name[3:]))/8/n.to.size, 1)
		n.each(func(i int) *lang.Expr { return all[(i^(group-1))%count] })
	case "tbl", "tbx":
		var entries lanes
		for i := range len(n.from) - 1 {
			entries = append(entries, n.source(i, 16)...)
		}
		indices, old := n.get(len(n.from)-1), n.to.lanes()
		n.each(func(i int) *lang.Expr {
			e := n.picked(entries, indices[i])
			if n.name == "tbx" {
				e = program.Select(lang.Binary(lang.Lt, indices[i], lang.Int(int64(len(entries)))), e, old[i])
			}
			return e
		})
	default:
		return false
	}
	return true
}

var neonOperations = table(`add sub mul and orr=or eor=xor bic=andn orn smin=min smax=max umin=minu umax=maxu
	cmeq=eq cmgt=gt cmge=ge cmlt=lt cmle=le cmhi=gtu cmhs=geu fadd fsub fmul fdiv fcmeq=foeq fcmgt=fogt fcmge=foge fcmlt=folt fcmle=fole`)

func (n neon) lanewise() bool {
	size := n.to.size
	switch name := n.name; {
	case neonOperations[name] != "":
		if name[0] == 'f' {
			n.floatSize(n.to)
		}
		n.put(n.to, laneOperation(neonOperations[name]).over(n.get(0), n.get(1), size))
	case name == "cmtst":
		n.put(n.to, laneOperation("ne").over(laneOperation("and").over(n.get(0), n.get(1), size), repeated(lang.Int(0), 16), size))
	case name == "mla", name == "mls":
		n.put(n.to, laneOperation(table("mla=add mls=sub")[name]).over(n.to.lanes(), laneOperation("mul").over(n.get(0), n.get(1), size), size))
	case name == "not", name == "mvn":
		n.apply(Inverted)
	case name == "neg":
		n.apply(negated)
	case name == "abs":
		n.apply(func(e *lang.Expr) *lang.Expr { return absolute(signedLane(e, size)) })
	case name == "cnt":
		n.apply(n.holder().Ones)
	default:
		return false
	}
	return true
}

func (n neon) shift() bool {
	size, right := n.to.size, laneOperation(map[byte]string{'s': "sar"}[n.name[0]])
	if right == nil || n.name == "sri" {
		right = laneOperation("shr")
	}
	left := laneOperation("shl")
	switch n.name {
	case "shl":
		n.put(n.to, left.over(n.get(0), n.get(1), size))
	case "ushr", "sshr":
		n.put(n.to, right.over(n.get(0), n.get(1), size))
	case "usra", "ssra":
		n.put(n.to, laneOperation("add").over(n.to.lanes(), right.over(n.get(0), n.get(1), size), size))
	case "sli", "sri":
		how := map[string]laneOp{"sli": left, "sri": right}[n.name]
		a := n.get(0)
		counts, old := n.get(1), n.to.lanes()
		n.each(func(i int) *lang.Expr {
			return blended(how(lowBits(int64(8*size)), counts[i], size), how(a[i], counts[i], size), old[i])
		})
	case "ushl", "sshl": // a negative count goes right
		a, counts := n.get(0), n.get(1)
		n.each(func(i int) *lang.Expr {
			count := n.hold(signedLane(counts[i], 1))
			return program.Select(negative(count), right(a[i], negated(count), size), left(a[i], count, size))
		})
	default:
		return false
	}
	return true
}

// widen makes lanes wider or narrower. A 2 ends the name of the form for the upper half.
func (n neon) widen() bool {
	name, upper := strings.CutSuffix(n.name, "2")
	wide := func(i int) lanes {
		list := n.get(i)
		return each(len(list), func(j int) *lang.Expr { return program.Sized(n.from[i].size, name[0] == 's').Wrap(list[j]) })
	}
	size := n.to.size
	switch stem := name[min(1, len(name)):]; {
	case among(name, "xtn shrn fcvtn"):
		list := n.source(0, max(n.from[0].count, 1))
		for i, e := range list {
			switch name {
			case "shrn":
				list[i] = program.ShiftZeros(e, lang.Int(n.constant(1)))
			case "fcvtn":
				list[i] = program.Rounded(e, n.floatSize(n.to))
			}
		}
		if upper {
			list = append(n.to.lanes()[:n.to.count/2], list...)
		}
		n.put(n.to, list)
	case name == "fcvtl":
		n.apply(func(e *lang.Expr) *lang.Expr { return program.Double(e, n.floatSize(n.from[0])) })
	case name[0] != 's' && name[0] != 'u':
		return false
	case stem == "xtl":
		n.put(n.to, wide(0))
	case stem == "shll", name == "shll":
		n.put(n.to, laneOperation("shl").over(wide(0), n.get(1), size))
	case among(stem, "addl addw subl subw mull"):
		n.put(n.to, laneOperation(stem[:3]).over(wide(0), wide(1), size))
	case among(stem, "mlal mlsl"):
		n.put(n.to, laneOperation(table("mlal=add mlsl=sub")[stem]).over(n.to.lanes(), laneOperation("mul").over(wide(0), wide(1), size), size))
	default:
		return false
	}
	return true
}

var neonSums = table(`addv=add uaddlv=add saddlv=add smaxv=max sminv=min umaxv=maxu uminv=minu
	addp=add uaddlp=add saddlp=add smaxp=max sminp=min umaxp=maxu uminp=minu faddp=fadd`)

// across combines neighbouring lanes of the sources, until as many are left as the destination has.
func (n neon) across() bool {
	op := laneOperation(neonSums[n.name])
	if op == nil {
		return false
	}
	if n.name[0] == 'f' {
		n.floatSize(n.to)
	}
	var all lanes
	for i, o := range n.from {
		for _, e := range n.source(i, max(o.count, 1)) {
			all = append(all, program.Sized(o.size, strings.HasPrefix(n.name, "sadd")).Wrap(e))
		}
	}
	for len(all) >= 2*n.to.count {
		all = each(len(all)/2, func(i int) *lang.Expr { return n.hold(op(all[2*i], all[2*i+1], n.to.size)) })
	}
	n.put(n.to, all)
	return true
}
