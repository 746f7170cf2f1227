package asm

import (
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// The vector extension is read for the shortest registers that the file allows. vsetvli gives all
// the lanes that fit, and a lane that an instruction may spoil is left as it was.

// A vectorState is what vsetvli sets.
type vectorState struct {
	// element is the size of a lane, and most the lanes in a group of registers.
	element, most int64
	// length is how many of them count, or Varies.
	length int64
}

// These registers hold it. The vector registers lie end to end in one, so that a group is a run of lanes.
const (
	vectorType          = "_vtype"
	vectorLength        = "_vl"
	vectorFile   vector = "v"
)

// An rvv is one of its instructions, whose operands have been read.
type rvv struct {
	riscv
	// name is without its "v", and form is what follows the dot.
	name, form string
	operands   []string
	// masked says that it changes only the lanes whose bit is set in v0.
	masked bool
	// It works on count lanes of a size, of which only the first _vl count if that varies.
	size, count, most int
	varies            bool
}

func (v riscv) vectorBytes() int {
	const least, limit = 16, 64
	if v.unit.VectorBytes > limit {
		v.refuse("vector registers are over the limit of %d bytes", limit)
	}
	return max(v.unit.VectorBytes, least)
}

func (v riscv) vector(mnemonic string) bool {
	if v.linked == nil || mnemonic[0] != 'v' && mnemonic != "csrr" || v.atEnd() {
		return false
	}
	r := rvv{riscv: v}
	r.name, r.form, _ = strings.Cut(mnemonic[1:], ".")
	for more := true; more; more = v.Accept(",") {
		r.operands = append(r.operands, v.rawOperand())
	}
	r.masked = r.operands[len(r.operands)-1] == "v0.t"
	if r.masked {
		r.operands = r.operands[:len(r.operands)-1]
	}
	switch {
	case mnemonic == "csrr" && r.text(1) == "vlenb":
		v.assign(r.scalarRegister(0), lang.Int(int64(v.vectorBytes())))
	case r.name == "setvli", r.name == "setivli":
		r.configure()
	case !r.wholeRegisters():
		const base = 1 << 8
		kind := v.linked.Constant(lang.Reg(vectorType), v.last.most*base+v.last.element, "the type of a vector")
		length := v.linked.Guess(lang.Reg(vectorLength), v.last.length)
		if kind == 0 {
			v.refuse("no vsetvli comes before this")
		}
		r.size, r.most = int(kind%base), int(kind/base)
		r.count, r.varies = min(int(length), r.most), length == Varies
		if r.varies {
			r.count = r.most
		}
		return r.memory() || r.move() || r.slide() || r.arithmetic() || r.reduce() || r.onMasks()
	}
	return true
}

var (
	riscvElements = map[string]int64{"e8": 1, "e16": 2, "e32": 4, "e64": 8}
	riscvEighths  = map[string]int64{"mf8": 1, "mf4": 2, "mf2": 4, "m1": 8, "m2": 16, "m4": 32, "m8": 64}
)

func (r rvv) configure() {
	element, eighths := riscvElements[r.text(2)], riscvEighths[r.text(3)]
	if element == 0 || eighths < element {
		r.refuse("this type of vector is not supported")
	}
	most := eighths * int64(r.vectorBytes()) / 8 / element
	to, wanted := r.scalarRegister(0), r.scalar(1)
	r.last.element, r.last.most = element, most
	r.assign(vectorType, lang.Int(most<<8+element))
	switch {
	case r.name == "setivli":
		r.last.length = min(wanted.Value, most)
		r.assign(vectorLength, lang.Int(r.last.length))
	case wanted.Op != lang.Const:
		r.last.length = most
		r.assign(vectorLength, laneOperation("minu")(wanted, lang.Int(most), 8))
	case to != "":
		r.last.length = most
		r.assign(vectorLength, lang.Int(most))
	}
	r.assign(to, lang.Reg(vectorLength))
}

func (r rvv) text(i int) string {
	if i >= len(r.operands) {
		r.refuse("v%s takes more operands", r.name)
	}
	return r.operands[i]
}

// scalarRegister gives an operand that is a general register or one for floating point, in brackets or not.
func (r rvv) scalarRegister(i int) string {
	outer := r.Scanner
	defer func() { r.Scanner = outer }()
	r.Scanner = textfile.NewScanner(&textfile.File{Text: strings.Trim(strings.TrimPrefix(r.text(i), "0("), "()")}, usualSyntax, 0)
	return r.anyReg()
}

// scalar gives the value of that, or of a number.
func (r rvv) scalar(i int) *lang.Expr {
	if text := r.text(i); text[0] == '-' || text[0] >= '0' && text[0] <= '9' && !strings.Contains(text, "(") {
		return lang.Int(r.parsed(text))
	}
	return valueOf(r.scalarRegister(i))
}

// first gives the lane of the file at which an operand starts.
func (r rvv) first(i, size int) int {
	n, ok := numberedRegister(r.text(i), "v", 32)
	if !ok {
		r.refuse("expected a vector register, found %s", r.text(i))
	}
	if size < 1 || size > 8 {
		r.refuse("lanes of %d bytes are not supported", size)
	}
	return n * r.vectorBytes() / size
}

// some gives so many lanes of an operand. A scalar is in them all.
func (r rvv) some(i, size, count int) lanes {
	if r.text(i)[0] != 'v' {
		return repeated(program.Bits(r.scalar(i), 0, int64(size)), count)
	}
	first := r.first(i, size)
	return each(count, func(n int) *lang.Expr { return vectorFile.lane(size, first+n) })
}

func (r rvv) get(i, size int) lanes { return r.some(i, size, r.count) }

// bitsOf gives those of the mask that starts at a word of the file.
func (r rvv) bitsOf(word int) lanes {
	return each(r.count, func(n int) *lang.Expr { return Bit(lang.Reg(vectorFile.word(word+n/64)), lang.Int(int64(n%64))) })
}

// active gives the test that each lane counts, or nil if they all do.
func (r rvv) active() (tests lanes) {
	if r.masked {
		tests = r.bitsOf(0)
	}
	if !r.varies {
		return tests
	}
	return each(r.count, func(n int) *lang.Expr {
		within := lang.Binary(lang.Lt, lang.Int(int64(n)), lang.Reg(vectorLength))
		if r.masked {
			return And(within, tests[n])
		}
		return within
	})
}

// merged gives the new value of each lane that counts, and the old one of any other.
func (r rvv) merged(list, old lanes) lanes {
	tests := r.active()
	if tests == nil {
		return list
	}
	return each(len(list), func(n int) *lang.Expr { return program.Select(tests[n], list[n], old[n]) })
}

func (r rvv) put(size int, list lanes) {
	r.setSome(vectorFile, size, r.first(0, size), r.merged(list, r.get(0, size)))
}

func (r rvv) each(size int, lane func(n int) *lang.Expr) { r.put(size, each(r.count, lane)) }

// putMask writes the lowest bit of each lane.
func (r rvv) putMask(list lanes) {
	first := r.first(0, 8)
	list = r.merged(each(len(list), func(n int) *lang.Expr { return And(list[n], lang.Int(1)) }), r.bitsOf(first))
	words := each((len(list)+63)/64, func(w int) *lang.Expr {
		part := list[64*w : min(64*w+64, len(list))]
		word := And(lang.Reg(vectorFile.word(first+w)), lang.Int(^lowBits(int64(len(part))).Value))
		for n, bit := range part {
			word = Or(word, lang.Binary(lang.Shl, bit, lang.Int(int64(n))))
		}
		return word
	})
	r.setSome(vectorFile, 8, first, words)
}

var (
	riscvWhole  = textfile.Pattern(`^(mv|l|s)([1248])r(e\d+)?$`)
	riscvAccess = textfile.Pattern(`^([ls])(s|[uo]x)?(?:seg([2-8]))?ei?(8|16|32|64)$`)
)

// wholeRegisters moves, loads or stores them, whatever vsetvli has said.
func (r rvv) wholeRegisters() bool {
	parts := riscvWhole().FindStringSubmatch(r.name)
	if parts == nil {
		return false
	}
	switch words := int(parts[2][0]-'0') * r.vectorBytes() / 8; parts[1] {
	case "mv":
		r.setSome(vectorFile, 8, r.first(0, 8), r.some(1, 8, words))
	case "l":
		r.setSome(vectorFile, 8, r.first(0, 8), r.loadRun(r.scalar(1), 8, words))
	default:
		r.storeRun(r.scalar(1), 8, r.some(0, 8, words))
	}
	return true
}

// maxRun is the most lanes that are made one statement.
const maxRun = 32

func (r rvv) loadRun(address *lang.Expr, size, count int) (list lanes) {
	for len(list) < count {
		list = append(list, r.loadLanes(lang.Rlx, add(address, lang.Int(int64(len(list)*size))), size, min(count-len(list), maxRun))...)
	}
	return list
}

func (r rvv) storeRun(address *lang.Expr, size int, list lanes) {
	for n := 0; n < len(list); n += maxRun {
		r.storeLanes(lang.Rlx, add(address, lang.Int(int64(n*size))), size, list[n:min(n+maxRun, len(list))])
	}
}

// memory loads or stores elements: one after another, a stride apart, or at offsets. Each may have several
// fields, which go to groups of registers in turn.
func (r rvv) memory() bool {
	if r.name == "lm" || r.name == "sm" {
		r.name, r.count = r.name[:1]+"e8", (r.count+7)/8
		if r.varies {
			r.refuse("a mask in memory needs a length that is constant")
		}
	}
	parts := riscvAccess().FindStringSubmatch(r.name)
	if parts == nil {
		return false
	}
	loads, base := parts[1] == "l", r.scalar(1)
	fields, size := 1, int(riscvElements["e"+parts[4]])
	if parts[3] != "" {
		fields, _ = strconv.Atoi(parts[3])
	}
	offsets := each(r.count, func(n int) *lang.Expr { return lang.Int(int64(n * fields * size)) })
	switch parts[2] {
	case "":
	case "s":
		offsets = each(r.count, func(n int) *lang.Expr { return lang.Binary(lang.Mul, r.scalar(2), lang.Int(int64(n))) })
	default:
		offsets, size = r.get(2, size), r.size
	}
	first, tests := r.first(0, size), r.active()
	if parts[2] == "" && fields == 1 && tests == nil {
		if loads {
			r.put(size, r.loadRun(base, size, r.count))
		} else {
			r.storeRun(base, size, r.get(0, size))
		}
		return true
	}
	for field := range fields {
		start := first + field*max(r.most, r.vectorBytes()/size)
		list := each(r.count, func(n int) *lang.Expr { return vectorFile.lane(size, start+n) })
		for n := range list {
			test, address := lanes{lang.Int(1)}, add(add(base, offsets[n]), lang.Int(int64(field*size)))
			if tests != nil {
				test = tests[n:][:1]
			}
			if loads {
				list[n] = r.loadMasked(lang.Rlx, address, size, test, list[n:])[0]
			} else {
				r.storeMasked(lang.Rlx, address, size, test, list[n:])
			}
		}
		if loads {
			r.setSome(vectorFile, size, start, list)
		}
	}
	return true
}
