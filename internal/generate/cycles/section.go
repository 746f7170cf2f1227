package cycles

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A section is two instructions that must come as a pair: those of a spinlock, or two whose tags end in "lock" and "unlock".
type section struct{ opens, closes lang.Stmt }

// The locations that sections have.
var locks = []string{"l", "m"}

const srcuStruct = "s"

func sectionsOf(instructions []lang.Stmt) (list []section) {
	for _, opens := range instructions {
		stem, isTagged := strings.CutSuffix(opens.Kind, "_lock")
		for _, closes := range instructions {
			isSpinlock := opens.Mode == lang.Spin && opens.Op.RMW() && closes.Mode == lang.Spin && closes.Op == lang.Store
			if isSpinlock || isTagged && closes.Kind == stem+"_unlock" {
				list = append(list, section{opens, closes})
			}
		}
	}
	return list
}

// How often a thread has each number of sections, from 0. Two are needed for an unlock that a lock follows.
var sectionOdds = []int{25, 55, 20}

// How often, in a hundred:
const (
	otherKindShare = 10 // a section is not of the program's kind
	otherLockShare = 20 // it takes the second lock
	queryShare     = 6  // a thread asks whether the lock is held
)

// addSections puts some around runs of statements, one after another in each thread.
func (b *builder) addSections(p *lang.Program) {
	usual := pick(b, b.sections)
	for t, block := range p.Threads {
		cuts := make([]int, 2*b.weighted(sectionOdds))
		for i := range cuts {
			cuts[i] = b.intn(len(block) + 1)
		}
		slices.Sort(cuts)
		if len(cuts) == 2 && b.chance(50) { // the whole thread is the usual section
			cuts = []int{0, len(block)}
		}
		for i := len(cuts) - 2; i >= 0; i -= 2 {
			kind := usual
			if b.chance(otherKindShare) {
				kind = pick(b, b.sections)
			}
			block = slices.Concat(block[:cuts[i]], b.enclose(kind, block[cuts[i]:cuts[i+1]], "t"+strconv.Itoa(i)), block[cuts[i+1]:])
		}
		if usual.opens.Mode == lang.Spin && len(b.queries) > 0 && b.chance(queryShare) {
			query := pick(b, b.queries)
			query.Reg, query.Loc = "held", locks[0]
			block = slices.Insert(block, b.intn(len(block)+1), query)
		}
		p.Threads[t] = block
	}
}

// enclose may use a register.
func (b *builder) enclose(c section, body []lang.Stmt, reg string) []lang.Stmt {
	switch {
	case c.opens.Mode == lang.Spin:
		c.opens.Loc = locks[0]
		if b.chance(otherLockShare) {
			c.opens.Loc = locks[1]
		}
		c.opens.Value, c.closes.Value = lang.Int(0), lang.Int(0)
	case c.opens.Op == lang.Load: // the unlock gives back what the lock gave
		c.opens.Loc, c.opens.Reg = srcuStruct, reg
		c.closes.Value = lang.Reg(reg)
	}
	c.closes.Loc = c.opens.Loc
	rest := append(slices.Clip(body), c.closes)
	if c.opens.Op == lang.CAS { // it may fail
		c.opens.Reg, c.opens.Expected = reg, lang.Int(0)
		rest = []lang.Stmt{{Op: lang.If, Value: lang.Reg(reg), Body: rest}}
	}
	return append([]lang.Stmt{c.opens}, rest...)
}
