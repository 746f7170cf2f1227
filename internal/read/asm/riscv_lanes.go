package asm

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

func (r rvv) move() bool {
	size := r.size
	switch name := strings.TrimPrefix(r.name, "f"); {
	case name == "mv" && among(r.form, "x.s f.s"):
		r.assign(r.scalarRegister(0), signedLane(r.some(1, size, 1)[0], size))
	case name == "mv" && among(r.form, "s.x s.f"):
		r.count = min(r.count, 1)
		r.put(size, r.get(1, size))
	case name == "mv":
		r.put(size, r.get(1, size))
	case name == "merge":
		tests := r.bitsOf(0)
		no, yes := r.get(1, size), r.get(2, size)
		r.each(size, func(n int) *lang.Expr { return program.Select(tests[n], yes[n], no[n]) })
	case name == "id":
		r.each(size, func(n int) *lang.Expr { return lang.Int(int64(n)) })
	case among(name, "zext sext") && among(r.form, "vf2 vf4 vf8"):
		r.put(size, r.extended(1, size/int(r.form[2]-'0'), name == "sext"))
	case among(name, "wcvt wcvtu") && r.form == "x.x.v":
		r.put(2*size, r.extended(1, size, name == "wcvt"))
	case name == "ncvt" && r.form == "x.x.w":
		r.put(size, r.get(1, 2*size))
	case strings.HasSuffix(r.name, "cvt") && r.name[0] == 'f':
		return r.convert()
	default:
		return false
	}
	return true
}

func (r rvv) extended(i, size int, signed bool) lanes {
	list := r.get(i, size)
	return each(r.count, func(n int) *lang.Expr { return program.Sized(size, signed).Wrap(list[n]) })
}

func (r rvv) convert() bool {
	to, from := r.size*(1+strings.Count(r.name, "w")), r.size*(1+strings.Count(r.name, "n"))
	signed := !strings.Contains(r.form, "xu")
	switch list, kinds := r.get(1, from), r.form[:max(len(r.form)-2, 0)]; {
	case kinds == "f.f" && min(to, from) == 4:
		r.each(to, func(n int) *lang.Expr { return program.Rounded(program.Double(list[n], from), to) })
	case among(kinds, "f.x f.xu") && to >= 4:
		r.each(to, func(n int) *lang.Expr { return program.FloatOf(program.Sized(from, signed).Wrap(list[n]), signed, to) })
	case among(kinds, "rtz.x.f rtz.xu.f") && from >= 4:
		r.each(to, func(n int) *lang.Expr { return program.IntOf(list[n], signed, from) })
	default:
		return false
	}
	return true
}

// slide moves lanes about.
func (r rvv) slide() bool {
	size := r.size
	name := strings.TrimPrefix(r.name, "f")
	if !among(name, "slideup slidedown slide1up slide1down rgather rgatherei16 compress") {
		return false
	}
	all, old := r.some(1, size, r.most), r.get(0, size)
	place := func(n int) *lang.Expr { return lang.Int(int64(n)) }
	switch name {
	case "slideup":
		by := r.scalar(2)
		r.each(size, func(n int) *lang.Expr {
			if by.Op == lang.Const && int64(n) >= by.Value {
				return r.picked(all, lang.Int(int64(n)-by.Value))
			}
			return program.Select(program.Below(place(n), by), old[n], r.picked(all, lang.Binary(lang.Sub, place(n), by)))
		})
	case "slidedown":
		r.each(size, func(n int) *lang.Expr { return r.picked(all, lang.Binary(lang.Add, r.scalar(2), place(n))) })
	case "slide1up":
		r.put(size, append(lanes{r.scalar(2)}, all...)[:r.count])
	case "slide1down":
		all = append(all, lang.Int(0))
		r.each(size, func(n int) *lang.Expr {
			if r.varies {
				return program.Select(lang.Binary(lang.Eq, place(n+1), lang.Reg(vectorLength)), r.scalar(2), all[n+1])
			}
			return append(all[1:r.count:r.count], r.scalar(2))[n]
		})
	case "compress":
		tests, taken := r.merged(r.bitsOf(r.first(2, 8)), repeated(lang.Int(0), r.count)), lang.Int(0)
		for n, test := range tests {
			for to := range n + 1 {
				old[to] = r.hold(program.Select(And(test, lang.Binary(lang.Eq, taken, place(to))), all[n], old[to]))
			}
			taken = r.hold(add(taken, test))
		}
		r.put(size, old)
	default:
		indices := r.get(2, map[string]int{"rgather": size, "rgatherei16": 2}[name])
		if r.form != "vv" {
			indices = repeated(r.scalar(2), r.count)
		}
		r.each(size, func(n int) *lang.Expr { return r.picked(all, indices[n]) })
	}
	return true
}

var (
	rvvOperations = table(`add sub mul and or xor andn min max minu maxu fadd fsub fmul fdiv sll=shl srl=shr sra=sar
		rsub=sub frsub=fsub frdiv=fdiv`)
	rvvTests = table(`mseq=eq msne=ne mslt=lt msltu=ltu msle=le msleu=leu msgt=gt msgtu=gtu msge=ge msgeu=geu
		mfeq=foeq mfne=fune mflt=folt mfle=fole mfgt=fogt mfge=foge`)
)

