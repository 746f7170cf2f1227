package synth

import (
	"math/bits"

	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
)

// dice make a generator's choices, from a seed or from a fuzzer's bytes. A
// choice of 0 is always the simplest, so fewer bytes make a smaller program.
type dice struct {
	state uint64
	// scripted dice read their choices from data, and then give 0.
	scripted bool
	data     []byte
}

func (d *dice) intn(n int) int {
	if d.scripted {
		choice := 0
		for span := 1; span < n && len(d.data) > 0; span <<= 8 {
			choice, d.data = choice+span*int(d.data[0]), d.data[1:]
		}
		return choice % n
	}
	d.state += 0xa0761d6478bd642f // wyrand
	hi, lo := bits.Mul64(d.state, d.state^0xe7037ed1a0b428db)
	choice, _ := bits.Mul64(hi^lo, uint64(n))
	return int(choice)
}

// chance is true so many times in a hundred.
func (d *dice) chance(percent int) bool { return d.intn(100) >= 100-percent }

func pick[T any](d *dice, options ...T) T { return options[d.intn(len(options))] }

func (d *dice) weighted(weights []int) int { return sample.Weighted(d.intn, weights) }
