package asm

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A vector register is kept as registers of eight bytes, from the lowest. An instruction takes it
// apart into lanes, computes on those, and puts it together again. In memory it is a vector of
// words, in no order among themselves: no architecture promises more of an ordinary one.

// A vector is the name of such a register.
type vector string

// lanes are the elements of one, from the lowest. Each has zeros above its bytes.
type lanes = []*lang.Expr

func (v vector) word(i int) string { return "_" + string(v) + "_" + strconv.Itoa(i) }

// lane gives one of some size.
func (v vector) lane(size, i int) *lang.Expr {
	return program.Bits(lang.Reg(v.word(i*size/8)), int64(i*size%8), int64(size))
}

// lanes gives the first so many.
func (v vector) lanes(size, count int) lanes {
	return each(count, func(i int) *lang.Expr { return v.lane(size, i) })
}

func each(count int, lane func(i int) *lang.Expr) (list lanes) {
	for i := range count {
		list = append(list, lane(i))
	}
	return list
}

func repeated(e *lang.Expr, count int) lanes { return slices.Repeat(lanes{e}, count) }

// interleaved takes a lane of each in turn.
func interleaved(a, b lanes) lanes {
	return each(2*len(a), func(i int) *lang.Expr { return []lanes{a, b}[i%2][i/2] })
}

// packed joins lanes into words. Those are held, since the register that gets them may be an operand too.
func (t *Thread) packed(size int, list lanes) (words lanes) {
	for part := range slices.Chunk(list, 8/size) {
		word := program.Bits(part[0], 0, int64(size))
		for i, e := range part[1:] {
			word = Or(word, lang.Binary(lang.Shl, program.Bits(e, 0, int64(size)), lang.Int(int64(8*size*(i+1)))))
		}
		words = append(words, t.hold(word))
	}
	return words
}

// setLanes writes lanes from the bottom of a register, and zeros from there up to so many words.
func (t *Thread) setLanes(v vector, size int, list lanes, words int) {
	packed := t.packed(size, list)
	for i, word := range append(packed, repeated(lang.Int(0), max(words-len(packed), 0))...) {
		t.assign(v.word(i), word)
	}
}

// setLane writes one, and leaves the others.
func (t *Thread) setLane(v vector, size, i int, e *lang.Expr) {
	word := v.word(i * size / 8)
	if size < 8 {
		e = inserted(lang.Reg(word), e, int64(i*size%8*8), int64(8*size))
	}
	t.assign(word, e)
}

// loadLanes reads so many elements that lie one after another.
func (t *Thread) loadLanes(mode lang.Mode, address *lang.Expr, size, count int) (list lanes) {
	words := make([]lang.Word, count)
	for i := range words {
		words[i].Reg = t.temporary()
		list = append(list, lang.Reg(words[i].Reg))
	}
	t.accessWords(lang.Stmt{Op: lang.Load, Mode: mode}, address, size, words)
	return list
}

// storeLanes writes them.
func (t *Thread) storeLanes(mode lang.Mode, address *lang.Expr, size int, list lanes) {
	words := make([]lang.Word, len(list))
	for i, e := range list {
		words[i].Value = e
	}
	t.accessWords(lang.Stmt{Op: lang.Store, Mode: mode}, address, size, words)
}

// loadVector fills so many bytes of a register, and clears the rest of so many words.
func (t *Thread) loadVector(v vector, mode lang.Mode, address *lang.Expr, bytes, words int) {
	t.setLanes(v, 8, t.loadLanes(mode, address, min(bytes, 8), (bytes+7)/8), words)
}

func (t *Thread) storeVector(v vector, mode lang.Mode, address *lang.Expr, bytes int) {
	t.storeLanes(mode, address, min(bytes, 8), v.lanes(8, (bytes+7)/8))
}

