package asm

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// SVE is read for its shortest vectors, which are the registers of Advanced SIMD. A predicate has a
// bit for each of their bytes, and a lane is active if the bit of its lowest byte is set.
const sveBytes = 16

// A predicate is an operand such as p1.s or p1/z.
type predicate struct {
	reg string
	// size is that of its lanes, or 0.
	size int
	// clears says that the lanes which are not active become 0.
	clears bool
}

var armPredicate = textfile.Pattern(`^p(\d|1[0-5])(?:\.([bhsd]))?$`)

func (a arm) atPredicate() bool {
	return strings.HasPrefix(a.Tok.Text, "p") && armPredicate().MatchString(a.Tok.Text)
}

func (a arm) predicate() (p predicate) {
	parts := armPredicate().FindStringSubmatch(a.Tok.Text)
	if parts == nil {
		a.Expected("a predicate")
	}
	a.Next()
	p.reg, p.size = "_p"+parts[1], armLaneSizes[parts[2]]
	p.clears = a.Accept("/") && strings.EqualFold(a.word("z or m"), "z")
	return p
}

func (a arm) nextPredicate() predicate {
	a.comma()
	return a.predicate()
}

func (p predicate) bits() *lang.Expr { return lang.Reg(p.reg) }

// active has a test for each lane of some size.
func (p predicate) active(size int) lanes {
	return each(sveBytes/size, func(i int) *lang.Expr { return Bit(p.bits(), lang.Int(int64(i*size))) })
}

// firstLanes is the predicate with so many lanes active.
func firstLanes(count, size int) (bits int64) {
	for i := range count {
		bits |= 1 << (i * size)
	}
	return bits
}

// sveConditions has the other names of the conditions.
var sveConditions = table("none=eq any=ne nlast=hs last=lo first=mi nfrst=pl pmore=hi plast=ls tcont=ge tstop=lt")

// testPredicate sets the flags: whether the first active lane is true, whether none is, and whether the last is.
func (a arm) testPredicate(active, result *lang.Expr) {
	active = a.hold(active)
	result = a.hold(And(active, result))
	first := program.Not(IsZero(And(result, negated(active)))) // of the active bits, the negation keeps only the lowest
	a.setFlag(zeroFlag, IsZero(result))
	a.setFlag(signFlag, first)
	a.setFlag(lessFlag, first)
	a.setFlag(overflowFlag, lang.Int(0))
	a.setFlag(belowFlag, lang.Binary(lang.Gt, result, Xor(active, result))) // only if it has the highest bit
}

// pattern reads any ", vl4" or its like, and gives how many lanes of some size that stands for.
func (a arm) pattern(size int) int {
	all := sveBytes / size
	if !a.Accept(",") {
		return all
	}
	word := strings.ToLower(a.word("a pattern"))
	count, err := strconv.Atoi(strings.TrimLeft(word, "vlmu"))
	switch {
	case word == "all", word == "pow2":
		return all
	case word == "mul3", word == "mul4":
		return all - all%count
	case err != nil || !strings.HasPrefix(word, "vl"):
		a.refuse("the pattern %s is not supported", word)
	case count > all:
		return 0
	}
	return count
}

var (
	sveCounts = []string{"cnt", "inc", "dec", "uqdec"}
	sveUnits  = map[string]int64{"rdvl": sveBytes, "addvl": sveBytes, "addpl": sveBytes / 8}
)

// sveSizes has the letters by which a mnemonic gives a size.
var sveSizes = map[string]int{"b": 1, "h": 2, "w": 4, "d": 8}

// lengths computes with the length of a vector.
func (a arm) lengths(mnemonic string) bool {
	if unit := sveUnits[mnemonic]; unit != 0 {
		to, from := a.reg(), lang.Int(0)
		if mnemonic != "rdvl" {
			from = a.nextValue()
		}
		a.write(to, add(from, lang.Int(unit*a.nextImmediate())))
		return true
	}
	last := len(mnemonic) - 1
	stem, size := mnemonic[:last], sveSizes[mnemonic[last:]]
	if size == 0 || !slices.Contains(sveCounts, stem) {
		return false
	}
	to := a.sveOperand()
	count := int64(a.pattern(size))
	if a.Accept(",") {
		a.Expect("mul")
		count *= a.immediate()
	}
	if to.size == 0 {
		a.refuse("%s takes a register", mnemonic)
	}
	old := to.lanes()
	a.put(to, each(len(old), func(i int) *lang.Expr {
		less := lang.Binary(lang.Sub, old[i], lang.Int(count))
		return map[string]*lang.Expr{
			"cnt": lang.Int(count), "inc": add(old[i], lang.Int(count)), "dec": less,
			"uqdec": program.Select(program.Below(old[i], lang.Int(count)), lang.Int(0), less),
		}[stem]
	}))
	return true
}

