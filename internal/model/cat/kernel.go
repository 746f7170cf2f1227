package cat

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// A Kernel is what herd's -conf gives beside the model. So that Model.Text stands alone, it is written
// there after the title:
//
//	macros "READ_ONCE(X) __load{once}(X) ..." "lkmmv2"
//	(the bell file)
type Kernel struct {
	Bell *textfile.File
	// Macros is the text of a .def file, and Variants are those of herd's that are set.
	Macros   string
	Variants []string
}

// kernel reads those lines, or else the bell file, which it writes there.
func (p *parser) kernel() (bell []instruction) {
	l := p.loader
	if p.Is("macros") && p.Peek().Kind == textfile.String {
		l.tagged, l.Variants = true, nil
		p.Next()
		l.Macros = strings.Trim(p.Next().Text, `"`)
		for p.Tok.Kind == textfile.String {
			l.Variants = append(l.Variants, strings.Trim(p.Next().Text, `"`))
		}
		return nil
	}
	if l.Bell == nil || arch.Named(l.arch) != nil {
		return nil
	}
	l.tagged = true
	_, bell, text := l.parse(l.Bell, true)
	p.flat.WriteString(p.File.Text[:l.bodyStart] + "\nmacros")
	for _, word := range append([]string{l.Macros}, l.Variants...) {
		p.flat.WriteString(` "` + strings.ReplaceAll(word, `"`, "'") + `"`) // only a comment can have a quote
	}
	p.flat.WriteString("\n" + text + "\n")
	p.copied = l.bodyStart
	return bell
}

// IsTagged reports whether it is a model of the kernel's C.
func (m *Model) IsTagged() bool { return m.Machine != nil && m.Machine.Tagged }

var (
	plainOrders = preludeOf("let seen-in-order = 0", "cos")
	seenOrders  = preludeOf("", "cos-opt", "cos")
)

// coherence does what herd's cos.cat does. For any other model, the engine's co is that already.
func (c *compiler) coherence(in *instruction, s *scope, top bool) *scope {
	switch {
	case !c.IsTagged() || c.boundCO:
		c.boundCO = true
		return s
	case strings.Contains(in.name, "-opt") && in.name != "cos-no-opt.cat":
		return c.run(seenOrders(), s, top, "")
	}
	return c.run(plainOrders(), s, top, "")
}

// flagsAsRaces makes an execution that raises a flag undefined. The kernel's flags mark races, and
// misuses of locks and of RCU.
func (m *Model) flagsAsRaces() {
	for _, flag := range m.Flags {
		flag.Negated = !flag.Negated
		m.Races = append(m.Races, flag)
	}
}
