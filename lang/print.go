package lang

import (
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
	if len(p.Init) > 0 {
		values := make([]string, len(p.Init))
		for i, binding := range p.Init {
			values[i] = binding.Loc + " = " + binding.Value.String()
		}
		b.WriteString("init " + strings.Join(values, ", ") + "\n")
	}
	for _, block := range p.Threads {
		b.WriteString("thread {\n")
		writeBlock(&b, block, "  ")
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
	dest := s.Reg + " = "
	if s.Reg == "" {
		dest = "_ = "
	}
	switch s.Op {
	case Assign:
		return dest + s.Value.String()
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
	if s.Op.Reads() || s.Exclusive {
		text = dest + text
	}
	switch {
	case s.Op == Fence:
	case s.Addr == nil:
		text += " " + s.Loc
	case s.Addr.Op == Var:
		text += " *" + s.Addr.String()
	default:
		text += " *(" + s.Addr.String() + ")"
	}
	for _, e := range []*Expr{s.Expected, s.Value} {
		if e != nil {
			text += ", " + e.String()
		}
	}
	return text
}

// Mnemonic spells a memory statement without its operands, as in "load.acq".
func (s *Stmt) Mnemonic() string {
	switch {
	case s.Mode == SF:
		return "sfence"
	case s.Mode == MF:
		return "mfence"
	case s.Mode == Named:
		return "fence." + s.Kind
	case s.Exclusive:
		return s.Op.String() + "." + s.Mode.String() + ".excl"
	case s.Width != 0:
		return s.Op.String() + "." + s.Mode.String() + "." + s.Width.String()
	case s.FailMode != NoMode:
		return s.Op.String() + "." + s.Mode.String() + "." + s.FailMode.String()
	}
	return s.Op.String() + "." + s.Mode.String()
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
	case e.Op == Freeze:
		b.WriteString("freeze(" + e.X.Format(label) + ")")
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
