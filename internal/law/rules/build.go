package rules

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// NameTemporaries finds a register for each variable that has none, if the right
// side reads it. It is one that p lacks.
func (b *Instance) NameTemporaries(p *lang.Program) {
	for a, variable := range b.Rule.Regs.Names {
		read := false
		if b.Regs[a] == "" {
			lang.Walk(b.Rule.Right, func(s *lang.Stmt) {
				read = read || program.Uses(s, variable)
			})
		}
		if read {
			b.Regs[a] = p.Fresh("t" + strconv.Itoa(a))
		}
	}
}

// Untagged is for a side that takes the place of no one statement.
var Untagged lang.Stmt

// Build appends a side of the rule to out. Each statement gets the Tag and Pos
// of like.
func (b *Instance) Build(out, patterns []lang.Stmt, like *lang.Stmt) []lang.Stmt {
	r := b.Rule
	for i := range patterns {
		p := &patterns[i]
		if p.Op == lang.AnyRun {
			out = append(out, lang.CloneBlock(b.Runs[r.Runs.Index(p.Kind)])...)
			continue
		}
		s := lang.Stmt{Op: p.Op, Kind: p.Kind, Mode: b.Modes.Of(p.Mode), FailMode: b.Modes.Of(p.FailMode), Tag: like.Tag, Pos: like.Pos}
		s.Width, s.Inner = p.Width, p.Inner
		if p.Reg != "" {
			s.Reg = b.Regs[r.Regs.Index(p.Reg)]
		}
		if p.Loc != "" {
			at := b.Locs[r.Locs.Index(p.Loc)]
			s.Loc, s.Addr = at.Name, at.addr
		}
		if r.InBytes {
			b.buildBytes(&s, p)
		}
		s.Value, s.Expected = p.Value.Map(b.Leaf), p.Expected.Map(b.Leaf)
		if p.Op == lang.AnyRMW {
			update := b.Updates[r.Values.Index(p.Value.Name.ID)]
			s.Op = update.Op
			s.Expected = update.Expected
			s.Width = update.Width
		}
		if b.failure != lang.NoMode && s.Op.Compares() && p.FailMode == lang.NoMode {
			s.FailMode = b.failureFor(p.Mode)
		}
		if s.Op.Compound() {
			s.Body, s.Else = b.Build(nil, p.Body, like), b.Build(nil, p.Else, like)
		}
		if s.Op != lang.Assign || s.Reg != "" {
			out = append(out, s)
		}
	}
	return out
}

// buildBytes is the rest of Build, for one statement of such a rule.
func (b *Instance) buildBytes(s, pattern *lang.Stmt) {
	s.Span, s.Volatile = pattern.Span, pattern.Volatile
	if pattern.Addr != nil {
		s.Addr = pattern.Addr.Map(b.Leaf)
	}
	s.MapRest(func(w *lang.Word) {
		w.Value, w.Expected = w.Value.Map(b.Leaf), w.Expected.Map(b.Leaf)
		if w.Reg != "" {
			w.Reg = b.Regs[b.Rule.Regs.Index(w.Reg)]
		}
	})
}

// failureFor gives a failure mode to a scheme's compare-and-swap that names none,
// where the source has one. A mode variable carries the source's over. Any other
// mode is the failure mode too, as far as a load can have it.
func (b *Instance) failureFor(pattern lang.Mode) lang.Mode {
	switch {
	case pattern >= FirstModeVariable:
		return b.failure
	case pattern == lang.Rel:
		return lang.Rlx
	case pattern == lang.AcqRel:
		return lang.Acq
	}
	return lang.NoMode
}

// Leaf gives a variable of the rule its value.
func (b *Instance) Leaf(e *lang.Expr) *lang.Expr {
	if e.Op != lang.Var {
		return e
	}
	if v := b.Rule.Values.Index(e.Name.ID); v >= 0 {
		return b.Values[v]
	}
	return lang.Reg(b.Regs[b.Rule.Regs.Index(e.Name.ID)])
}

// Describe spells what each variable stands for.
func (b *Instance) Describe() map[string]string {
	r, text := b.Rule, map[string]string{}
	for i, name := range r.Modes.Names {
		text[name] = b.Modes[i].String()
	}
	for i, name := range r.Locs.Names {
		text[name] = b.Locs[i].Name
		if b.Locs[i].addr != nil {
			text[name] = "*(" + b.Locs[i].addr.String() + ")"
		}
	}
	for i, name := range r.Regs.Names {
		text[name] = cmp.Or(b.Regs[i], "_")
	}
	for i, name := range r.Values.Names {
		text[name] = b.Values[i].String()
	}
	for i, name := range r.Runs.Names {
		text[name] = oneLine(b.Runs[i])
	}
	return text
}

var joinLines = strings.NewReplacer("{;", "{", "; }", " }")

func oneLine(block []lang.Stmt) string {
	var lines []string
	for line := range strings.Lines(lang.Stmt{Op: lang.Block, Body: block}.String()) {
		lines = append(lines, strings.TrimSpace(line))
	}
	return joinLines.Replace(strings.Join(lines, "; "))
}