// storeMasked writes each lane whose test holds, and no other byte.
func (t *Thread) storeMasked(mode lang.Mode, address *lang.Expr, size int, tests, list lanes) {
	for i, test := range tests {
		t.choose(test, func() { t.storeLanes(mode, add(address, lang.Int(int64(i*size))), size, list[i:i+1]) }, func() {})
	}
}

// loadMasked reads each lane whose test holds, and gives any other as it is in a list.
func (t *Thread) loadMasked(mode lang.Mode, address *lang.Expr, size int, tests, others lanes) lanes {
	return each(len(tests), func(i int) *lang.Expr {
		reg := t.temporary()
		t.choose(tests[i],
			func() { t.assign(reg, t.loadLanes(mode, add(address, lang.Int(int64(i*size))), size, 1)[0]) },
			func() { t.assign(reg, others[i]) })
		return lang.Reg(reg)
	})
}

// picked gives the lane that an index names, or 0 if there is none.
func (t *Thread) picked(list lanes, index *lang.Expr) *lang.Expr {
	e := lang.Int(0)
	if program.IsConstant(index) {
		return append(slices.Clip(list), e)[min(uint64(index.Eval(nil)), uint64(len(list)))]
	}
	index = t.hold(index)
	for i, lane := range list {
		e = Or(e, lang.Binary(lang.Mul, lang.Binary(lang.Eq, index, lang.Int(int64(i))), lane))
	}
	return t.hold(e)
}

// blended takes the bits of yes where a mask has them, and the others of no.
func blended(mask, yes, no *lang.Expr) *lang.Expr { return Or(And(yes, mask), And(no, Inverted(mask))) }

func signedLane(e *lang.Expr, size int) *lang.Expr { return program.Sized(size, true).Wrap(e) }

// saturated gives the nearest number to a signed one that a type has.
func (t *Thread) saturated(e *lang.Expr, to lang.Width) *lang.Expr {
	least, most := int64(0), lowBits(int64(to.Bits())).Value
	if to.Signed() {
		least, most = -(most+1)/2, most/2
	}
	e = t.hold(e)
	e = t.hold(program.Select(lang.Binary(lang.Lt, e, lang.Int(least)), lang.Int(least), e))
	return program.Select(lang.Binary(lang.Gt, e, lang.Int(most)), lang.Int(most), e)
}

// A laneOp combines two lanes of some size. What it gives may have anything above that.
type laneOp func(a, b *lang.Expr, size int) *lang.Expr

func (op laneOp) over(a, b lanes, size int) lanes {
	return each(len(a), func(i int) *lang.Expr { return op(a[i], b[i], size) })
}

// laneTest compares two lanes by a name such as "eq", "lt" or "ltu", or by one of LLVM's for floats
// after an "f". It gives 0 or 1, or nil for any other name.
func laneTest(name string, a, b *lang.Expr, size int) *lang.Expr {
	if name != "" && name[0] == 'f' {
		return program.FloatTest(name[1:], a, b, size)
	}
	switch op := riscvComparisons[name[:min(2, len(name))]]; {
	case op != lang.Const && len(name) == 2:
		return lang.Binary(op, signedLane(a, size), signedLane(b, size))
	case op != lang.Const && name[2:] == "u":
		flipped := program.Below(a, b)
		return lang.Binary(op, flipped.X, flipped.Y)
	}
	return nil
}

