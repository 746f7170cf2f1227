package attack

import "strings"

// aboutValues writes a rule that computes with what it reads and writes. Most are false for
// only a few values.
func (w writer) aboutValues() attempt {
	update := "A = " + w.OneOf("fadd", "fadd", "xchg", "fmax", "fmin", "for", "fand", "fxor", "rmw") + ".rlx X, V"
	both := update + "; B = load.rlx X"
	var r row
	switch w.IntN(7) {
	case 0:
		r = row{both, update + "; B = " + w.OneOf("A", "V", "A + V", "A | V")}
	case 1:
		test := w.test("A") + w.OneOf(" && ", " || ") + w.test("B")
		r = row{both + "; C = " + test, both + "; C = " + w.OneOf("0", "1", w.test("B"))}
	case 2:
		r = row{"store.rlx X, V", w.scaled("V") + "; store.rlx X, V + T + " + w.constant()}
	case 3:
		r = row{update, update + "; A = " + w.arithmetic("A")}
	case 4:
		r = row{"store.rlx X, R; R = R", "store.rlx X, " + w.OneOf("0", "R", w.arithmetic("R")) + "; R = R"}
	case 5:
		r = row{"A = load.rlx X", "B = load.rlx X; if " + w.test("B") + " { A = B }"}
	default:
		r = row{"store.rlx X, V; " + update, "store.rlx X, " + w.arithmetic("V") + "; A = V"}
	}
	return ruleOf(w.OneOf("c-common", "sc"), r, w.OneOf("", "private(X)"))
}

func (w writer) test(name string) string {
	return name + w.OneOf(" == ", " != ") + w.OneOf("0", "0", "1")
}

func (w writer) constant() string {
	return w.OneOf("0", "1", "2", "-1", "1000 * 1000", "4294967296", "9223372036854775807 + 1")
}

// arithmetic may or may not have the value of its operand.
func (w writer) arithmetic(operand string) string {
	return strings.ReplaceAll(w.OneOf("@", "@ + @ - @", "-(-@)", "@ + 1", "@ + @", "@ | 1", "@ & 255", "@ * (@ != 2)", "@ ^ @ ^ @"), "@", operand)
}

// scaled sets T to a value times a power of two, by sums alone. The last bits are the likeliest to hide a fault.
func (w writer) scaled(value string) string {
	doublings := []int{0, 1, 31, 62, 63, 63, 64}[w.IntN(7)]
	return "T = " + value + strings.Repeat("; T = T + T", doublings)
}

// aboutSums writes a rule that only adds and subtracts, which is the kind that exhaust covers.
func (w writer) aboutSums() attempt {
	same := func(operand string) string {
		return strings.ReplaceAll(w.OneOf("@", "@", "@ + 1 - 1", "-(-@)", "@ + @ - @", "@ + 1", "@ + @"), "@", operand)
	}
	var r row
	switch w.IntN(4) {
	case 0:
		r = row{"store.rlx X, V", "store.rlx X, " + same("V")}
	case 1:
		r = row{"A = load.rlx X", "A = load.rlx X; A = " + same("A")}
	case 2:
		r = row{"store.rlx X, V; A = load.rlx X", "store.rlx X, V; A = " + same("V")}
	default:
		update := "A = " + w.OneOf("xchg", "fadd") + ".rlx X, V"
		r = row{update + "; B = load.rlx X", update + "; B = " + w.OneOf("V", "A + V")}
	}
	return ruleOf(w.OneOf("c-common", "sc"), r, "")
}
