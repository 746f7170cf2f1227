package engine

import "testing"

func TestStatesLetGoOfLargeSets(t *testing.T) {
	var s States
	s.Reset(2)
	for i := range int64(100_000) {
		if s.Add([]int64{i, -i}, 1) != int(i) || !s.Has([]int64{i / 2, -(i / 2)}) {
			t.Fatalf("lost a state at %d", i)
		}
	}
	if s.Reset(2); s.Len() != 0 || cap(s.values) > 0 {
		t.Errorf("%d states, and room for %d values", s.Len(), cap(s.values))
	}
}
