package sketch

import (
	"slices"
	"strconv"

	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// If a rule only adds and subtracts, each value in a state is a sum of generic values and of the
// rule's constants. Two such sums that are equal in the search should be the same sum, and so be
// equal for any values. That is false of long sums: V doubled 63 times is one number for every odd V.
//
// Claim: it is true of sums with at most maxTerms terms and no constant above maxAddend.
//
// Why: no sum of up to twice so many generic values, with any signs, comes as near to 0 as twice so
// many constants reach. A test computes that of the values in use.
const (
	maxTerms  = 7
	maxAddend = 1 << 20
)

// genericValues are all that a sketch has: those of a shape, and those of a rule's variables.
func genericValues() (values []int64) {
	for i := range law.MaxTags {
		values = append(values, sample.Generic(i))
	}
	for i := rules.InventedUnknown; i < firstUnknown+rules.MaxVariables; i++ {
		values = append(values, sample.Generic(i))
	}
	return values
}

// A length counts the terms of a sum: the values that were read from memory, and the others.
type length struct{ read, other int }

// plus stops counting where the answer no longer matters, so that nothing overflows.
func (a length) plus(b length) length {
	return length{min(a.read+b.read, maxTerms+1), min(a.other+b.other, maxTerms+1)}
}

// sums gives the length of each value that a side writes, and of each that it assigns.
func sums(r *rules.Rule, side []lang.Stmt) (written, assigned []length) {
	held := map[string]length{}
	var of func(e *lang.Expr) length
	of = func(e *lang.Expr) length {
		switch {
		case e == nil, e.Equal(lang.Int(0)):
			return length{}
		case e.Op == lang.Var && r.ValueIndex(e) < 0:
			return held[e.Name.ID]
		case isLeaf(e), isTest(e):
			return length{other: 1}
		}
		return of(e.X).plus(of(e.Y))
	}
	lang.Walk(side, func(s *lang.Stmt) {
		value := of(s.Value)
		switch {
		case s.Op == lang.Assign:
			assigned = append(assigned, value)
		case s.Op == lang.FetchAdd:
			written = append(written, value.plus(length{read: 1}))
		case s.Op.Writes():
			written = append(written, value)
		}
		if s.Op.Reads() {
			value = length{read: 1}
		}
		// After a branch, a register may hold either its old value or its new one.
		held[s.Reg] = length{max(held[s.Reg].read, value.read), max(held[s.Reg].other, value.other)}
	})
	return written, assigned
}

// terms bounds those of any value that a side makes. At worst, each of its writes reads another.
func terms(r *rules.Rule, side []lang.Stmt) int {
	written, assigned := sums(r, side)
	start := 1
	added := 0
	factor := 1
	for _, w := range written {
		if w.read == 0 {
			start = max(start, w.other)
			continue
		}
		added += w.other
		factor = min(factor*w.read, maxTerms+1)
	}
	inMemory := factor * (start + added)
	most := inMemory
	for _, a := range assigned {
		most = max(most, a.read*inMemory+a.other)
	}
	return most
}

// longSum says why the claim does not cover a side, or is "".
func longSum(r *rules.Rule, side []lang.Stmt) string {
	terms := terms(r, side)
	if terms > maxTerms {
		return "makes a sum of over " + strconv.Itoa(maxTerms) + " terms"
	}
	generic := genericValues()
	for _, c := range r.Constants {
		switch {
		case terms > 1 && !isSmall(c):
			return "makes sums, and has a constant as large as " + strconv.FormatInt(c, 10)
		case slices.Contains(generic, c), slices.Contains(generic, -c):
			return "has a constant that the search uses for an unknown value"
		}
	}
	return ""
}

func isSmall(c int64) bool { return -maxAddend <= c && c <= maxAddend }

// addsOneTerm is the test for a row of a scheme, which applies to each instruction of a shape. If
// each adds at most one term to what it reads, a sum has no more terms than the shape has events.
func addsOneTerm(r *rules.Rule) bool {
	for _, side := range r.Sides() {
		if terms(r, side) > 2 {
			return false
		}
		written, assigned := sums(r, side)
		if slices.ContainsFunc(slices.Concat(written, assigned), func(l length) bool { return l.read > 1 || l.other > 1 }) {
			return false
		}
	}
	return !slices.ContainsFunc(r.Constants, func(c int64) bool { return !isSmall(c) })
}
