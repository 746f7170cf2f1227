package symbolic

import (
	"fmt"
	"strings"

	"github.com/fencepost-fuzz/fencepost/lang"
)

var smtOperators = map[lang.Operator]string{
	lang.Add: "(bvadd %s %s)", lang.Mul: "(bvmul %s %s)", lang.BitAnd: "(bvand %s %s)", lang.BitOr: "(bvor %s %s)", lang.BitXor: "(bvxor %s %s)",
	lang.Shl: "(bvshl %s %s)", lang.Shr: "(bvashr %s %s)", lang.Mod: "(bvsrem %s %s)", lang.Div: "(ite (= %[2]s (_ bv0 64)) (_ bv0 64) (bvsdiv %[1]s %[2]s))",
	lang.Eq: "(ite (= %s %s) (_ bv1 64) (_ bv0 64))", lang.Lt: "(ite (bvslt %s %s) (_ bv1 64) (_ bv0 64))",
}

const smtChoice = "(ite (= %s (_ bv0 64)) (_ bv0 64) %s)"

// inSMT numbers the terms as it meets them, so that the same question always has the same text.
func inSMT(conditions []*Term) (script string, unknowns []*Term, names []string) {
	const word = "(_ BitVec 64)"
	var b strings.Builder
	name, declared := map[*Term]string{}, map[lang.Operator]bool{}
	Walk(func(t *Term) {
		if t.IsConstant() {
			name[t] = fmt.Sprintf("#x%016x", uint64(t.Value))
			return
		}
		name[t] = fmt.Sprint("t", len(name))
		var value string
		switch left, right, width := t.difference(); {
		case right != nil:
			value = fmt.Sprintf(smtOperators[lang.Eq], sumInSMT(left, width, name), sumInSMT(right, width, name))
		case t.Op == lang.Var:
			unknowns, names = append(unknowns, t), append(names, name[t])
			fmt.Fprintf(&b, "(declare-const %s %s)\n", name[t], word)
			return
		case t.isExtension():
			value = fmt.Sprintf("((_ sign_extend %d) ((_ extract %d 0) %s))", 64-t.Value, t.Value-1, name[t.X])
		case t.Op == lang.Mul && t.X.ones == 1: // a solver is slow to see that this only chooses
			value = fmt.Sprintf(smtChoice, name[t.X], name[t.Y])
		case t.Op == lang.Mul && t.Y.ones == 1:
			value = fmt.Sprintf(smtChoice, name[t.Y], name[t.X])
		case smtOperators[t.Op] != "":
			value = fmt.Sprintf(smtOperators[t.Op], name[t.X], name[t.Y])
		default: // floating point is some function of its operands
			if !declared[t.Op] {
				fmt.Fprintf(&b, "(declare-fun own_%s (%s %[2]s) %[2]s)\n", t.Op, word)
			}
			declared[t.Op] = true
			value = fmt.Sprintf("(bvand (own_%s %s %s) #x%016x)", t.Op, name[t.X], name[map[bool]*Term{true: t.X, false: t.Y}[t.Y == nil]], t.ones)
		}
		fmt.Fprintf(&b, "(define-fun %s () %s %s)\n", name[t], word, value)
	}, conditions...)
	for _, c := range conditions {
		fmt.Fprintf(&b, "(assert (distinct %s (_ bv0 64)))\n", name[c])
	}
	return b.String(), unknowns, names
}

// difference gives the two sides of a term that says that a sum is 0, in so many low bits. A solver is far
// quicker with x = y than with x - y = 0.
func (t *Term) difference() (left, right []addend, width int) {
	parts, width := t.zeroSum()
	for _, a := range parts {
		if a.times < 0 {
			right = append(right, addend{a.term, -a.times})
		} else {
			left = append(left, a)
		}
	}
	return left, right, width
}

func sumInSMT(parts []addend, width int, name map[*Term]string) string {
	text := "(_ bv0 64)"
	for _, a := range parts {
		part := fmt.Sprintf("#x%016x", uint64(a.times))
		if a.term != nil {
			part = "(bvmul " + part + " " + name[a.term] + ")"
		}
		text = "(bvadd " + text + " " + part + ")"
	}
	return fmt.Sprintf("((_ extract %d 0) %s)", width-1, text)
}
