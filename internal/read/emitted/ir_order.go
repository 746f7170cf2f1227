package emitted

import (
	"slices"
	"strings"
)

// C leaves open the order of the operands in
//
//	count + next()
//
// clang's IR has one order, and gcc may take the other. Before any pass, such an expression is the only place
// where IR holds a value that it has read while it does something else. Every other value waits on the stack.

// A moment counts what a function has done so far: its effects, and those together with its plain loads.
type moment struct{ effects, events int }

// An operand is a value that was read, or that comes from an effect.
type operand struct {
	since    moment
	isEffect bool
}

type orderScan struct {
	now      moment
	operands map[string]operand
	// stack has the addresses there. One that has been given the result of an effect has the place of that in the source.
	stack map[string]string
}

// Unsequenced gives the offset of an instruction whose operands another compiler may compute in another order.
func (f *Open) Unsequenced() (offset int, found bool) {
	var s orderScan
	for _, offset := range f.Lines {
		text, _, _ := strings.Cut(f.File.Text[offset:], "\n")
		if strings.HasPrefix(text, "define") || s.stack == nil {
			s = orderScan{operands: map[string]operand{}, stack: map[string]string{}}
		}
		place := f.reader.(*module).node(debugNode(text)) //nolint:forcetypeassert // a source is IR
		if s.clashes(irTokens(text), place.field("line")+place.field("column")) {
			return offset, true
		}
	}
	return 0, false
}

// clashes takes the next line, and reports whether it uses an operand that has waited for another.
func (s *orderScan) clashes(tokens []string, place string) bool {
	result := ""
	if len(tokens) > 2 && tokens[1] == "=" {
		result, tokens = tokens[0], tokens[2:]
	}
	used := slices.DeleteFunc(slices.Clone(tokens), func(token string) bool { return s.operands[token] == operand{} })
	hasWaited := func(name string) bool {
		o := s.operands[name]
		return s.now.effects > o.since.effects || o.isEffect && s.now.events > o.since.events
	}
	if slices.ContainsFunc(used, hasWaited) && tokens[0] != "phi" { // which has values of branches that exclude each other
		return true
	}
	if len(tokens) > 0 {
		s.advance(tokens, result, used, place)
	}
	return false
}

func (s *orderScan) advance(tokens []string, result string, used []string, place string) {
	has := func(words ...string) bool {
		return slices.ContainsFunc(tokens, func(token string) bool { return slices.Contains(words, token) })
	}
	isIntrinsic := slices.ContainsFunc(tokens, func(token string) bool { return strings.HasPrefix(token, "@llvm.") })
	isEffect := slices.ContainsFunc(used, func(name string) bool { return s.operands[name].isEffect })
	isRead := len(used) > 0
	slot := s.slotIn(tokens)
	switch opcode := tokens[0]; {
	case opcode == "alloca", slot != "" && (opcode == "getelementptr" || opcode == "bitcast"):
		s.stack[result] = ""
	case has("call", "invoke") && !isIntrinsic, has("atomic", "volatile", "atomicrmw", "cmpxchg", "fence"):
		s.now = moment{s.now.effects + 1, s.now.events + 1}
		isRead, isEffect = true, true
	case opcode == "load" && slot == "":
		s.now.events++
		isRead = true
	case opcode == "store" && slot != "" && isEffect: // clang passes the result of an atomic through the stack
		s.stack[slot] = place
	case opcode == "load" && place != "" && s.stack[slot] == place:
		isRead, isEffect = true, true
	}
	for _, name := range used { // what this needs comes before it in any order
		s.operands[name] = operand{s.now, s.operands[name].isEffect}
	}
	if isRead && result != "" {
		s.operands[result] = operand{s.now, isEffect}
	}
}

// slotIn gives the last address on the stack that a line names, or "".
func (s *orderScan) slotIn(tokens []string) string {
	for _, token := range slices.Backward(tokens) {
		if _, is := s.stack[token]; is {
			return token
		}
	}
	return ""
}