func (r rvv) arithmetic() bool {
	size := r.size
	if strings.Contains(r.name[:min(2, len(r.name))], "f") && !strings.HasPrefix(r.name, "fir") && size < 4 {
		r.refuse("v%s is supported only on numbers of 4 and 8 bytes", r.name)
	}
	switch name := r.name; {
	case rvvTests[name] != "":
		r.putMask(laneOperation(rvvTests[name]).over(r.get(1, size), r.get(2, size), size))
	case among(name, "sll srl sra nsrl nsra ror rol"):
		r.shift()
	case among(name, "rsub frsub frdiv"):
		r.put(size, laneOperation(rvvOperations[name]).over(r.get(2, size), r.get(1, size), size))
	case rvvOperations[name] != "":
		r.put(size, laneOperation(rvvOperations[name]).over(r.get(1, size), r.get(2, size), size))
	case strings.HasPrefix(name, "fsgnj") && riscvFloatOperation(name) != nil:
		r.put(size, riscvFloatOperation(name).over(r.get(1, size), r.get(2, size), size))
	case name == "neg", name == "not", name == "rev8", floatChanges[name] != nil:
		a := r.get(1, size)
		r.each(size, func(n int) *lang.Expr {
			switch name {
			case "neg":
				return negated(a[n])
			case "not":
				return Inverted(a[n])
			case "rev8":
				return r.holder().SwapBytes(a[n], size)
			}
			return floatChanges[name](a[n], size)
		})
	case among(name, "macc nmsac madd nmsub fmacc fnmacc fmsac fnmsac fmadd fnmadd fmsub fnmsub"):
		r.multiplyAndAdd()
	default:
		return r.widening()
	}
	return true
}

func (r rvv) shift() {
	name, narrows := strings.CutPrefix(r.name, "n")
	from := r.size
	if narrows {
		from *= 2
	}
	a, counts := r.get(1, from), r.get(2, r.size)
	r.each(r.size, func(n int) *lang.Expr {
		count := counts[n]
		if name == "rol" {
			count = negated(count)
		}
		count = And(count, lang.Int(int64(8*from-1)))
		if name[0] == 'r' {
			return rotateRight(r.Thread, a[n], count, from)
		}
		return riscvShifts[name](r.Thread, a[n], count, from)
	})
}

// multiplyAndAdd overwrites the addend if its name ends in c, and otherwise a factor.
func (r rvv) multiplyAndAdd() {
	size := r.size
	a := r.get(1, size)
	b, c := r.get(0, size), r.get(2, size)
	if strings.HasSuffix(r.name, "c") {
		b, c = c, b
	}
	negates := strings.Contains(r.name, "nm")
	r.each(size, func(n int) *lang.Expr {
		switch product := lang.Binary(lang.Mul, a[n], b[n]); {
		case r.name[0] == 'f':
			return fused(a[n], b[n], c[n], size, negates, strings.Contains(r.name, "ms") != negates)
		case negates:
			return lang.Binary(lang.Sub, c[n], product)
		default:
			return lang.Binary(lang.Add, c[n], product)
		}
	})
}

func (r rvv) widening() bool {
	name, unsigned := strings.CutSuffix(r.name, "u")
	if !among(name, "wadd wsub wmul wmacc wsll") {
		return false
	}
	size, signed := 2*r.size, !unsigned && name != "wsll"
	a, b := r.extended(1, r.size, signed), r.extended(2, r.size, signed)
	if strings.HasPrefix(r.form, "w") {
		a = r.get(1, size)
	}
	switch name {
	case "wmacc":
		r.put(size, laneOperation("add").over(r.get(0, size), laneOperation("mul").over(a, b, size), size))
	case "wsll":
		r.each(size, func(n int) *lang.Expr { return lang.Binary(lang.Shl, a[n], And(b[n], lang.Int(int64(8*size-1)))) })
	default:
		r.put(size, laneOperation(name[1:]).over(a, b, size))
	}
	return true
}

var rvvSums = table("redsum=add redand=and redor=or redxor=xor redmin=min redmax=max redminu=minu redmaxu=maxu wredsum=add wredsumu=add fredosum=fadd")

func (r rvv) reduce() bool {
	op, size := laneOperation(rvvSums[r.name]), r.size
	if op == nil {
		return false
	}
	list, tests := r.get(1, size), r.active()
	if r.name[0] == 'w' {
		list, size = r.extended(1, size, r.name == "wredsum"), 2*size
	}
	sum := r.some(2, size, 1)[0]
	for n, e := range list {
		next := program.Bits(op(sum, e, size), 0, int64(size))
		if tests != nil {
			next = program.Select(tests[n], next, sum)
		}
		sum = r.hold(next)
	}
	r.count, r.masked = min(r.count, 1), false
	r.put(size, lanes{sum}[:r.count])
	return true
}

var rvvMaskOperations = table("mand=and mor=or mxor=xor mandn=andn morn=orn mnand=nand mnor=nor mxnor=xnor mnot=nand mmv=and mclr=xor mset=xnor")

func (r rvv) onMasks() bool {
	mask := func(i int) lanes { return r.bitsOf(r.first(min(i, len(r.operands)-1), 8)) }
	switch {
	case rvvMaskOperations[r.name] != "":
		r.putMask(laneOperation(rvvMaskOperations[r.name]).over(mask(1), mask(2), 8))
	case r.name == "cpop" && r.form == "m":
		sum := lang.Int(0)
		for _, bit := range r.merged(mask(1), repeated(lang.Int(0), r.count)) {
			sum = add(sum, bit)
		}
		r.assign(r.scalarRegister(0), sum)
	default:
		return false
	}
	return true
}
