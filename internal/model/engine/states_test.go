package engine

import (
	"runtime"
	"testing"
)

func TestStatesLetGoOfLargeSets(t *testing.T) {
	var s States
	s.Reset(2)
	for i := range int64(100_000) {
		if s.Add([]int64{i, -i}, 1) != int(i) || !s.Has([]int64{i / 2, -(i / 2)}) {
			t.Fatalf("lost a state at %d", i)
		}
	}
	s.Reset(2)
	if s.Len() != 0 || len(s.pages) != 1 || cap(s.pages[0]) > 0 {
		t.Errorf("%d states, and %d pages", s.Len(), len(s.pages))
	}
}

// All that is ever allocated counts, since the collector may not have run.
func TestStatesKeepToTheirLimit(t *testing.T) {
	const parts = 4
	for _, width := range []int{1, 3, 16, 48} {
		var s States
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		s.Reset(width)
		for state := make([]int64, width); !s.full(parts); state[0]++ {
			s.Add(state, 1)
		}
		s.Close()
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; used > (256<<20)/parts {
			t.Errorf("%d states of %d values took %d bytes", s.Len(), width, used)
		}
	}
}

func TestClosedSetsMergeInOrder(t *testing.T) {
	var even, thirds States
	even.Reset(1)
	thirds.Reset(1)
	const limit = 600_000 // so that each has several pages, and the last is not full
	for v := int64(limit); v > 0; v-- {
		if v%2 == 0 {
			even.Add([]int64{v}, 1)
		}
		if v%3 == 0 {
			thirds.Add([]int64{v}, 10)
		}
	}
	even.Close()
	thirds.Close()
	even.absorb(&thirds)
	at := 0
	for v := int64(1); v <= limit; v++ {
		want := max(0, 1-v%2) + 10*max(0, 1-v%3)
		if even.Has([]int64{v}) != (want > 0) || want > 0 && (even.At(at)[0] != v || even.Count(at) != want) {
			t.Fatalf("%d is wrong, at %d", v, at)
		}
		at += int(min(want, 1))
	}
	if at != even.Len() {
		t.Errorf("%d states, want %d", even.Len(), at)
	}
}
