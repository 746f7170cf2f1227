package transform

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A site of promote is a location's first access: number Choice of its thread.
var promote = &law.Law{Name: "promote", Private: true, Promotes: func(s *lang.Stmt) bool { return !asmRMW(s) }, Bind: func(source, _ law.Accepts) law.Rewriter {
	var plantable []lang.Stmt
	for _, op := range []lang.Op{lang.Store, lang.Load, lang.Store, lang.FetchAdd, lang.CAS} {
		for _, m := range op.Modes() {
			if s := (lang.Stmt{Op: op, Mode: m, Loc: "0"}); source(op, m) && !asmRMW(&s) {
				plantable = append(plantable, s)
				if m.Asm() { // there are few assembly modes, and they are what the paper adds
					plantable = append(plantable, s, s)
				}
			}
		}
	}
	return law.Rewriter{
		Idle:  len(plantable) == 0,
		Plant: func(intn func(int) int) []lang.Stmt { return plantPrivate(plantable, intn) },
		Sites: func(p *lang.Program, planted bool, visit func(law.Site)) {
			privateLocations(p, planted, func(at law.Site) {
				if !usesPromoted(p, at, asmRMW) {
					visit(at)
				}
			})
		},
		Apply: promoteAt,
	}.SketchSites(privateLocations)
}}

func asmRMW(s *lang.Stmt) bool { return s.Op.RMW() && s.Mode == lang.TSO }

func plantPrivate(plantable []lang.Stmt, intn func(int) int) []lang.Stmt {
	block := make([]lang.Stmt, 1+intn(4)/3)
	for i := range block {
		s := &block[i]
		*s = plantable[intn(len(plantable))]
		if s.Op.Reads() {
			s.Reg = []string{"p", "p1"}[i]
		}
		if s.Op.Writes() {
			s.Value = lang.Int(int64(1 + i))
		}
		if s.Op.Compares() {
			s.Expected = lang.Int(int64(intn(2)))
		}
	}
	block[0].Planted = true
	return block
}

func privateLocations(p *lang.Program, planted bool, visit func(law.Site)) {
	for t, block := range p.Threads {
		n, seen := 0, make([]string, 0, 8)
		accesses(block, func(s *lang.Stmt) {
			if s.Addr == nil && (!planted || s.Planted) && !slices.Contains(seen, s.Loc) {
				seen = append(seen, s.Loc)
				if private(p, t, s.Loc) {
					visit(law.Site{Thread: t, Choice: n})
				}
			}
			n++
		})
	}
}

// private reports whether only one thread names loc, and no pointer reaches it.
func private(p *lang.Program, thread int, loc string) bool {
	base, _ := lang.SplitCell(loc)
	alone := true
	pointer := func(e *lang.Expr) {
		if e.Op == lang.AddrOf {
			other, _ := lang.SplitCell(e.Name.ID)
			alone = alone && other != base
		}
	}
	for _, b := range p.Init {
		pointer(b.Value)
	}
	p.Walk(func(t int, s *lang.Stmt) {
		alone = alone && (t == thread || s.Loc != loc)
		s.Leaves(pointer)
	})
	return alone
}

func promoted(p *lang.Program, at law.Site) (loc string) {
	n := 0
	accesses(p.Threads[at.Thread], func(s *lang.Stmt) {
		if n == at.Choice {
			loc = s.Loc
		}
		n++
	})
	return loc
}

// usesPromoted reports whether some access to the site's location is of a kind.
func usesPromoted(p *lang.Program, at law.Site, kind func(*lang.Stmt) bool) (found bool) {
	loc := promoted(p, at)
	accesses(p.Threads[at.Thread], func(s *lang.Stmt) { found = found || s.Loc == loc && kind(s) })
	return found
}

func promoteAt(p *lang.Program, at law.Site) law.Rewrite {
	z := promotion{loc: promoted(p, at), held: lang.Int(0)}
	if usesPromoted(p, at, func(s *lang.Stmt) bool { return s.Reg != "" || s.Op == lang.WeakCAS }) && usesPromoted(p, at, func(s *lang.Stmt) bool { return s.Op.Writes() }) {
		z.reg = p.Fresh("t")
		z.old, z.held = p.Fresh(z.reg+"0"), lang.Reg(z.reg)
	}
	q := &lang.Program{Objects: p.Objects, Threads: slices.Clone(p.Threads)}
	block := make([]lang.Stmt, 0, len(p.Threads[at.Thread])+1)
	for _, b := range p.Init {
		if b.Loc != z.loc {
			q.Init = append(q.Init, b)
		} else if z.held.Op == lang.Const {
			z.held = b.Value
		} else {
			block = append(block, program.Assign(z.reg, b.Value))
		}
	}
	q.Threads[at.Thread] = z.rewrite(block, p.Threads[at.Thread])
	return law.Rewrite{Target: q, Dropped: z.loc, Note: func() string { return z.loc + " becomes a register" }}
}

// A promotion keeps loc in reg, and held is its value. If loc is never written or
// never read, it needs no register.
type promotion struct {
	loc, reg, old string
	held          *lang.Expr
}

func (z promotion) rewrite(out, block []lang.Stmt) []lang.Stmt {
	for _, s := range block {
		switch {
		case s.Op == lang.Unordered && z.reg != "" && z.usedIn(s.Body):
			// Its branches would now share a register, so they run in order.
			out = z.rewrite(out, s.Body)
		case s.Op.Compound():
			s.Body, s.Else = z.rewrite(nil, s.Body), z.rewrite(nil, s.Else)
			out = append(out, s)
		case s.Loc != z.loc:
			out = append(out, s)
		case z.reg != "" || s.Reg != "":
			out = z.access(out, s)
		}
	}
	return out
}

func (z promotion) usedIn(block []lang.Stmt) (found bool) {
	accesses(block, func(s *lang.Stmt) { found = found || s.Loc == z.loc })
	return found
}

func (z promotion) access(out []lang.Stmt, s lang.Stmt) []lang.Stmt {
	held, dest := z.held, s.Reg
	if s.Value.Uses(dest) || s.Expected.Uses(dest) {
		dest = z.old // the operands need the register's earlier value
	}
	if dest != "" {
		out = append(out, program.Assign(dest, held))
	}
	switch {
	case program.Fetches(s.Op):
		out = append(out, program.Assign(z.reg, program.Fetched(&s, held, s.Value)))
	case s.Op == lang.WeakCAS: // which never fails for no reason now
		out = append(out, lang.Stmt{
			Op: lang.If, Value: lang.Binary(lang.Eq, held, s.Expected),
			Body: []lang.Stmt{program.Assign(z.reg, s.Value), program.Assign(lang.Swapped, lang.Int(1))},
			Else: []lang.Stmt{program.Assign(lang.Swapped, lang.Int(0))},
		})
	case s.Op.Compares():
		out = append(out, lang.Stmt{Op: lang.If, Value: lang.Binary(lang.Eq, held, s.Expected), Body: []lang.Stmt{program.Assign(z.reg, s.Value)}})
	case s.Op.Writes():
		out = append(out, program.Assign(z.reg, s.Value))
	}
	if dest != s.Reg {
		out = append(out, program.Assign(s.Reg, lang.Reg(dest)))
	}
	return out
}

// isUnordered reports whether an unordered statement accesses the site's location.
func isUnordered(p *lang.Program, at law.Site) (found bool) {
	z := promotion{loc: promoted(p, at)}
	lang.Walk(p.Threads[at.Thread], func(s *lang.Stmt) { found = found || s.Op == lang.Unordered && z.usedIn(s.Body) })
	return found
}
