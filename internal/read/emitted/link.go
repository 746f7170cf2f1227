package emitted

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A flow is what an instruction does to the order in which they run.
type flow uint8

const (
	goesOn   flow = iota
	ignored       // it does nothing that a model sees
	branches      // to its last operand, or goes on
	jumps
	calls
	returns
	mayReturn // as the branch does whose name is its own without the last two letters
	traps
)

// A syntax is what differs between the listings of instruction sets.
type syntax struct {
	comment string
	// word is the size of a .word, and pushed that of what a call puts on the stack.
	word   int
	pushed int64
	// flows has the instructions that do not just go on. Any other whose name starts with one
	// of branching is a branch, if its last operand is a label.
	flows     map[string]flow
	branching []string
	// relocate gives an instruction with numbers for its symbols.
	relocate func(f *frame, in instruction) instruction
	// arguments are the registers in which a function gets those, and results where it leaves its own.
	arguments, results []string
	// evenPairs says that an argument of two words starts at an even one of them.
	evenPairs bool
	// starts has the registers that a function finds set, besides those.
	starts map[string]int64
	// flow, if set, gives that of an instruction which flows does not list, or goesOn.
	flow func(in instruction) flow
	// returnsBy has, for an instruction that does not always return, the operand with which it does.
	returnsBy map[string]string
	// alignsByBytes says that the operand of .align is no power of two.
	alignsByBytes bool
	// directives read those that are the instruction set's own.
	directives map[string]func(l *listing, name, first, rest string, pos int)
	// library, if set, writes out a call of the run-time library. It reports whether it knows the name.
	library func(f *frame, name string) bool
	convention
}

func flows(names map[flow]string) map[string]flow {
	table := map[string]flow{}
	for f, list := range names {
		for name := range strings.FieldsSeq(list) {
			table[name] = f
		}
	}
	return table
}

// A frame is one call of a function.
type frame struct {
	*translation
	*listing
	// name is in each of its labels, and exit is where it returns to.
	name, exit string
	depth      int
}

func (l *listing) Has(function string) bool {
	_, found := l.labels[function]
	return found
}

func (l *listing) translate(t *translation, function string, arguments []*lang.Expr) (result string) {
	entry := l.labels[function]
	if len(arguments) > len(l.syntax.arguments) {
		t.At(entry.pos)
		t.Refuse("arguments on the stack are not supported")
	}
	for i, e := range arguments {
		t.Assign(l.syntax.arguments[i], e)
	}
	f := &frame{translation: t, listing: l, name: t.enter(0), exit: returned}
	f.start(entry)
	return l.syntax.results[0]
}

// start runs the first function, once it has its arguments.
func (f *frame) start(entry label) {
	for _, reg := range slices.Sorted(maps.Keys(f.syntax.starts)) {
		f.Assign(reg, lang.Int(f.syntax.starts[reg]))
	}
	f.MoveStack(-f.syntax.pushed) // it is aligned before the call
	f.run(entry)
}

// lastOperand splits that off, without any mark that it goes through the linker's table.
func lastOperand(operands string) (before, last string) {
	at := strings.LastIndexByte(operands, ',') + 1
	last = strings.Trim(operands[at:], "+- \t") // a sign before it is a hint
	if mark := strings.IndexAny(last, "@("); mark > 0 {
		last = last[:mark]
	}
	return operands[:at], last
}

// destination finds the label that the instruction at an index names last.
func (l *listing) destination(index int) (to label, found bool) {
	_, name := lastOperand(l.code[index].operands)
	to, found = l.labels[name]
	if found || name == "" {
		return to, found
	}
	same := l.numbered[name[:len(name)-1]]
	after := slices.IndexFunc(same, func(other label) bool { return other.index > index })
	if after < 0 {
		after = len(same)
	}
	switch {
	case strings.HasSuffix(name, "f") && after < len(same):
		return same[after], true
	case strings.HasSuffix(name, "b") && after > 0:
		return same[after-1], true
	}
	return label{}, false
}

// stackCheckFails is what code calls when it has gone wrong.
const stackCheckFails = "__stack_chk_fail"

func (l *listing) flowAt(index int) flow {
	in, s := l.code[index], l.syntax
	_, last := lastOperand(in.operands)
	f, listed := s.flows[in.mnemonic]
	through, how := s.indirect(in)
	switch {
	case in.mnemonic == "", f == calls && last == stackCheckFails:
		return traps
	case last != "" && s.returnsBy[in.mnemonic] == last:
		return returns
	case through != "":
		return how
	case listed:
		return f
	case s.flow != nil && s.flow(in) != goesOn:
		return s.flow(in)
	}
	_, found := l.destination(index)
	if (found || strings.Contains(in.operands, "@PLT")) && slices.ContainsFunc(s.branching, func(start string) bool { return strings.HasPrefix(in.mnemonic, start) }) {
		return branches
	}
	return goesOn
}

