package program_test

import (
	"math"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

func TestEachClassOfFloatHasItsBit(t *testing.T) {
	doubles := []float64{math.Inf(-1), -1, -5e-324, math.Copysign(0, -1), 0, 5e-324, math.MaxFloat64, math.Inf(1)}
	floats := []int64{0xff800000, 0x80800000, 0x807fffff, 0x80000000, 0, 1, 0x7f7fffff, 0x7f800000, 0xff800001, 0x7fc00000}
	for bit, float := range floats {
		if got := program.FloatClass(lang.Int(float), 4).Eval(nil); got != 1<<bit {
			t.Errorf("%#x has the class %#b", float, got)
		}
	}
	for bit, double := range doubles {
		if got := program.FloatClass(program.FloatBits(double, 8), 8).Eval(nil); got != 1<<bit {
			t.Errorf("%g has the class %#b", double, got)
		}
	}
}
