package emitted

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

var (
	atomicCall = textfile.Pattern(`^__atomic_(load|store|exchange|compare_exchange|fetch_[a-z]+|[a-z]+_fetch)(?:_(1|2|4|8|16))?$`)
	syncCall   = textfile.Pattern(`^__sync_(lock_test_and_set|(?:val|bool)_compare_and_swap|fetch_and_[a-z]+|[a-z]+_and_fetch)_(1|2|4|8|16)$`)
)

// An atomic is some bytes that the library works on as one.
type atomic struct {
	*translation
	at   *lang.Expr
	size int
	next argumentList
}

// libatomic is library for the calls whose names start with __atomic or __sync.
func (t *translation) libatomic(name string, next argumentList) (result []*lang.Expr, known bool) {
	parts := atomicCall().FindStringSubmatch(name)
	if parts == nil {
		parts = syncCall().FindStringSubmatch(name)
	}
	if parts == nil {
		return nil, false
	}
	a := atomic{translation: t, next: next}
	a.size, _ = strconv.Atoi(parts[2])
	if a.size == 0 {
		return a.byPointers(name, parts[1])
	}
	a.at = next.word()
	order := func() lang.Mode { return a.order(lang.Xchg) }
	if strings.HasPrefix(name, "__sync") {
		order = func() lang.Mode { return lang.SC }
	}
	switch operation := parts[1]; operation {
	case "load":
		return a.access(lang.Stmt{Op: lang.Load, Mode: a.order(lang.Load)}, nil, nil), true
	case "store":
		value := next(a.size)
		a.access(lang.Stmt{Op: lang.Store, Mode: a.order(lang.Store)}, nil, value)
		return nil, true
	case "exchange":
		return a.update("xchg", next(a.size), order()), true
	case "lock_test_and_set":
		return a.update("xchg", next(a.size), lang.Acq), true
	case "compare_exchange":
		return a.compareExchange(next.word(), next(a.size)), true
	case "val_compare_and_swap", "bool_compare_and_swap":
		expected := next(a.size)
		old := a.access(lang.Stmt{Op: lang.CAS, Mode: lang.SC}, expected, next(a.size))
		if operation[0] == 'b' {
			return []*lang.Expr{a.equal(old, expected)}, true
		}
		return old, true
	default:
		words := strings.Split(operation, "_")
		name, givesNew := words[len(words)-1], words[0] != "fetch"
		if givesNew {
			name = words[0]
		}
		if !slices.Contains(strings.Fields("add sub and or xor nand"), name) {
			return nil, false
		}
		operand := next(a.size)
		old := a.update(name, operand, order())
		if givesNew {
			return a.narrowed(combined(name, old, operand)), true
		}
		return old, true
	}
}

// byPointers is for the four calls that are told the size, and have their values in memory.
func (a atomic) byPointers(name, operation string) (result []*lang.Expr, known bool) {
	a.size = int(a.Constant(a.next.word(), 1, "the size"))
	if !slices.Contains([]int{1, 2, 4, 8, 16}, a.size) {
		a.Refuse("%s of %d bytes is not supported, since it takes a lock", name, a.size)
	}
	a.at = a.next.word()
	first := a.next.word()
	switch operation {
	case "load":
		a.put(first, a.access(lang.Stmt{Op: lang.Load, Mode: a.order(lang.Load)}, nil, nil))
	case "store":
		a.access(lang.Stmt{Op: lang.Store, Mode: a.order(lang.Store)}, nil, a.get(first))
	case "exchange":
		a.put(a.next.word(), a.update("xchg", a.get(first), a.order(lang.Xchg)))
	case "compare_exchange":
		return a.compareExchange(first, a.get(a.next.word())), true
	default:
		return nil, false
	}
	return nil, true
}

// order reads the next argument as one.
func (a atomic) order(op lang.Op) lang.Mode {
	n := a.Constant(program.Bits(a.next.word(), 0, 2), 0, "the memory order") // gcc puts flags above
	if n >= int64(len(asm.Orders)) || !op.Takes(asm.Orders[n]) {
		a.Refuse("%d is no memory order for this call", n)
	}
	return asm.Orders[n]
}