// reach lists the instructions that may run from an entry, and has those that are jumped to.
// A jump to another function is like any other, since that returns where this one would.
func (f *frame) reach(entry label) (reached []int, targets map[int]bool) {
	targets = map[int]bool{}
	seen := map[int]bool{}
	for todo := []label{entry}; len(todo) > 0; todo = todo[1:] {
		f.show(todo[0].pos)
		targets[todo[0].index] = true
		for index, more := todo[0].index, true; more && !seen[index]; index++ {
			seen[index] = true
			reached = append(reached, index)
			how := f.flowAt(index)
			if to, found := f.destination(index); found && (how == branches || how == jumps) {
				todo = append(todo, to)
			}
			if through, _ := f.syntax.indirect(f.code[index]); through != "" && how == jumps && f.opening != nil {
				for _, e := range f.tablesAround(f.code[index]) {
					todo = append(todo, e.to)
				}
			}
			more = how != jumps && how != returns && how != traps
		}
	}
	slices.Sort(reached)
	return reached, targets
}

func (f *frame) label(index int) string { return "L" + f.name + "_" + strconv.Itoa(index) }

func (f *frame) run(entry label) {
	reached, targets := f.reach(entry)
	f.Jump(nil, f.label(entry.index))
	for _, index := range reached {
		if targets[index] {
			f.Label(f.label(index))
		}
		f.visit(f.code[index].pos)
		f.lazily(func() { f.step(index) })
	}
}

func (f *frame) step(index int) {
	in := f.code[index]
	to, found := f.destination(index)
	through, _ := f.syntax.indirect(in)
	switch how := f.flowAt(index); {
	case how == ignored:
	case how == traps:
		f.Trap()
	case how == returns:
		f.Jump(nil, f.exit)
	case how == mayReturn:
		f.Decode(in.mnemonic[:len(in.mnemonic)-2], strings.TrimPrefix(strings.TrimLeft(in.operands, "+- \t")+","+f.exit, ","))
	case how == goesOn, through != "" && f.code[max(index-1, 0)].mnemonic == ".tlsdesccall":
		in = f.syntax.relocate(f, in)
		f.Decode(in.mnemonic, in.operands)
	case through != "" && f.opening != nil:
		f.callThrough(in, through, how)
		f.leaveIf(how == jumps)
	case !found:
		f.callOutside(in, how)
	case how == jumps:
		f.Jump(nil, f.label(to.index))
	case how == branches:
		before, _ := lastOperand(in.operands)
		f.Decode(in.mnemonic, before+f.label(to.index))
	default:
		f.call(to)
	}
}

func (f *frame) leaveIf(jumped bool) {
	if jumped {
		f.Jump(nil, f.exit)
	}
}

// callOutside is a call or a jump to what the file does not have.
func (f *frame) callOutside(in instruction, how flow) {
	before, name := lastOperand(in.operands)
	skip := ""
	if how == branches { // a jump that is the last call, if a condition holds
		skip = "S" + Identifier(f.NewLabel())
		f.Decode(in.mnemonic, before+skip+"_not")
		f.Jump(nil, skip)
		f.Label(skip + "_not")
		how = jumps
	}
	if !f.callNamed(name, how) {
		f.Refuse("a jump or a call to %s is not supported", name)
	}
	f.leaveIf(how == jumps)
	if skip != "" {
		f.Label(skip)
	}
}

func (f *frame) call(to label) {
	name := f.translation.enter(f.depth + 1)
	callee := &frame{translation: f.translation, listing: f.listing, name: name, exit: "back" + name, depth: f.depth + 1}
	f.MoveStack(-f.syntax.pushed)
	callee.run(to)
	f.Label(callee.exit)
	f.MoveStack(f.syntax.pushed)
}

// callLibrary writes out a call of a function that the file does not have, if it is known.
func (f *frame) callLibrary(name string) bool {
	if f.syntax.library != nil && f.syntax.library(f, name) {
		return true
	}
	registers := f.syntax.arguments
	results, known := f.library(name, func(bytes int) (words []*lang.Expr) {
		if bytes > 8 && f.syntax.evenPairs {
			registers = registers[len(registers)%2:]
		}
		for range (bytes + 7) / 8 {
			words, registers = append(words, f.Hold(lang.Reg(registers[0]))), registers[1:]
		}
		return words
	})
	for i, e := range results {
		f.Assign(f.syntax.results[i], e)
	}
	return known
}

// sum computes an operand that may have symbols.
func (f *frame) sum(text string) int64 { return f.sumOf(text, f.address) }

// threadSum is sum for thread-local symbols, which count from the thread pointer.
func (f *frame) threadSum(text string) int64 { return f.sumOf(text, f.threadOffset) }

func (f *frame) sumOf(text string, find func(name string) int64) int64 {
	value, ok := evaluate(text, func(name string) (int64, bool) { return find(name), true })
	if !ok {
		f.Refuse("the operand %s is not supported", text)
	}
	return value
}

func decimal(n int64) string { return strconv.FormatInt(n, 10) }

// splitOperands parts them at the commas that are outside brackets.
func splitOperands(text string) (operands []string) {
	depth, start := 0, 0
	for i, c := range text {
		switch {
		case c == '(':
			depth++
		case c == ')':
			depth--
		case c == ',' && depth == 0:
			operands = append(operands, strings.TrimSpace(text[start:i]))
			start = i + 1
		}
	}
	return append(operands, strings.TrimSpace(text[start:]))
}

// page is the unit in which an address is split between two instructions.
const page = 1 << 12
