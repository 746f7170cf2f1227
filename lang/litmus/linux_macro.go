package litmus

import (
	"errors"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/macros"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A macro is expanded as herd does it: its body is read in place of the call, and an argument is read again
// wherever its parameter stands. So READ_ONCE(*x) passes a location, and not what is there.

// An expansion is one of a macro.
type expansion struct {
	*macros.Macro
	// arguments has a scanner at the start of each, which is to be read in the caller's expansion.
	arguments []textfile.Scanner
	caller    *expansion
}

// maxExpansions bounds those of one thread, since each may have several inside it.
const maxExpansions = 100_000

// ParseWithMacros is Parse, and reads a test in C as the Linux kernel's. The type of its macros is
// internal: this is no part of the library's interface.
func ParseWithMacros(name string, data []byte, set *macros.Set) (*Test, error) {
	return parseWith(name, data, set)
}

// expand reads a call of a macro, after its name.
func (c *cThread) expand(name textfile.Token, m *macros.Macro) (result operand) {
	e := &expansion{Macro: m, caller: c.expansion}
	for c.Expect("("); !c.Accept(")"); c.Accept(",") {
		e.arguments = append(e.arguments, *c.Scanner)
		for !c.Is(",") && !c.Is(")") {
			if c.Tok.Kind == textfile.EOF || c.Is(";") {
				c.Expected(`")"`)
			}
			macros.Skip(c.Scanner)
		}
	}
	if len(e.arguments) != len(m.Parameters) {
		c.FailAt(name.Pos, "%s takes %d arguments", name.Text, len(m.Parameters))
	}
	c.expansions++
	c.nesting++
	if c.expansions > maxExpansions || c.nesting > textfile.MaxDepth {
		c.FailAt(name.Pos, "the expansion of %s is over the limit; does a macro use itself?", name.Text)
	}
	if c.expansion == nil {
		c.pos = name.Pos
		defer c.blameCall(name)
	}
	c.within(*textfile.NewScanner(c.macros.File, &macros.Syntax, m.Start), e, func() {
		result.value = number(0)
		if m.IsBlock {
			c.statement()
		} else {
			result = c.conditional()
		}
		if c.Tok.Pos != m.End {
			c.Expected("an operator, or the next macro")
		}
	})
	c.nesting--
	return result
}

// blameCall moves an error from the body of a macro to its call in the test.
func (c *cThread) blameCall(name textfile.Token) {
	cause := recover()
	if fault, is := cause.(*textfile.Error); is && c.Program.File != nil && fault.File != c.Program.File.Name {
		cause = c.Program.File.Errorf(name.Pos, "in %s, %s", name.Text, fault.Msg)
	}
	if cause != nil {
		panic(cause)
	}
}

// within reads something from elsewhere.
func (c *cThread) within(at textfile.Scanner, e *expansion, read func()) {
	here, outer := *c.Scanner, c.expansion
	*c.Scanner, c.expansion = at, e
	read()
	*c.Scanner, c.expansion = here, outer
}

// atParameter reports whether the next name is one of the macro that is being expanded.
func (c *cThread) atParameter() bool {
	return c.expansion != nil && slices.Contains(c.expansion.Parameters, c.Tok.Text)
}

func (c *cThread) argument() (result operand) {
	e := c.expansion
	c.within(e.arguments[slices.Index(e.Parameters, c.Next().Text)], e.caller, func() {
		result = c.conditional()
		if !c.Is(",") && !c.Is(")") {
			c.Expected(`"," or ")"`)
		}
	})
	return result
}

// MacroInstructions checks each macro, and lists the statements that they make, without their operands. Like
// ParseWithMacros, it is no part of the library's interface.
func MacroInstructions(set *macros.Set) (list []lang.Stmt, err error) {
	for _, name := range set.Names {
		block, err := tryMacro(set, name)
		if errors.Is(err, errRetired) { // it is refused where a test uses it
			continue
		}
		if err != nil {
			return nil, err
		}
		lang.Walk(block, func(s *lang.Stmt) {
			bare := lang.Stmt{Op: s.Op, Mode: s.Mode, Kind: s.Kind}
			if s.Op.Memory() && !slices.ContainsFunc(list, bare.Equal) {
				list = append(list, bare)
			}
		})
	}
	return list, nil
}

// tryMacro expands one with "*x" for each argument, which serves as a location and as a value.
func tryMacro(set *macros.Set, name string) (block []lang.Stmt, err error) {
	defer textfile.Catch(&err)
	call := name + "("
	for range set.ByName[name].Parameters {
		call += "*x,"
	}
	p := newParser(&textfile.File{Name: set.File.Name, Text: call + ")"}, false)
	p.Syntax, p.macros = &macros.Syntax, set
	p.Program.Arch, p.Program.File = arch.Linux.Name, nil
	c := &cThread{parser: p, params: map[string]cType{"x": {stars: 2}}}
	defer func() {
		if c.usedRetired {
			_, err = recover(), errRetired
		}
	}()
	return c.collect(func() { c.unary() }), nil
}
