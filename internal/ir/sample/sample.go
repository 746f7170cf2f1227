// Package sample draws the values on which arithmetic goes wrong, and lists
// combinations.
package sample

import (
	"iter"
	"math/bits"
)

// widths are the numbers of bits at which some integer type ends.
var widths = []int{7, 8, 15, 16, 31, 32, 63}

// Value draws one that is negative, wide, at a boundary, or at or beside one of
// constants. intn(n) chooses a number below n.
func Value(intn func(int) int, constants []int64) int64 {
	var v int64
	switch kind := intn(8); {
	case kind >= 4 && len(constants) > 0:
		v = constants[intn(len(constants))]
		if intn(2) == 0 {
			return v
		}
	case kind%4 == 0:
		v = int64(intn(4))
	case kind%4 == 1:
		v = int64(intn(130))
	case kind == 7:
		for range 4 {
			v = v<<16 | int64(intn(1<<16))
		}
	case intn(3) == 0:
		v = 1 << intn(64)
	default:
		v = 1 << widths[intn(len(widths))]
	}
	v += int64(intn(3) - 1)
	if intn(5) >= 3 {
		return -v
	}
	return v
}

// Generic returns the i-th of a fixed series of pseudo-random numbers. They stand
// for unknowns: two sums of them with small coefficients differ, unless they are
// the same sum.
func Generic(i int) int64 {
	z := uint64(i+1) * 0x9e3779b97f4a7c15 // SplitMix64
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return int64(z^z>>31) | 1
}

// Product yields each way to take one item from each list. It reuses the slice.
func Product[T any](lists [][]T) iter.Seq[[]T] {
	return func(yield func([]T) bool) {
		taken := make([]T, len(lists))
		var fill func(i int) bool
		fill = func(i int) bool {
			if i == len(lists) {
				return yield(taken)
			}
			for _, item := range lists[i] {
				taken[i] = item
				if !fill(i + 1) {
					return false
				}
			}
			return true
		}
		fill(0)
	}
}

// Mix hashes two numbers into one.
func Mix(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a^0x9e3779b97f4a7c15, b^0xd1b54a32d192ed03)
	hi, lo = bits.Mul64(hi^a^0xa0761d6478bd642f, lo^b^0xe7037ed1a0b428db)
	return hi ^ lo
}

// Weighted gives an index into some weights, each as often as its weight says. intn(n) chooses a number below n.
func Weighted(intn func(int) int, weights []int) (index int) {
	total := 0
	for _, weight := range weights {
		total += weight
	}
	for drawn := intn(total); drawn >= weights[index]; index++ {
		drawn -= weights[index]
	}
	return index
}
