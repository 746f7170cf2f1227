package campaign

import "testing"

func TestShardsShareOutEveryCaseOnce(t *testing.T) {
	for _, stride := range []uint64{0, 1, 4} {
		for n := range uint64(40) {
			taken := map[uint64]bool{}
			for index := range uint64(3) {
				h := Shard{index, 3}.hand(&Progress{Stride: stride})
				for k := range h.share(n) {
					taken[h.number(k)] = h.number(k) < n && !taken[h.number(k)]
				}
			}
			for i := range n {
				if !taken[i] || uint64(len(taken)) != n {
					t.Fatalf("with a stride of %d, the first %d cases are %v", stride, n, taken)
				}
			}
		}
	}
}
