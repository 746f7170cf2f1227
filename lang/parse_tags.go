package lang

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// A program for Linux has tags in place of modes, and statements for locks:
//
//	a = load.once x
//	store.release y, 1
//	lock l; b = trylock l; c = islocked l; unlock l
//	srcu.sync_srcu s

var (
	lockWords = []string{"lock", "trylock", "unlock", "islocked"}
	lockOps   = []Op{Xchg, CAS, Store, Load}
)

func (p *parser) isLinux() bool { return p.machine != nil && p.machine.Tagged }

// atLock reports whether a statement on a lock, or one of SRCU, starts here.
func (p *parser) atLock() bool {
	if !p.isLinux() {
		return false
	}
	next := p.Peek()
	return slices.Contains(lockWords, p.Tok.Text) && (next.Kind == textfile.Ident || next.Text == "*") || p.Is("srcu") && next.Text == "."
}

func (p *parser) lock(s *Stmt) {
	if p.Accept("srcu") {
		p.Expect(".")
		s.Op, s.Mode = Store, SRCU
		s.Kind = p.Ident("a tag, such as sync_srcu").Text
	} else {
		s.Op, s.Mode = lockOps[slices.Index(lockWords, p.Next().Text)], Spin
	}
	p.place(s)
	if s.Op.Writes() {
		s.Value = Int(0)
	}
	if s.Op == CAS {
		s.Expected = Int(0)
	}
}

// tag reads what stands for the mode of an access.
func (p *parser) tag(s *Stmt) {
	if p.Accept(NA.String()) {
		s.Mode = NA
		return
	}
	if p.variable != nil && p.order(s) {
		return
	}
	s.Mode, s.Kind = Named, p.Ident("a tag, such as once, or na").Text
}

// order reads a tag of a rule that stands for a memory order, or the order itself, or a variable for one.
func (p *parser) order(s *Stmt) (found bool) {
	word := cmp.Or(arch.LinuxOrders[strings.ToLower(p.Tok.Text)], p.Tok.Text)
	if i := slices.Index(modeNames[:NT], word); i > 0 {
		s.Mode, found = Mode(i), true
	} else if p.Tok.Kind == textfile.Ident && len(word) <= 2 { // a longer word in capitals is a tag, as NORETURN is
		s.Mode, found = p.variable(p.Tok)
	}
	if found {
		p.Next()
	}
	return found
}

// givesNothing reports whether it is a statement on a lock that has no result.
func (s *Stmt) givesNothing() bool { return s.Mode == Spin && s.Op != CAS && s.Op != Load }

func (s *Stmt) lockWord() string {
	if at := slices.Index(lockOps, s.Op); at >= 0 {
		return lockWords[at]
	}
	return s.Op.String() + "." + Spin.String()
}

// locks lists the locations that are locks or SRCU structs. They have no final value.
func (p *Program) locks() (locs []Name) {
	p.Walk(func(_ int, s *Stmt) {
		if s.Mode == Spin || s.Mode == SRCU {
			locs = append(locs, Location(s.Loc))
		}
	})
	return locs
}
