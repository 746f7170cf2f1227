package asm

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A neonOperand is one of an instruction of Advanced SIMD or of floating point: some lanes of a vector
// register, a general register, or a number.
type neonOperand struct {
	vector vector
	// It has count lanes of a size, from the first.
	size, count, first int
	indexed            bool
	general            *armOperand
	// number is as it was written.
	number string
}

var (
	armLaneSizes = map[string]int{"b": 1, "h": 2, "s": 4, "d": 8, "q": 16}
	armVector    = textfile.Pattern(`^(?:v(\d\d?)\.(|1|2|4|8|16)([bhsd])|([bhsdq])(\d\d?))$`)
)

func (a arm) namesVector() bool {
	return a.variable == nil && a.mayHave("vbhsdqVBHSDQ") && slices.ContainsFunc(a.ahead(), func(token string) bool {
		return len(token) > 1 && token[1] <= '9' && strings.IndexByte("vbhsdq", token[0]) >= 0 && armVector().MatchString(token)
	})
}

// vectorOperand reads one such as v1.4s, v1.s[2] or s1.
func (a arm) vectorOperand() (o neonOperand) {
	parts := armVector().FindStringSubmatch(strings.ToLower(a.Tok.Text))
	if parts == nil {
		a.Expected("a vector register")
	}
	a.Next()
	o.vector, o.size = vector("v"+parts[1]+parts[5]), armLaneSizes[parts[3]+parts[4]]
	o.count, _ = strconv.Atoi(parts[2])
	o.count = max(o.count, 1)
	if o.size*o.count > 16 {
		a.refuse("a vector register has 16 bytes")
	}
	a.laneIndex(&o)
	return o
}

func (a arm) laneIndex(o *neonOperand) {
	if a.Accept("[") {
		o.count, o.indexed = 1, true
		o.first = a.index(a.integer(), 16/o.size)
		a.Expect("]")
	}
}

// vectorList reads one such as {v0.4s, v1.4s}, {v0.4s - v3.4s} or {v0.s}[1].
func (a arm) vectorList(operand func() neonOperand) (list []neonOperand) {
	a.Expect("{")
	for more := true; more; more = a.Accept(",") {
		list = append(list, operand())
	}
	if a.Accept("-") {
		last := operand()
		for o := list[0]; o.vector != last.vector && len(list) <= 4; list = append(list, o) {
			n, _ := strconv.Atoi(string(o.vector[1:]))
			o.vector = vector("v" + strconv.Itoa((n+1)%32))
		}
	}
	a.Expect("}")
	a.laneIndex(&list[0])
	for i, o := range list {
		list[i] = list[0]
		list[i].vector = o.vector
	}
	return list
}

func (o neonOperand) bytes() int { return o.size * o.count }

// lanes gives those that it names.
func (o neonOperand) lanes() lanes {
	if o.general != nil {
		return lanes{program.Bits(valueOf(o.general.name), 0, int64(o.size))}
	}
	return o.vector.lanes(o.size, o.first+o.count)[o.first:]
}

// put writes them. Unless it is one lane, the rest of the register is cleared.
func (a arm) put(o neonOperand, list lanes) {
	switch {
	case o.general != nil:
		a.write(*o.general, list[0])
	case o.indexed:
		a.setLane(o.vector, o.size, o.first, list[0])
	default:
		a.setLanes(o.vector, o.size, list, 2)
	}
}

var armVectorAccesses = map[string]lang.Stmt{
	"ldr": {Op: lang.Load, Mode: lang.Rlx}, "ldur": {Op: lang.Load, Mode: lang.Rlx}, "ldp": {Op: lang.Load, Mode: lang.Rlx},
	"str": {Op: lang.Store, Mode: lang.Rlx}, "stur": {Op: lang.Store, Mode: lang.Rlx}, "stp": {Op: lang.Store, Mode: lang.Rlx}, "stnp": {Op: lang.Store, Mode: lang.Rlx},
	"ldapur": {Op: lang.Load, Mode: lang.AcqPC}, "stlur": {Op: lang.Store, Mode: lang.Rel},
}

var armStructures = textfile.Pattern(`^(ld|st)([1-4])(r?)$`)

func (a arm) vectorMemory(mnemonic string) bool {
	s, whole := armVectorAccesses[mnemonic]
	parts := armStructures().FindStringSubmatch(mnemonic)
	switch {
	case whole:
		a.wholeRegisters(s)
	case parts != nil:
		a.structures(parts[1] == "ld", lang.Rlx, int(parts[2][0]-'0'), parts[3] != "")
	case mnemonic == "ldap1":
		a.structures(true, lang.AcqPC, 1, false)
	case mnemonic == "stl1":
		a.structures(false, lang.Rel, 1, false)
	default:
		return false
	}
	return true
}

// wholeRegisters loads or stores one, or a pair.
func (a arm) wholeRegisters(s lang.Stmt) {
	list := []neonOperand{a.vectorOperand()}
	if a.Peek().Text != "[" {
		a.comma()
		list = append(list, a.vectorOperand())
	}
	address, update := a.address()
	for i, o := range list {
		at := add(address, lang.Int(int64(i*o.bytes())))
		if s.Op == lang.Load {
			a.loadVector(o.vector, s.Mode, at, o.bytes(), 2)
		} else {
			a.storeVector(o.vector, s.Mode, at, o.bytes())
		}
	}
	update()
}

// structures is for ld1 to st4. With several members, the registers take an element each in turn.
// Each element is an access of its own.
func (a arm) structures(loads bool, mode lang.Mode, members int, replicates bool) {
	list := a.vectorList(a.vectorOperand)
	address, update := a.address()
	size, count := list[0].size, list[0].count
	if size > 8 || members > 1 && members != len(list) {
		a.refuse("this list of registers does not fit the instruction")
	}
	if replicates {
		count = 1
	}
	place := func(register, lane int) int { return register*count + lane }
	if members > 1 {
		place = func(register, lane int) int { return lane*members + register }
	}
	memory := make(lanes, len(list)*count)
	if loads {
		memory = a.loadLanes(mode, address, size, len(memory))
	}
	for r, o := range list {
		if loads {
			a.put(o, each(o.count, func(i int) *lang.Expr { return memory[place(r, i%count)] }))
			continue
		}
		for i, e := range o.lanes() {
			memory[place(r, i%count)] = e
		}
	}
	if !loads {
		a.storeLanes(mode, address, size, memory)
	}
	update()
}
