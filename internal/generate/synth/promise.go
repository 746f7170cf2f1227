package synth

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// promises are what the rest of a program owes to the planted statements. Each has a
// bit for a location. The first thread is the one with the planted statements.
type promises struct {
	// Other threads leave a private location alone, and do not write an owned one.
	// Nothing writes a constant one.
	private, owned, constant uint64
	// plain and atomic say how the planted statements access a location.
	plain, atomic uint64
}

// promise notes them, once each planted location has its place.
func (b *builder) promise(locs *[10]int) {
	lang.Walk(b.planted, func(s *lang.Stmt) {
		if !hasSlot(s) {
			return
		}
		bit := uint64(1) << locs[slot(s)]
		if b.config.Private || strings.Contains(s.Loc, "p") {
			b.private |= bit
		}
		if strings.Contains(s.Loc, "w") {
			b.owned |= bit
		}
		if strings.Contains(s.Loc, "r") {
			b.constant |= bit
		}
		if s.Mode == lang.NA {
			b.plain |= bit
		} else {
			b.atomic |= bit
		}
	})
	// Most plain locations of a real program are one thread's own. Such a location
	// cannot race, so the cycle is free to take any form around its accesses.
	if b.plain != 0 && !b.config.RacesAreDefined && b.chance(privatePlain) {
		b.private |= b.plain &^ b.atomic
	}
}

// secluded reports whether no edge between threads can be at a location.
func (b *builder) secluded(loc int) bool { return (b.private|b.constant)>>loc&1 != 0 }

// keepPromises mends the accesses that were drawn without regard to them.
func (b *builder) keepPromises(p *lang.Program) {
	if b.owned|b.constant == 0 && !b.config.Typed {
		return
	}
	for loc := range b.written {
		var accesses []*lang.Stmt
		p.Walk(func(t int, s *lang.Stmt) {
			if s.Loc != locationName(loc) {
				return
			}
			accesses = append(accesses, s)
			mayNotWrite := b.constant>>loc&1 != 0 || t > 0 && b.owned>>loc&1 != 0
			if s.Op.Writes() && mayNotWrite {
				b.become(s, lang.Load, b.mode(lang.Load, strengthOf(s.Mode)))
			}
		})
		if b.config.Typed {
			b.retype(loc, accesses)
		}
	}
}

// retype makes the accesses to a location all plain, or all atomic.
func (b *builder) retype(loc int, accesses []*lang.Stmt) {
	somePlain := slices.ContainsFunc(accesses, func(s *lang.Stmt) bool { return s.Mode == lang.NA })
	mayBePlain := b.atomic>>loc&1 == 0 && somePlain
	allPlain := b.plain>>loc&1 != 0 || mayBePlain && b.chance(staysPlain)
	for _, s := range accesses {
		switch {
		case allPlain == (s.Mode == lang.NA):
		case allPlain && s.Op.RMW():
			b.become(s, pick(&b.dice, lang.Load, lang.Store), lang.NA)
		case allPlain:
			s.Mode = lang.NA
		default:
			s.Mode = b.mode(s.Op, pick(&b.dice, relaxed, releaseAcquire, sequential))
		}
	}
}

// become turns a write into a load, or an update into a store, if the model has that.
func (b *builder) become(s *lang.Stmt, op lang.Op, m lang.Mode) {
	if !slices.Contains(b.modes[op], m) {
		return
	}
	changed := lang.Stmt{Op: op, Mode: m, Loc: s.Loc, Planted: s.Planted}
	switch {
	case op == lang.Store:
		changed.Value = s.Value
	case s.Reg != "":
		changed.Reg = s.Reg
	default:
		changed.Reg = b.newRegister()
	}
	*s = changed
}

// How often, in a hundred:
const (
	privatePlain = 25 // the planted plain locations are one thread's own
	staysPlain   = 70 // a typed location with some plain access becomes all plain
)