// words gives the operands of an access, and the registers into which it reads.
func (a atomic) words(reads bool, expected, value []*lang.Expr) (words []lang.Word, old []*lang.Expr) {
	words = make([]lang.Word, (a.size+7)/8)
	for i := range words {
		if reads {
			words[i].Reg = a.Temporary()
			old = append(old, lang.Reg(words[i].Reg))
		}
		if expected != nil {
			words[i].Expected = expected[i]
		}
		if value != nil {
			words[i].Value = value[i]
		}
	}
	return words, old
}

func (a atomic) access(s lang.Stmt, expected, value []*lang.Expr) (old []*lang.Expr) {
	words, old := a.words(s.Op.Reads(), expected, value)
	a.Atomic(s, a.at, a.size, words)
	return a.narrowed(old)
}

// narrowed extends a result as every calling convention allows: an int by its sign, and less with zeros.
func (a atomic) narrowed(words []*lang.Expr) (list []*lang.Expr) {
	for _, e := range words {
		list = append(list, a.Hold(program.Sized(min(a.size, 8), a.size == 4).Wrap(e)))
	}
	return list
}

// get and put are ordinary accesses of the same size, to the caller's own memory.
func (a atomic) get(address *lang.Expr) []*lang.Expr {
	words, value := a.words(true, nil, nil)
	a.AccessWords(lang.Stmt{Op: lang.Load, Mode: a.Plain()}, address, min(a.size, 8), words)
	return value
}

func (a atomic) put(address *lang.Expr, value []*lang.Expr) {
	words, _ := a.words(false, nil, value)
	a.AccessWords(lang.Stmt{Op: lang.Store, Mode: a.Plain()}, address, min(a.size, 8), words)
}

func (a atomic) equal(x, y []*lang.Expr) *lang.Expr {
	difference := lang.Int(0)
	for i := range x {
		difference = anyOf(difference, program.Bits(asm.Xor(x[i], y[i]), 0, int64(min(a.size, 8))))
	}
	return a.Hold(asm.IsZero(difference))
}

func (a atomic) compareExchange(place *lang.Expr, value []*lang.Expr) []*lang.Expr {
	s := lang.Stmt{Op: lang.CAS, Mode: a.order(lang.CAS)}
	s.FailMode = a.order(lang.Load)
	expected := a.get(place)
	old := a.access(s, expected, value)
	swapped := a.equal(old, expected)
	a.Choose(swapped, func() {}, func() { a.put(place, old) })
	return []*lang.Expr{swapped}
}

// update does the operation that LLVM's atomicrmw has a name for, and gives what was there.
func (a atomic) update(name string, operand []*lang.Expr, mode lang.Mode) []*lang.Expr {
	if name == "nand" {
		return a.retry(mode, func(old []*lang.Expr) []*lang.Expr { return combined(name, old, operand) })
	}
	if name == "sub" {
		operand = combined(name, []*lang.Expr{lang.Int(0), lang.Int(0)}[:len(operand)], operand)
	}
	return a.access(lang.Stmt{Op: irUpdates[name].Op, Mode: mode}, nil, operand)
}

// retry makes an update that programs have no statement for. Any execution of it is one of this loop
// in which the first load reads what the compare-and-swap does.
func (a atomic) retry(mode lang.Mode, change func(old []*lang.Expr) []*lang.Expr) []*lang.Expr {
	again := a.NewLabel()
	a.Label(again)
	old := a.access(lang.Stmt{Op: lang.Load, Mode: lang.Rlx}, nil, nil)
	found := a.access(lang.Stmt{Op: lang.CAS, Mode: mode, FailMode: lang.Rlx}, old, change(old))
	a.Jump(program.Not(a.equal(found, old)), again)
	return found
}

// combined is an operation on numbers of one word or of two.
func combined(name string, a, b []*lang.Expr) (result []*lang.Expr) {
	if name == "add" || name == "sub" {
		op := irOperators[name]
		result = []*lang.Expr{lang.Binary(op, a[0], b[0])}
		carry := map[string]*lang.Expr{"add": program.Below(result[0], a[0]), "sub": program.Below(a[0], b[0])}[name]
		if len(a) > 1 {
			result = append(result, lang.Binary(op, lang.Binary(op, a[1], b[1]), carry))
		}
		return result
	}
	for i := range a {
		if name == "nand" {
			result = append(result, asm.Inverted(asm.And(a[i], b[i])))
		} else {
			result = append(result, lang.Binary(irOperators[name], a[i], b[i]))
		}
	}
	return result
}
