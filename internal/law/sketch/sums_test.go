package sketch

import (
	"slices"
	"testing"
)

// Two sums of up to maxTerms values differ by one of up to twice as many. So the least gap between
// the former is the nearest that one of the latter comes to 0.
func TestShortSumsOfGenericValuesAreFarApart(t *testing.T) {
	var sums []uint64
	var add func(values []int64, sum int64, terms int)
	add = func(values []int64, sum int64, terms int) {
		if len(values) == 0 {
			sums = append(sums, uint64(sum))
			return
		}
		for times := -terms; times <= terms; times++ {
			add(values[1:], sum+int64(times)*values[0], terms-max(times, -times))
		}
	}
	add(genericValues(), 0, maxTerms)
	slices.Sort(sums)
	gap := sums[0] - sums[len(sums)-1]
	for i := 1; i < len(sums); i++ {
		gap = min(gap, sums[i]-sums[i-1])
	}
	if reach := uint64(2 * maxTerms * maxAddend); gap <= reach {
		t.Errorf("two of %d sums are %d apart, and constants reach %d", len(sums), gap, reach)
	}
}
