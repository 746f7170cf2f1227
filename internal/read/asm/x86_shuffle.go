package asm

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// byHalves writes what a function makes of each 16 bytes of the sources, which is how AVX shuffles.
func (v sse) byHalves(size int, a, b lanes, shuffle func(a, b lanes, half int) lanes) {
	var list lanes
	for half, n := 0, 16/size; half*n < len(b); half++ {
		list = append(list, shuffle(a[half*n:][:n], b[half*n:][:n], half)...)
	}
	v.put(size, list)
}

var x86Unpacks = map[string]int{"bw": 1, "wd": 2, "dq": 4, "qdq": 8, "ps": 4, "pd": 8}

// shuffle moves lanes about.
func (v sse) shuffle() bool {
	pair := func(i int) int64 { return v.number >> (2 * i) & 3 }
	one := func(size int, shuffle func(b lanes, half int) lanes) {
		b := v.get(v.last(), size, v.width)
		v.byHalves(size, b, b, func(_, b lanes, half int) lanes { return shuffle(b, half) })
	}
	two := func(size int, shuffle func(a, b lanes, half int) lanes) {
		a, b := v.both(size)
		v.byHalves(size, a, b, shuffle)
	}
	byPairs := func(b lanes) lanes { return each(4, func(i int) *lang.Expr { return b[pair(i)] }) }
	zeros := repeated(lang.Int(0), 256+16)
	unpack := strings.TrimPrefix(strings.TrimPrefix(v.name, "p"), "unpck")
	switch name := v.name; {
	case name == "pshufd", name == "permilps" && len(v.sources) == 1:
		one(4, func(b lanes, _ int) lanes { return byPairs(b) })
	case name == "permilpd" && len(v.sources) == 1:
		one(8, func(b lanes, half int) lanes { return lanes{b[v.number>>(2*half)&1], b[v.number>>(2*half+1)&1]} })
	case name == "pshuflw":
		one(2, func(b lanes, _ int) lanes { return append(byPairs(b), b[4:]...) })
	case name == "pshufhw":
		one(2, func(b lanes, _ int) lanes { return slices.Concat(b[:4], byPairs(b[4:])) })
	case name == "movshdup":
		one(4, func(b lanes, _ int) lanes { return lanes{b[1], b[1], b[3], b[3]} })
	case name == "movsldup":
		one(4, func(b lanes, _ int) lanes { return lanes{b[0], b[0], b[2], b[2]} })
	case name == "movddup":
		one(8, func(b lanes, _ int) lanes { return lanes{b[0], b[0]} })
	case name == "pslldq":
		one(1, func(b lanes, _ int) lanes { return slices.Concat(zeros[:v.number], b)[:16] })
	case name == "psrldq":
		one(1, func(b lanes, _ int) lanes { return slices.Concat(b, zeros)[v.number:][:16] })
	case name == "permq", name == "permpd":
		all := v.get(v.last(), 8, max(v.width, 32))
		v.put(8, each(len(all), func(i int) *lang.Expr { return all[i&^3+int(pair(i%4))] }))
	case name == "shufps":
		two(4, func(a, b lanes, _ int) lanes { return lanes{a[pair(0)], a[pair(1)], b[pair(2)], b[pair(3)]} })
	case name == "shufpd":
		two(8, func(a, b lanes, half int) lanes { return lanes{a[v.number>>(2*half)&1], b[v.number>>(2*half+1)&1]} })
	case name == "palignr":
		two(1, func(a, b lanes, _ int) lanes { return slices.Concat(b, a, zeros)[v.number:][:16] })
	case name == "pshufb":
		two(1, func(a, b lanes, _ int) lanes {
			return each(16, func(i int) *lang.Expr { return v.picked(a, And(b[i], lang.Int(0x8f))) })
		})
	case name == "perm2i128", name == "perm2f128":
		a, b := v.get(v.first(), 8, 32), v.get(v.last(), 8, 32)
		halves := slices.Concat(a, b, a, b, zeros)
		v.put(8, slices.Concat(halves[2*(v.number&15):][:2], halves[2*(v.number>>4):][:2]))
	case strings.Contains(name, "unpck") && unpack != "" && x86Unpacks[unpack[1:]] != 0:
		two(x86Unpacks[unpack[1:]], func(a, b lanes, _ int) lanes {
			from := strings.Count(unpack[:1], "h") * len(a) / 2
			return interleaved(a[from:][:len(a)/2], b[from:][:len(a)/2])
		})
	default:
		return v.blend() || v.resize()
	}
	return true
}

func (v sse) blend() bool {
	if size := v.sized("blend") + v.sized("pblend"); size != 0 {
		a, b := v.both(size)
		v.put(size, each(len(a), func(i int) *lang.Expr { return []lanes{a, b}[v.number>>(i%8)&1][i] }))
		return true
	}
	size := v.sized("blendv") + v.sized("pblendv")
	if size == 0 {
		return false
	}
	// The mask is the last operand. SSE's is always xmm0, which need not be written.
	mask := x86Operand{vector: "xmm0"}
	if len(v.sources) > 1 {
		mask, v.sources = v.last(), v.sources[:len(v.sources)-1]
	}
	a, b := v.both(size)
	tests := v.get(mask, size, v.width)
	v.put(size, each(len(a), func(i int) *lang.Expr { return program.Select(signOf(tests[i], size), b[i], a[i]) }))
	return true
}

// resize widens lanes, or packs them into narrower ones.
func (v sse) resize() bool {
	name := v.name
	if len(name) != 8 {
		return false
	}
	from, to := x86Sizes[name[6:7]], x86Sizes[name[7:]]
	switch {
	case from == 0 || to == 0:
		return false
	case among(name[:6], "pmovzx pmovsx") && from < to:
		narrow := v.byLanes().get(v.last(), from, v.width/to*from)
		v.put(to, each(len(narrow), func(i int) *lang.Expr { return program.Sized(from, name[4] == 's').Wrap(narrow[i]) }))
	case among(name[:6], "packss packus") && from == 2*to:
		a, b := v.both(from)
		var list lanes
		for half, n := 0, 16/from; half*n < len(a); half++ {
			for _, e := range slices.Concat(a[half*n:][:n], b[half*n:][:n]) {
				list = append(list, v.saturated(signedLane(e, from), program.Sized(to, name[4] == 's')))
			}
		}
		v.put(to, list)
	default:
		return false
	}
	return true
}
