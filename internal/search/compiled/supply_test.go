package compiled

import "testing"

func TestEachShardGetsFunctionsAndPrograms(t *testing.T) {
	const strides = 100
	for count := uint64(1); count <= 12; count++ {
		for shard := range count {
			programs := 0
			for round := range uint64(strides) {
				if hasPrograms(round*count + shard) {
					programs++
				}
			}
			if programs < strides/6 || programs > strides/2 {
				t.Errorf("shard %d of %d has programs in %d of %d strides", shard, count, programs, strides)
			}
		}
	}
}
