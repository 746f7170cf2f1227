package program

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Tags are those of a bell file. Four of the kernel's stand where C has a memory order:
//
//	a = load.once x          a = load.rlx x
//	store.release y, 1       store.rel y, 1
//	fence.mb                 fence.sc
//
// So rules, generators and readers, which all work in orders, serve Linux too. Any other tag stays as it is.
type Tags []string

// Tag gives a statement the tag for its order, if there is one.
func (tags Tags) Tag(s *lang.Stmt) {
	if IsLock(s) {
		resetOperands(s)
	}
	standsFor := func(tag string) bool { return arch.LinuxOrders[strings.ToLower(tag)] == s.Mode.String() }
	if s.Mode == lang.NoMode || s.Op == lang.Fence && s.Mode != lang.SC {
		return
	}
	if i := slices.IndexFunc(tags, standsFor); i >= 0 {
		s.Mode, s.Kind = lang.Named, tags[i]
	}
}

// resetOperands is for a statement to which they mean nothing.
func resetOperands(s *lang.Stmt) {
	if s.Value != nil {
		s.Value = lang.Int(0)
	}
	if s.Expected != nil {
		s.Expected = lang.Int(0)
	}
}

// Untag is the reverse of Tag.
func Untag(s *lang.Stmt) {
	if s.Mode != lang.Named {
		return
	}
	order := arch.LinuxOrders[strings.ToLower(s.Kind)]
	for _, m := range s.Op.Modes() {
		if m.String() == order {
			s.Mode, s.Kind = m, ""
		}
	}
}

// Tagged is a copy of p for Linux.
func (tags Tags) Tagged(p *lang.Program) *lang.Program {
	q := p.Clone()
	q.Arch = arch.Linux.Name
	q.Walk(func(_ int, s *lang.Stmt) { tags.Tag(s) })
	return q
}

// Untagged is a copy of p that has orders where it can.
func Untagged(p *lang.Program) *lang.Program {
	q := p.Clone()
	q.Walk(func(_ int, s *lang.Stmt) { Untag(s) })
	return q
}

// IsLock reports whether a statement's location is a lock or an SRCU struct, which has no final value.
func IsLock(s *lang.Stmt) bool { return s.Mode == lang.Spin || s.Mode == lang.SRCU }
