package rules

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// assembly reads a right side that is "asm { ... }", and the rule's condition.
func (p parser) assembly(r *Rule, start int) {
	if p.isa == nil {
		p.Fail(`only a scheme's rule may have asm; put it in "scheme NAME to MODEL { ... }"`)
	}
	if len(r.Left) != 1 || !r.Left[0].Op.Memory() {
		p.FailAt(start, "a scheme's rule maps one instruction")
	}
	pattern := &r.Left[0]
	if pattern.Op == lang.AnyRMW {
		p.FailAt(int(pattern.Pos), "rmw stands for any update, and assembly does one; write a rule for each of xchg, fadd, cas and so on")
	}
	if program.BeyondCells(pattern) {
		p.FailAt(int(pattern.Pos), "asm maps a whole location; for an access with a size, write the right side as statements")
	}
	r.resolve(p.Scanner)
	p.Next()
	p.SkipNewlines()
	r.Code = asm.ReadTemplate(p.isa, p.File, p.Tok.Pos, slices.Concat(r.Regs.Names, r.Locs.Names, r.Values.Names))
	p.Seek(r.Code.End)
	r.SidesText = p.File.Text[start:r.Code.End]
	p.declareFresh(r)
	p.condition(r)
	r.Code.Lower(asm.Operands{Result: pattern.Reg, Locations: r.Locs.Names, Values: r.Values.Names, Weak: pattern.Op == lang.WeakCAS})
}

// declareFresh looks ahead for the locations that the condition calls fresh. In assembly,
// nothing else tells them from scratch registers.
func (p parser) declareFresh(r *Rule) {
	ahead := *p.Scanner
	for ahead.Tok.Kind != textfile.EOF && !ahead.Is("}") && !ahead.Is("rule") {
		if ahead.Next().Text == "fresh" && ahead.Accept("(") && ahead.Tok.Kind == textfile.Ident {
			r.Locs.declare(p.Scanner, ahead.Tok.Pos, ahead.Tok.Text)
		}
	}
}

// Use says what the variables of an assembly side are at a match.
func (b *Instance) Use(thread int) asm.Use {
	r := b.Rule
	use := asm.Use{Values: slices.Clone(b.Values[:len(r.Values.Names)]), Thread: thread}
	if result := r.Left[0].Reg; result != "" {
		use.Result = b.Regs[r.Regs.Index(result)]
	}
	for _, at := range b.Locs[:len(r.Locs.Names)] {
		address := at.addr
		if address == nil {
			address = lang.Pointer(at.Name)
		}
		use.Addresses = append(use.Addresses, address)
	}
	return use
}

// accessSize is the bytes by which assembly accesses a source's locations, or 0 if no
// rule says. It refuses rules that disagree, at the pos of the later one.
func accessSize(s *textfile.Scanner, rules []*Rule, pos func(*Rule) int) (size int) {
	var first *Rule
	for _, r := range rules {
		switch {
		case r.Code == nil || r.Code.Size == 0 || r.Left[0].Op == lang.Fence:
		case first == nil:
			first, size = r, r.Code.Size
		case r.Code.Size != size:
			s.FailAt(pos(r), "mixed sizes are not supported: %s accesses %d bytes, and %s accesses %d", first.Name, size, r.Name, r.Code.Size)
		}
	}
	return size
}
