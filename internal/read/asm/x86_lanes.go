package asm

import (
	"cmp"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// These give the operation on lanes, by what comes before the letters for a size.
var (
	x86Integers = table("padd=add psub=sub pmull=mul pcmpeq=eq pcmpgt=gt pmins=min pmaxs=max pminu=minu pmaxu=maxu psllv=shl psrlv=shr psrav=sar")
	x86Counted  = table("psll=shl psrl=shr psra=sar")
	x86Floats   = table(`add=fadd sub=fsub mul=fmul div=fdiv min=fmin max=fmax cmpeq=foeq cmplt=folt cmple=fole cmpunord=funo
		cmpneq=fune cmpnlt=fuge cmpnle=fugt cmpord=ford cmpgt=fogt cmpge=foge`)
	x86Bitwise = table("pand=and por=or pxor=xor pandn=andn andps=and andpd=and orps=or orpd=or xorps=xor xorpd=xor andnps=andn andnpd=andn " +
		"pandd=and pandq=and pord=or porq=or pxord=xor pxorq=xor pandnd=andn pandnq=andn")
)

func (v sse) arithmetic() bool {
	name := v.name
	if len(name) < 3 {
		return false
	}
	stem, size := name[:len(name)-1], x86Sizes[name[len(name)-1:]]
	switch {
	case x86Bitwise[name] != "":
		size = v.wholeSize()
		a, b := v.both(size)
		v.put(size, laneOperation(x86Bitwise[name]).over(b, a, size)) // it is the first that andn inverts
	case size != 0 && x86Integers[stem] != "":
		a, b := v.both(size)
		v.put(size, laneOperation(x86Integers[stem]).over(a, b, size))
	case size != 0 && x86Counted[stem] != "":
		from, count := v.last(), lang.Int(v.number)
		if v.operands[len(v.operands)-1].immediate == nil {
			v.readMask = ""
			from, count = v.first(), v.hold(v.get(from, 8, 16)[0])
		}
		v.put(size, laneOperation(x86Counted[stem]).over(v.get(from, size, v.width), repeated(count, v.width), size))
	case size != 0 && size <= 2 && among(stem, "padds paddus psubs psubus"):
		a, b := v.both(size)
		kind := program.Sized(size, !strings.HasSuffix(stem, "us"))
		v.put(size, each(len(a), func(i int) *lang.Expr {
			return v.saturated(laneOperation(stem[1:4])(kind.Wrap(a[i]), kind.Wrap(b[i]), 8), kind)
		}))
	case name == "psadbw":
		a, b := v.both(1)
		sums := repeated(lang.Int(0), v.width/8)
		for i := range a {
			sums[i/8] = v.hold(add(sums[i/8], absolute(lang.Binary(lang.Sub, a[i], b[i]))))
		}
		v.put(8, sums)
	case size != 0 && stem == "pabs":
		b := v.get(v.last(), size, v.width)
		v.put(size, each(len(b), func(i int) *lang.Expr { return absolute(signedLane(b[i], size)) }))
	case name == "pmuludq", name == "pmuldq":
		a, b := v.both(8)
		low := program.Sized(4, name == "pmuldq").Wrap
		v.put(8, each(len(a), func(i int) *lang.Expr { return lang.Binary(lang.Mul, low(a[i]), low(b[i])) }))
	default:
		return v.floating(name[:len(name)-2], name[len(name)-2:])
	}
	return true
}

func absolute(e *lang.Expr) *lang.Expr { return program.Select(negative(e), negated(e), e) }

// floating computes on every lane, or on the lowest if the name ends in ss or sd.
func (v sse) floating(stem, form string) bool {
	size, op := x86Sizes[form], laneOperation(x86Floats[stem])
	bytes := v.width
	if form[0] == 's' {
		bytes = size
	}
	var result lanes
	switch {
	case size == 0:
		return false
	case stem == "sqrt":
		op = func(_, b *lang.Expr, size int) *lang.Expr { return program.Root(b, size) }
		fallthrough
	case op != nil:
		result = op.over(v.get(v.first(), size, bytes), v.get(v.last(), size, bytes), size)
	case len(stem) > 3 && among(stem[:len(stem)-3], "fmadd fmsub fnmadd fnmsub") && among(stem[len(stem)-3:], "132 213 231"):
		result = v.fused(stem, size, bytes)
		v.sources = []x86Operand{v.dest, v.dest}
	default:
		return false
	}
	if bytes == size {
		v.putOne(size, 0, result[0])
	} else {
		v.put(size, result)
	}
	return true
}

// fused multiplies two operands and adds the third, as the digits of its name say.
func (v sse) fused(stem string, size, bytes int) lanes {
	operands := []lanes{v.get(v.dest, size, bytes), v.get(v.first(), size, bytes), v.get(v.last(), size, bytes)}
	digits := stem[len(stem)-3:]
	return each(bytes/size, func(i int) *lang.Expr {
		a := operands[digits[0]-'1'][i]
		b, c := operands[digits[1]-'1'][i], operands[digits[2]-'1'][i]
		return fused(a, b, c, size, stem[1] == 'n', strings.Contains(stem, "sub"))
	})
}

// convert is for those of cvt that keep the number, or drop its fraction.
func (v sse) convert() bool {
	from, to, found := strings.Cut(strings.TrimPrefix(v.name, "cvt"), "2")
	if !found || len(to) < 2 || !strings.HasPrefix(v.name, "cvt") {
		return false
	}
	suffix := to[2:]
	switch size := x86Sizes[to[:2]]; {
	case from == "si" && to[0] == 's' && size != 0:
		bytes := cmp.Or(v.last().size, x86Suffixes[(suffix + "l")[0]])
		v.putOne(size, 0, program.FloatOf(signedLane(v.get(v.last(), bytes, bytes)[0], bytes), true, size))
	case among(from, "tss tsd") && to[:2] == "si":
		size = x86Sizes[from[1:]]
		v.put(max(v.dest.size, 4), lanes{program.IntOf(v.get(v.last(), size, size)[0], true, size)})
	case among(from+to, "sssd sdss"):
		v.putOne(size, 0, program.Rounded(program.Double(v.get(v.last(), 12-size, 12-size)[0], 12-size), size))
	case among(from+to, "dqps dqpd pspd"):
		b := v.get(v.last(), 4, v.width/size*4)
		v.put(size, each(len(b), func(i int) *lang.Expr {
			if from == "ps" {
				return program.Double(b[i], 4)
			}
			return program.FloatOf(signedLane(b[i], 4), true, size)
		}))
	case among(from+to, "tpsdq tpddq pdps"):
		size = x86Sizes[strings.TrimPrefix(from, "t")]
		b := v.get(v.last(), size, v.width)
		v.put(4, each(len(b), func(i int) *lang.Expr {
			if to == "ps" {
				return program.Rounded(b[i], 4)
			}
			return program.IntOf(b[i], true, size)
		}))
	default:
		return false
	}
	return true
}

// compare sets the flags.
func (v sse) compare() bool {
	var zero, carry, parity *lang.Expr
	switch size := v.sized("ucomi") + v.sized("comi"); {
	case size != 0:
		a, b := v.get(v.dest, size, size)[0], v.get(v.last(), size, size)[0]
		zero = program.FloatTest("ueq", a, b, size)
		carry, parity = program.FloatTest("ult", a, b, size), program.FloatTest("uno", a, b, size)
	case v.name == "ptest":
		a, b := v.get(v.dest, 8, v.width), v.get(v.last(), 8, v.width)
		zero = lang.Int(0)
		carry, parity = lang.Int(0), lang.Int(0)
		for i := range a {
			zero, carry = Or(zero, And(a[i], b[i])), Or(carry, And(Inverted(a[i]), b[i]))
		}
		zero, carry = IsZero(zero), IsZero(carry)
	default:
		return false
	}
	v.describe(program.Not(zero), nil, 8)
	v.setFlag(belowFlag, carry)
	v.assign(parityFlag, parity)
	v.flags[parityFlag] = lang.Reg(parityFlag)
	return true
}
