package testkit

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// BytesProgram draws accesses of several sizes to two objects, in the given modes.
func BytesProgram(r *rand.Rand, loads, stores, updates string) *lang.Program {
	pick := func(words string) string { return strings.Fields(words)[r.IntN(len(strings.Fields(words)))] }
	value := func() string { return pick("0x0102030405060708 0x1112131415161718 -1 1 0 a a+0x101") }
	text := "object y: {lo: i16, hi: u16, top: i32}\ninit y.hi = 3\n"
	places := pick("x:1,x@1:1,x:2,y y.lo,y.hi,y:4,y:8 x:4,x@4:4,x,x@8:8 x:2,x@2:2,x:4,x@1:2 x:4,x:4,y.top,y.top *(&x+(a&1)*4):4,x:8,x@4:4")
	for thread := range 2 {
		text += "thread {\n"
		for range 2 + thread*r.IntN(2) {
			at, reg := pick(strings.ReplaceAll(places, ",", " ")), pick("a b c")
			switch r.IntN(16) {
			case 0, 1, 2, 3:
				text += fmt.Sprintf("%s = load.%s %s\n", reg, pick(loads), at)
			case 4, 5, 6, 7, 8:
				text += fmt.Sprintf("store.%s %s, %s\n", pick(stores), at, value())
			case 9, 10:
				text += fmt.Sprintf("%s = %s.%s %s, %s\n", reg, pick("xchg fadd fand fmax fmin"), pick(updates), at, value())
			case 11:
				text += fmt.Sprintf("%s = %s.%s %s, %s, %s\n", reg, pick("cas wcas"), pick(updates), at, pick("0 0x100 1"), value())
			case 12:
				text += fmt.Sprintf("b, c = load.%s %s\n", pick(loads), pick("x:16 x:4*2"))
			case 13:
				text += fmt.Sprintf("store.%s %s, %s, %s\n", pick(stores), pick("x:16 x:2*2"), value(), value())
			case 14:
				text += fmt.Sprintf("b, c = %s.%s x:16, %s, %s\n", pick("fadd fsub xchg"), pick(updates), value(), value())
			default:
				text += fmt.Sprintf("b, c = cas.%s x:16, 0, 0, %s, %s\n", pick(updates), value(), value())
			}
		}
		text += "}\n"
	}
	return Program(text)
}