var (
	sveWhiles      = table("whilelo=ltu whilelt=lt whilels=leu whilele=le")
	sveLogic       = table("and orr=or eor=xor bic=andn orn nor nand")
	sveComparisons = table(`cmpeq=eq cmpne=ne cmpgt=gt cmpge=ge cmplt=lt cmple=le cmphi=gtu cmphs=geu cmplo=ltu cmpls=leu
		fcmeq=foeq fcmne=fune fcmgt=fogt fcmge=foge fcmlt=folt fcmle=fole fcmuo=funo`)
)

// intoPredicate is for an instruction whose first operand is one.
func (a arm) intoPredicate(mnemonic string) bool {
	to := a.predicate()
	size := max(to.size, 1)
	every := lang.Int(firstLanes(sveBytes/size, size))
	var result *lang.Expr
	switch {
	case mnemonic == "ldr", mnemonic == "str":
		address := a.sveAddress(sveBytes / 8)
		if mnemonic == "str" {
			a.storeLanes(lang.Rlx, address, 1, lanes{to.bits(), lang.Binary(lang.Shr, to.bits(), lang.Int(8))})
			return true
		}
		result = a.packed(1, a.loadLanes(lang.Rlx, address, 1, 2))[0]
	case mnemonic == "ptest":
		a.testPredicate(to.bits(), a.nextPredicate().bits())
		return true
	case mnemonic == "pfalse":
		result = lang.Int(0)
	case mnemonic == "ptrue":
		result = lang.Int(firstLanes(a.pattern(size), size))
	case mnemonic == "punpklo", mnemonic == "punpkhi":
		result = a.maskOf(a.nextPredicate().active(1)[8*strings.Count(mnemonic, "hi"):][:8], 2)
	case sveWhiles[mnemonic] != "":
		result = a.maskOf(a.while(sveWhiles[mnemonic], size), size)
		a.testPredicate(every, result)
	case sveComparisons[mnemonic] != "":
		active := a.hold(And(a.nextPredicate().bits(), every))
		result = a.hold(And(active, a.maskOf(a.compareLanes(mnemonic, size), size)))
		if mnemonic[0] != 'f' {
			a.testPredicate(active, result)
		}
	default:
		result = a.predicateLogic(mnemonic)
	}
	if result != nil {
		a.assign(to.reg, result)
	}
	return result != nil
}

// while counts up from a register, for as long as a test against another holds.
func (a arm) while(test string, size int) lanes {
	from, limit := a.nextReg(), a.nextValue()
	holds := lang.Int(1)
	return each(sveBytes/size, func(i int) *lang.Expr {
		count := program.Bits(add(valueOf(from.name), lang.Int(int64(i))), 0, int64(from.size))
		holds = a.hold(And(holds, laneTest(test, count, program.Bits(limit, 0, int64(from.size)), from.size)))
		return holds
	})
}

func (a arm) compareLanes(mnemonic string, size int) lanes {
	a.comma()
	n := neon{arm: a, name: mnemonic, to: a.sveOperand()}
	a.comma()
	n.from = []neonOperand{a.sveOperand()}
	if n.to.size != size || n.from[0].size != size && n.from[0].number == "" {
		a.refuse("the operands of %s have different sizes", mnemonic)
	}
	x, y := n.to.lanes(), n.get(0)
	return each(len(x), func(i int) *lang.Expr {
		return laneTest(sveComparisons[mnemonic], x[i], program.Bits(y[i], 0, int64(size)), size)
	})
}

// predicateLogic gives the result of an operation on predicates, or nil.
func (a arm) predicateLogic(mnemonic string) *lang.Expr {
	name, setsFlags := strings.CutSuffix(mnemonic, "s")
	if sveLogic[name] == "" && !among(name, "mov not sel") {
		return nil
	}
	var operands []predicate
	for a.Is(",") {
		operands = append(operands, a.nextPredicate())
	}
	var result *lang.Expr
	switch n := len(operands); {
	case n == 1 && name == "mov":
		result = operands[0].bits()
	case n == 2 && name == "mov" && operands[0].clears:
		result = And(operands[0].bits(), operands[1].bits())
	case n == 2 && name == "not":
		result = And(operands[0].bits(), Inverted(operands[1].bits()))
	case n == 3 && name == "sel":
		result = blended(operands[0].bits(), operands[1].bits(), operands[2].bits())
	case n == 3 && sveLogic[name] != "":
		result = And(operands[0].bits(), laneOperation(sveLogic[name])(operands[1].bits(), operands[2].bits(), 2))
	default:
		return nil
	}
	if setsFlags {
		a.testPredicate(operands[0].bits(), result)
	}
	return result
}
