package lang

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

var claimNames = []string{"allow", "forbid", "racy"}

// String prints p as a .fp file, which Parse reads back to the same program.
func (p *Program) String() string {
	var b strings.Builder
	if p.Arch != "" {
		b.WriteString("arch " + p.Arch + "\n")
	}
	for _, o := range p.Objects {
		b.WriteString("object " + o.Name + ": " + o.String() + "\n")
	}
	if len(p.Init) > 0 {
		values := make([]string, len(p.Init))
		for i, binding := range p.Init {
			values[i] = p.spellCell(binding.Loc) + " = " + binding.Value.String()
		}
		b.WriteString("init " + strings.Join(values, ", ") + "\n")
	}
	for _, block := range p.Threads {
		b.WriteString("thread {\n")
		writeBlock(&b, p.withFields(block), "  ")
		b.WriteString("}\n")
	}
	if p.Observe == nil && p.Expect == nil {
		return b.String()
	}
	label := p.conditionLabeller()
	if p.Observe != nil {
		names := make([]string, len(p.Observe))
		for i, n := range p.Observe {
			names[i] = label(n)
		}
		b.WriteString(strings.TrimSpace("observe "+strings.Join(names, ", ")) + "\n")
	}
	for _, e := range p.Expect {
		b.WriteString(e.Format(label) + "\n")
	}
	return b.String()
}

// withFields gives a block to print, which calls the cells of structs by their fields.
func (p *Program) withFields(block []Stmt) []Stmt {
	if len(p.Objects) == 0 {
		return block
	}
	block = CloneBlock(block)
	Walk(block, func(s *Stmt) {
		if s.Span == nil {
			s.Loc = p.spellCell(s.Loc)
		}
	})
	return block
}

// conditionLabeller also brackets the locations that no statement mentions.
func (p *Program) conditionLabeller() func(Name) string {
	label, owners := p.Labeller(), p.owners()
	return func(n Name) string {
		if n.IsLocation() && !slices.Contains(owners[n.ID], n) {
			return "[" + n.ID + "]"
		}
		return label(n)
	}
}

// Format prints e as its line in a .fp file, spelling names with label.
func (e Expectation) Format(label func(Name) string) string {
	text := claimNames[e.Claim]
	if e.Cond != nil {
		text += " " + e.Cond.Format(label)
	}
	if e.Under != "" {
		text += " under " + e.Under
	}
	return text
}

func writeBlock(b *strings.Builder, block []Stmt, indent string) {
	for i := range block {
		s := &block[i]
		b.WriteString(indent + s.head() + "\n")
		if !s.Op.Compound() {
			continue
		}
		writeBlock(b, s.Body, indent+"  ")
		if len(s.Else) > 0 {
			b.WriteString(indent + "} else {\n")
			writeBlock(b, s.Else, indent+"  ")
		}
		b.WriteString(indent + "}\n")
	}
}

// String prints s, on several lines if it contains statements.
func (s Stmt) String() string {
	var b strings.Builder
	writeBlock(&b, []Stmt{s}, "")
	return strings.TrimSuffix(b.String(), "\n")
}

// head spells a statement up to its body.
func (s *Stmt) head() string {
	dest := cmp.Or(s.Reg, "_")
	for _, w := range s.Rest() {
		if s.Op.Reads() {
			dest += ", " + cmp.Or(w.Reg, "_")
		}
	}
	dest += " = "
	switch s.Op {
	case Assign:
		return dest + s.Value.String()
	case Alloc:
		return dest + "alloc " + s.Value.operand()
	case Free:
		return "free " + s.Addr.operand()
	case If, While:
		if s.Inner && s.Op == While {
			return "loop {"
		}
		if s.Inner {
			return "when " + s.Value.String() + " {"
		}
		return s.Op.String() + " " + s.Value.String() + " {"
	case Unordered:
		return "unordered {"
	case AnyRun:
		return "..." + s.Kind
	case Skip, Block, Break, Continue:
		return s.Op.String()
	}
	text := s.Mnemonic()
	if s.Op.Reads() && !s.givesNothing() || s.Exclusive {
		text = dest + text
	}
	switch {
	case s.Op == Fence:
	case s.Addr == nil:
		text += " " + s.Loc
	default:
		text += " *" + s.Addr.bracketed()
	}
	switch {
	case s.Mode == Spin, s.Mode == SRCU:
		return text
	case s.Op == FetchAdd && s.Expected != nil:
		return text + ", " + s.Value.String() + " unless " + s.Expected.String()
	}
	text += s.Span.String()
	words := s.Words()
	for _, w := range words {
		if w.Expected != nil {
			text += ", " + w.Expected.String()
		}
	}
	for _, w := range words {
		if w.Value != nil {
			text += ", " + w.Value.String()
		}
	}
	return text
}

// bracketed spells e, in brackets unless it is a register.
func (e *Expr) bracketed() string {
	if e.Op == Var {
		return e.String()
	}
	return "(" + e.String() + ")"
}

// operand spells e after a word that could be a register, from which nothing may seem to be taken.
func (e *Expr) operand() string {
	if e.Op == Const && e.Value >= 0 {
		return e.String()
	}
	return e.bracketed()
}

// Mnemonic spells a memory statement without its operands, as in "load.acq".
func (s *Stmt) Mnemonic() string {
	switch s.Mode {
	case SF:
		return "sfence"
	case MF:
		return "mfence"
	case Named:
		return s.Op.String() + "." + s.Kind
	case Spin:
		return s.lockWord()
	case SRCU:
		return "srcu." + s.Kind
	}
	text := s.Op.String() + "." + s.Mode.String()
	if s.Volatile {
		text += ".volatile"
	}
	switch {
	case s.Exclusive:
		return text + ".excl"
	case s.Width != 0:
		return text + "." + s.Width.String()
	case s.FailMode != NoMode:
		return text + "." + s.FailMode.String()
	}
	return text
}

// String prints an expression of a statement.
func (e *Expr) String() string { return e.Format(func(n Name) string { return n.ID }) }

// Format prints e, spelling each Var with label.
func (e *Expr) Format(label func(Name) string) string {
	var b strings.Builder
	e.write(&b, label, 0)
	return b.String()
}

// write brackets e if it binds less tightly than its context.
func (e *Expr) write(b *strings.Builder, label func(Name) string, context int) {
	binds := operators[e.Op].precedence
	if binds < context {
		b.WriteByte('(')
	}
	switch {
	case e.Op == Const:
		b.WriteString(strconv.FormatInt(e.Value, 10))
	case e.Op == Var:
		b.WriteString(label(e.Name))
	case e.Op == AddrOf:
		b.WriteString("&" + e.Name.ID)
	case e.Op == Neg && e.X.Op == Const: // "-1" would read back as a constant
		b.WriteString("-(" + e.X.String() + ")")
	case e.Op >= Freeze && e.Y == nil:
		b.WriteString(e.Op.String() + "(" + e.X.Format(label) + ")")
	case e.Op >= Freeze:
		b.WriteString(e.Op.String() + "(" + e.X.Format(label) + ", " + e.Y.Format(label) + ")")
	case e.Y == nil:
		b.WriteString(e.Op.String())
		e.X.write(b, label, binds)
	default:
		e.X.write(b, label, binds)
		b.WriteString(" " + e.Op.String() + " ")
		e.Y.write(b, label, binds+1)
	}
	if binds < context {
		b.WriteByte(')')
	}
}
