// Package macros reads herd's .def files, which say what the primitives of a litmus test stand for:
//
//	READ_ONCE(X) __load{once}(X)
//	smp_mb() { __fence{mb}; }
//
// It finds only where each body is. The reader of litmus tests reads a body where it is used.
package macros

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// A Set is the macros of one file.
type Set struct {
	File *textfile.File
	// Names lists them in the order written.
	Names  []string
	ByName map[string]*Macro
}

// A Macro is an expression, or a block of statements.
type Macro struct {
	Parameters []string
	// Start and End are the offsets of its body, and of the token after that.
	Start, End int
	IsBlock    bool
}

// Syntax is that of the file.
var Syntax = textfile.Syntax{LineComments: []string{"//"}, CComments: true, Operators: []string{"==", "!=", "<=", ">=", "&&", "||", "<<", ">>"}}

// Parse gives an error of type *textfile.Error.
func Parse(f *textfile.File) (set *Set, err error) {
	defer textfile.Catch(&err)
	set = &Set{File: f, ByName: map[string]*Macro{}}
	for s := textfile.NewScanner(f, &Syntax, 0); s.Tok.Kind != textfile.EOF; {
		name, m := s.Ident("the name of a macro").Text, &Macro{}
		for s.Expect("("); !s.Accept(")"); {
			if m.Parameters != nil {
				s.Expect(",")
			}
			if slices.Contains(m.Parameters, s.Tok.Text) {
				s.Fail("%s already has a parameter %s", name, s.Tok.Text)
			}
			m.Parameters = append(m.Parameters, s.Ident("a parameter").Text)
		}
		m.Start, m.IsBlock = s.Tok.Pos, s.Is("{")
		skipBody(s)
		m.End = s.Tok.Pos
		if set.ByName[name] == nil {
			set.Names = append(set.Names, name)
		}
		set.ByName[name] = m // as in herd, the last one stands
	}
	return set, nil
}

// skipBody stops at a name that follows an operand, since only a new macro can start so.
func skipBody(s *textfile.Scanner) {
	if s.Tok.Kind == textfile.EOF {
		s.Expected("the body of the macro")
	}
	for isComplete := false; s.Tok.Kind != textfile.EOF && (!isComplete || s.Tok.Kind != textfile.Ident); {
		isComplete = s.Tok.Kind != textfile.Punct || s.Is("(") || s.Is("{")
		Skip(s)
	}
}

var closers = map[string]string{"(": ")", "{": "}", "[": "]"}

// Skip passes over one token, or all that it opens.
func Skip(s *textfile.Scanner) {
	s.Enter()
	defer s.Leave()
	if s.Is(")") || s.Is("}") || s.Is("]") {
		s.Fail("this %s closes nothing", s.Tok.Text)
	}
	open := s.Next()
	for closer := closers[open.Text]; closer != "" && !s.Accept(closer); {
		if s.Tok.Kind == textfile.EOF || s.Is(")") || s.Is("}") || s.Is("]") {
			s.FailAt(open.Pos, "this %s has no closing %s", open.Text, closer)
		}
		Skip(s)
	}
}
