package shrink

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// orderThreads sorts threads by what they do, with those that begin by writing
// first, as a figure would have them.
func orderThreads(p *lang.Program) *lang.Program {
	key := func(block []lang.Stmt) (text string) {
		lang.Walk(block, func(s *lang.Stmt) {
			if s.Op.Reads() {
				text += "~"
			}
			text += s.Mnemonic() + " "
		})
		return text
	}
	q := bare(p)
	slices.SortStableFunc(q.Threads, func(a, b []lang.Stmt) int { return cmp.Compare(key(a), key(b)) })
	return q
}

func rename(p *lang.Program) *lang.Program { return p.Rename(canonicalNames(p)) }

// canonicalNames calls locations x, y, z and registers a, b, c, as they appear.
// A name that none of the programs has stays as it is.
func canonicalNames(programs ...*lang.Program) func(lang.Name) string {
	names, counts := map[lang.Name]string{}, map[bool]int{}
	meet := func(n lang.Name) {
		letters := "abcdefghijklmno"
		if n.IsLocation() {
			letters = "xyzwvu"
			n.ID, _ = lang.SplitCell(n.ID)
		}
		if i := counts[n.IsLocation()]; n.ID != "" && names[n] == "" {
			names[n] = letters[:1] + strconv.Itoa(i)
			if i < len(letters) {
				names[n] = letters[i : i+1]
			}
			counts[n.IsLocation()]++
		}
	}
	for _, p := range programs {
		p.Walk(func(_ int, s *lang.Stmt) { meet(lang.Location(s.Loc)) })
		for _, n := range p.Names() {
			meet(n)
		}
		for _, o := range p.Objects {
			meet(lang.Location(o.Name))
		}
	}
	return func(n lang.Name) string {
		base, index := lang.SplitCell(n.ID)
		return lang.Cell(cmp.Or(names[lang.Name{Thread: n.Thread, ID: base}], base), index)
	}
}