// laneOperation gives the one of a name, or nil. A test gives all ones if it holds, and a shift
// by all the bits or more shifts them all out.
func laneOperation(name string) laneOp {
	simple := func(op lang.Operator) laneOp {
		return func(a, b *lang.Expr, _ int) *lang.Expr { return lang.Binary(op, a, b) }
	}
	chooses := func(test string) laneOp {
		return func(a, b *lang.Expr, size int) *lang.Expr { return program.Select(laneTest(test, a, b, size), a, b) }
	}
	within := func(count *lang.Expr, size int) *lang.Expr { return program.Below(count, lang.Int(int64(8*size))) }
	op := map[string]laneOp{
		"add": simple(lang.Add), "sub": simple(lang.Sub), "mul": simple(lang.Mul), "and": simple(lang.BitAnd), "or": simple(lang.BitOr), "xor": simple(lang.BitXor),
		"min": chooses("lt"), "max": chooses("gt"), "minu": chooses("ltu"), "maxu": chooses("gtu"), "fmin": chooses("folt"), "fmax": chooses("fogt"),
		"andn": func(a, b *lang.Expr, _ int) *lang.Expr { return And(a, Inverted(b)) },
		"orn":  func(a, b *lang.Expr, _ int) *lang.Expr { return Or(a, Inverted(b)) },
		"nor":  func(a, b *lang.Expr, _ int) *lang.Expr { return Inverted(Or(a, b)) },
		"nand": func(a, b *lang.Expr, _ int) *lang.Expr { return Inverted(And(a, b)) },
		"xnor": func(a, b *lang.Expr, _ int) *lang.Expr { return Inverted(Xor(a, b)) },
		"shl": func(a, b *lang.Expr, size int) *lang.Expr {
			return lang.Binary(lang.Mul, lang.Binary(lang.Shl, a, b), within(b, size))
		},
		"shr": func(a, b *lang.Expr, size int) *lang.Expr {
			return lang.Binary(lang.Mul, program.ShiftZeros(a, And(b, lang.Int(63))), within(b, size))
		},
		"sar": func(a, b *lang.Expr, size int) *lang.Expr {
			return lang.Binary(lang.Shr, signedLane(a, size), program.Select(within(b, size), b, lang.Int(63)))
		},
	}[name]
	switch zero := lang.Int(0); {
	case op != nil, name == "":
		return op
	case name[0] == 'f' && program.Float(name[1:], zero, zero, 8) != nil:
		return func(a, b *lang.Expr, size int) *lang.Expr { return program.Float(name[1:], a, b, size) }
	case laneTest(name, zero, zero, 8) != nil:
		return func(a, b *lang.Expr, size int) *lang.Expr { return negated(laneTest(name, a, b, size)) }
	}
	return nil
}

// table makes one from pairs such as "orr=or", with spaces between them. A lone word stands for itself.
func table(pairs string) map[string]string {
	entries := map[string]string{}
	for pair := range strings.FieldsSeq(pairs) {
		key, value, renamed := strings.Cut(pair, "=")
		if !renamed {
			value = key
		}
		entries[key] = value
	}
	return entries
}

// among reports whether a word is one of some, with spaces between them.
func among(word, words string) bool { return slices.Contains(strings.Fields(words), word) }

// index checks one that an instruction names.
func (t *Thread) index(n int64, limit int) int {
	if n < 0 || n >= int64(limit) {
		t.refuse("expected a number from 0 to %d, found %d", limit-1, n)
	}
	return int(n)
}

// fused is a*b + c, with the product negated or not, and c too.
func fused(a, b, c *lang.Expr, size int, negatesProduct, negatesAddend bool) *lang.Expr {
	if negatesProduct {
		a = program.Negated(a, size)
	}
	if negatesAddend {
		c = program.Negated(c, size)
	}
	return program.Fused(a, b, c, size)
}

var floatChanges = map[string]func(e *lang.Expr, size int) *lang.Expr{"fneg": program.Negated, "fabs": program.Absolute, "fsqrt": program.Root}

// setSome writes lanes from the first, and leaves the others.
func (t *Thread) setSome(v vector, size, first int, list lanes) {
	perWord := 8 / size
	start, end := first/perWord*perWord, (first+len(list)+perWord-1)/perWord*perWord
	packed := t.packed(size, each(end-start, func(i int) *lang.Expr {
		i += start
		if i >= first && i < first+len(list) {
			return list[i-first]
		}
		return v.lane(size, i)
	}))
	for i, word := range packed {
		t.assign(v.word(start/perWord+i), word)
	}
}
