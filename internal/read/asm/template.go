package asm

import (
	"maps"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Template is the assembly that one instruction of a source becomes: a row of a
// mapping table. A capitalised name in it is a register.
type Template struct {
	ISA *ISA
	// Lines has its instructions as they were written.
	Lines []string
	// End is the offset just past its closing brace.
	End int
	// Size is the bytes of its accesses to the source's location, or 0 if it has none.
	Size int
	// Spared says which conversions to 32 bits its plain form leaves out.
	Spared program.Wraps

	operands Operands
	// plain is the form for a program whose numbers are small, and exact for any.
	plain, exact form
}

// Operands name the registers by which a template meets the source.
type Operands struct {
	// Result, if not "", receives what the instruction reads.
	Result string
	// Locations hold addresses. The first is that of the instruction, if it has one.
	Locations []string
	Values    []string
	// Weak says that the instruction is a wcas, which tells whether it wrote.
	Weak bool
}

// A form is one lowering of a template.
type form struct {
	thread *Thread
	code   []lang.Stmt
}

// ReadTemplate decodes the instructions between the brace at an offset and its partner.
// variables are names that do not mean the machine's own registers. It panics with
// a *textfile.Error, as a scanner does.
func ReadTemplate(isa *ISA, f *textfile.File, open int, variables []string) *Template {
	t := &Template{ISA: isa}
	t.plain.thread = t.decode(f, open, variables, &t.Spared)
	t.exact.thread = t.decode(f, open, variables, &program.Wraps{Exact: true})
	return t
}

func (t *Template) decode(f *textfile.File, open int, variables []string, wraps *program.Wraps) *Thread {
	thread := (&Unit{ISA: t.ISA, File: f, Wraps: wraps, isTemplate: true}).NewThread(nil)
	thread.variable = func(word string) string {
		_, _, own := t.ISA.Register(word)
		capitalised := word != "" && word[0] >= 'A' && word[0] <= 'Z' && !strings.Contains(word, ".")
		if slices.Contains(variables, word) || capitalised && !own {
			return word
		}
		return ""
	}
	syntax := *t.ISA.Syntax
	syntax.Newlines = true
	syntax.LineComments = append([]string{"# "}, syntax.LineComments...) // Arm's numbers have no space
	s := textfile.NewScanner(f, &syntax, open)
	s.Expect("{")
	if x, is := thread.decoder.(*x86); is {
		text, _, _ := strings.Cut(f.Text[open:], "}")
		x.att = strings.ContainsAny(text, "(%$") && !strings.Contains(text, "[")
	}
	t.Lines = nil
	for !s.Is("}") {
		start := s.Tok.Pos
		switch {
		case s.Tok.Kind == textfile.EOF, s.Is("rule"):
			s.FailAt(open, `expected "}" to close this block, found %s`, s.Tok)
		case s.Is("|"):
			s.Expected("an instruction")
		case s.Tok.Kind == textfile.Newline, s.Is(";"):
			s.Next()
		default:
			thread.Decode(s)
			t.Lines = append(t.Lines, strings.Join(strings.Fields(f.Text[start:s.End]), " "))
		}
	}
	t.End = s.Tok.Pos + 1
	return thread
}

// junk is what a scratch register holds until the template sets it. It is not 0, so that
// a row which counts on that is found out.
const junk = 90

// Lower completes a template, once it is known what its variables are.
func (t *Template) Lower(operands Operands) {
	t.operands = operands
	t.plain.code = t.lower(t.plain.thread)
	t.exact.code = t.lower(t.exact.thread)
}

func (t *Template) lower(thread *Thread) []lang.Stmt {
	t.start(thread)
	thread.keeps = func(reg string) bool { return reg == t.operands.Result }
	code := thread.unit.Lower(nil)[0]
	for _, s := range thread.unit.indirect {
		panic(thread.unit.File.Errorf(int(s.Pos), "this address is not that of the rule's location, of a fresh one, or on the stack"))
	}
	lang.Walk(code, func(s *lang.Stmt) {
		if base, _ := lang.SplitCell(s.Loc); base != s.Loc {
			panic(thread.unit.File.Errorf(int(s.Pos), "this access is beside %s, where the source has no location", base))
		}
	})
	if len(t.operands.Locations) > 0 {
		if held := thread.unit.Held[t.operands.Locations[0]]; held != 0 {
			t.Size = bytesOf(held)
		}
	}
	if t.operands.Weak {
		code = slices.Concat([]lang.Stmt{program.Assign(wrote, lang.Int(0))}, noteWrites(code, t.operands.Locations[0]))
		code = append(code, program.Assign(lang.Swapped, lang.Reg(wrote)))
	}
	return code
}

// start says what each register holds before the first instruction.
func (t *Template) start(thread *Thread) {
	for _, reg := range slices.Sorted(maps.Keys(thread.Widest)) {
		held := lang.Int(junk)
		switch {
		case reg == t.operands.Result, slices.Contains(t.operands.Values, reg):
			thread.start[reg] = loaded
			continue
		case thread.start[reg].symbol == stackBase:
			continue
		case reg == t.ISA.stack && !thread.set[reg]:
			thread.start[reg] = value{symbol: stackBase}
			continue
		case slices.Contains(t.operands.Locations, reg):
			held = lang.Pointer(reg)
		}
		thread.blocks[0].steps = append(thread.blocks[0].steps, step{Stmt: program.Assign(reg, held)})
	}
}

// These registers serve a wcas, whose row does not say how it reports success.
const (
	wrote    = "_wrote"
	expected = "_expected"
)

// noteWrites has each access that may write a location record whether it did.
func noteWrites(code []lang.Stmt, loc string) (noted []lang.Stmt) {
	for _, s := range code {
		s.Body, s.Else = noteWrites(s.Body, loc), noteWrites(s.Else, loc)
		if !s.Op.Writes() || s.Loc != loc {
			noted = append(noted, s)
			continue
		}
		if s.Reg == "" && (s.Exclusive || s.Op.Compares()) {
			s.Reg = scratch
		}
		outcome := lang.Int(1)
		switch {
		case s.Exclusive:
			outcome = IsZero(lang.Reg(s.Reg))
		case s.Op.Compares():
			noted = append(noted, program.Assign(expected, s.Expected))
			outcome = lang.Binary(lang.Eq, lang.Reg(s.Reg), lang.Reg(expected))
		}
		noted = append(noted, s, program.Assign(wrote, outcome))
	}
	return noted
}
