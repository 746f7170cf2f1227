package attack

import (
	"fmt"
	"slices"
	"strings"
)

// aboutOperands writes a scheme whose rows overlap. Some rows ask for a register, a constant, a
// failure order or an unused result, and stand before the row that takes the rest. Any row may
// be damaged.
func (w writer) aboutOperands() attempt {
	model := w.OneOf("sc", "rc11", "c-common")
	target, mode := "ex86", "tso"
	if w.oneIn(3) {
		model = "sc"
		target, mode = "rc11", "sc"
	}
	// A scheme from sc has a row for every mode, or its target would keep the weak ones.
	order := "sc"
	if target != "ex86" {
		order = "M"
	}
	var rows []row
	for _, op := range []string{"store", "load", w.OneOf("xchg", "fadd", "cas", "rmw")} {
		for range w.IntN(3) {
			rows = append(rows, w.row(w.particular(op, order), mode))
		}
		rows = append(rows, w.row(general(op, order), mode))
	}
	if target != "ex86" {
		rows = append(rows, row{"A = rmw.M X, V", "A = rmw.sc X, V"})
	}
	return schemeOf(model, target, rows)
}

// An instruction is a left side, in pieces.
type instruction struct {
	op, order, result string
	operands          []string
}

func (in instruction) String() string {
	text := in.op + "." + in.order + " " + strings.Join(append([]string{"X"}, in.operands...), ", ")
	if in.op == "store" {
		return text
	}
	return in.result + " = " + text
}

func general(op, order string) instruction {
	in := instruction{op: op, order: order, result: "A", operands: []string{"V"}}
	switch op {
	case "load":
		in.operands = nil
	case "cas":
		in.operands = []string{"E", "V"}
	}
	return in
}

// particular asks one thing more than the general row does.
func (w writer) particular(op, order string) instruction {
	in := general(op, order)
	switch {
	case op == "cas" && w.oneIn(2):
		in.order += "." + w.OneOf("rlx", "acq", "sc")
	case op == "load", op == "rmw", op != "store" && w.oneIn(4):
		in.result = "_"
	default:
		in.operands[w.IntN(len(in.operands))] = w.OneOf("R", "R", "R", "0", "1", "V + 1", "-V")
	}
	return in
}

// row maps an instruction to the same in another mode, and then may damage that.
func (w writer) row(in instruction, mode string) row {
	out := in
	out.order = mode
	right := []string{out.String()}
	if in.op == "store" && mode == "tso" {
		right = append(right, "mfence")
	}
	register := slices.Contains(in.operands, "R")
	if register {
		right = append(right, "R = R") // only a name that is assigned is a register
	}
	// Damage to most rows would leave nothing to prove, and so nothing to prove wrongly.
	if !w.oneIn(5) {
		return row{in.String(), strings.Join(right, "; ")}
	}
	victim := in.result
	if register {
		victim = "R"
	}
	switch w.IntN(5) {
	case 0:
		right = slices.DeleteFunc(right, func(s string) bool { return s == "mfence" })
	case 1:
		right[0] = instruction{op: "load", order: mode, result: victim}.String()
	case 2:
		right = append(right, victim+" = "+w.arithmetic(victim))
	case 3:
		right = append(right, fmt.Sprintf("if %s == %s { %[1]s = 0 }", victim, w.constant()))
	default: // a scratch register keeps its value from one instruction to the next
		right = append(right, fmt.Sprintf("%s = %[1]s + T; T = %s", victim, w.OneOf("0", "1")))
	}
	return row{in.String(), strings.Join(right, "; ")}
}
