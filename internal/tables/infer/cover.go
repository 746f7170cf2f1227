package infer

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A modeTest is a condition on modes, with its value in each instance.
type modeTest struct {
	text  string
	holds []bool
}

// modeTests lists the tests that tell some instances apart. Of two that agree, it keeps
// the one that reads more plainly.
func modeTests(names []string, instances [][]lang.Mode) (tests []modeTest) {
	add := func(text string, holds func(modes []lang.Mode) bool) {
		t := modeTest{text: text}
		for _, modes := range instances {
			t.holds = append(t.holds, holds(modes))
		}
		repeated := slices.ContainsFunc(tests, func(other modeTest) bool { return slices.Equal(other.holds, t.holds) })
		if !repeated && slices.Contains(t.holds, true) && slices.Contains(t.holds, false) {
			tests = append(tests, t)
		}
	}
	same := func(a, b lang.Mode) bool { return a.AtMost(b) && b.AtMost(a) }
	for i, name := range names {
		add("c("+name+")", func(modes []lang.Mode) bool { return !modes[i].Asm() })
		for _, relation := range []struct {
			text  string
			holds func(a, b lang.Mode) bool
		}{
			{" == ", same},
			{" <= ", lang.Mode.AtMost},
			{" >= ", func(a, b lang.Mode) bool { return b.AtMost(a) }},
			{" != ", func(a, b lang.Mode) bool { return !same(a, b) }},
		} {
			for m := lang.NA; m < lang.MF; m++ {
				add(name+relation.text+m.String(), func(modes []lang.Mode) bool { return relation.holds(modes[i], m) })
			}
			for j, other := range names[:i] {
				add(name+relation.text+other, func(modes []lang.Mode) bool { return relation.holds(modes[i], modes[j]) })
			}
		}
		add("asm("+name+")", func(modes []lang.Mode) bool { return modes[i].Asm() })
	}
	return tests
}

// cover gives conjunctions of tests, which together hold in every instance of must,
// and only in those of may. It is greedy, so there may be a shorter way.
func cover(tests []modeTest, must, may []bool) (terms [][]string) {
	must = slices.Clone(must)
	for slices.Contains(must, true) {
		var best term
		for seed, wanted := range must {
			if !wanted {
				continue
			}
			if t := widest(tests, seed, must, may); t.gain > best.gain || t.gain == best.gain && len(t.tests) < len(best.tests) {
				best = t
			}
			if len(must) > manyInstances {
				break
			}
		}
		terms = append(terms, best.tests)
		for i, holds := range best.holds {
			must[i] = must[i] && !holds
		}
	}
	return terms
}

// manyInstances is where trying every one as a seed becomes too slow.
const manyInstances = 64

// A term is a conjunction of tests. gain counts the wanted instances in which it holds.
type term struct {
	tests []string
	holds []bool
	gain  int
}

// widest adds tests that hold of the seed until nothing outside may is left. Each time
// it takes the one that keeps most of must for what it keeps of the rest. Any two
// instances differ in some test, so it ends.
func widest(tests []modeTest, seed int, must, may []bool) term {
	t := term{holds: slices.Repeat([]bool{true}, len(must))}
	count := func(also []bool) (wanted, unwanted int) {
		for i, holds := range t.holds {
			if holds && also[i] && must[i] {
				wanted++
			} else if holds && also[i] && !may[i] {
				unwanted++
			}
		}
		return wanted, unwanted
	}
	for {
		var left int
		t.gain, left = count(t.holds)
		if left == 0 {
			return t
		}
		var best modeTest
		bestScore := 0.0
		for _, test := range tests {
			wanted, unwanted := count(test.holds)
			if score := float64(wanted*wanted) * float64(left-unwanted); test.holds[seed] && score > bestScore {
				best, bestScore = test, score
			}
		}
		t.tests = append(t.tests, best.text)
		for i := range t.holds {
			t.holds[i] = t.holds[i] && best.holds[i]
		}
	}
}
