package textfile

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode/utf8"
)

// A Kind classifies a token.
type Kind uint8

// The kinds of token.
const (
	EOF Kind = iota
	Newline
	Ident
	Number
	String
	Punct
)

// A Token is a slice of the file's text. A String keeps its quotes.
type Token struct {
	Kind Kind
	Text string
	Pos  int
}

func (t Token) String() string {
	switch t.Kind {
	case EOF:
		return "the end of the file"
	case Newline:
		return "the end of the line"
	}
	return fmt.Sprintf("%.40q", t.Text)
}

// A Syntax holds what differs between the lexical rules of our formats.
type Syntax struct {
	Newlines     bool     // line ends are tokens
	LineComments []string // each starts a comment that ends with the line
	MLComments   bool     // (* nesting comments *)
	FlatComments bool     // one of those that never closes ends at the first *)
	CComments    bool     // /* comments */
	Derefs       bool     // "(*x" is C, not a comment
	IdentChars   string   // allowed in a name after its first character
	Operators    []string // those longer than one character, longest first
}

// A Scanner holds one token of look-ahead. Its methods report faults by
// panicking with an *Error, which Catch recovers.
type Scanner struct {
	File   *File
	Syntax *Syntax
	Tok    Token
	End    int // offset just past the last token consumed
	offset int
	depth  int
}

// NewScanner starts scanning f at a byte offset.
func NewScanner(f *File, syntax *Syntax, offset int) *Scanner {
	s := &Scanner{File: f, Syntax: syntax}
	s.Seek(offset)
	return s
}

// Seek makes the first token at or after offset the current one.
func (s *Scanner) Seek(offset int) {
	s.offset = offset
	s.Next()
}

// Next consumes the current token and returns it.
func (s *Scanner) Next() Token {
	previous := s.Tok
	s.End = s.offset
	s.skipSpace()
	start := s.offset
	kind := s.scan()
	s.Tok = Token{kind, s.File.Text[start:s.offset], start}
	return previous
}

// Peek returns the token after the current one.
func (s *Scanner) Peek() Token {
	ahead := *s
	ahead.Next()
	return ahead.Tok
}

func isLetter(c byte) bool { return c == '_' || 'a' <= c|0x20 && c|0x20 <= 'z' }
func isDigit(c byte) bool  { return '0' <= c && c <= '9' }

// scan moves past one token, and says what kind it was.
func (s *Scanner) scan() Kind {
	rest := s.File.Text[s.offset:]
	if rest == "" {
		return EOF
	}
	switch c := rest[0]; {
	case c == '\n':
		s.offset++
		return Newline
	case isLetter(c):
		s.word(s.Syntax.IdentChars)
		return Ident
	case isDigit(c):
		s.word("")
		return Number
	case c == '"':
		n := strings.IndexByte(rest[1:], '"')
		if n < 0 {
			s.FailAt(s.offset, `this string has no closing "`)
		}
		s.offset += n + 2
		return String
	}
	for _, op := range s.Syntax.Operators {
		if op[0] == rest[0] && strings.HasPrefix(rest, op) {
			s.offset += len(op)
			return Punct
		}
	}
	_, size := utf8.DecodeRuneInString(rest)
	s.offset += size
	return Punct
}

func (s *Scanner) word(extra string) {
	for text := s.File.Text; s.offset < len(text); s.offset++ {
		if c := text[s.offset]; !isLetter(c) && !isDigit(c) && strings.IndexByte(extra, c) < 0 {
			return
		}
	}
}

func (s *Scanner) skipSpace() {
	for s.offset < len(s.File.Text) {
		switch c := s.File.Text[s.offset]; {
		case c == ' ' || c == '\t' || c == '\f' || c == '\v' || c == '\n' && !s.Syntax.Newlines:
			s.offset++
		case c != '(' && c != '/' && c != '#' || !s.skipComment():
			return
		}
	}
}

// skipComment moves past one comment, and reports whether there was one.
func (s *Scanner) skipComment() bool {
	rest := s.File.Text[s.offset:]
	for _, mark := range s.Syntax.LineComments {
		if strings.HasPrefix(rest, mark) {
			line, _, _ := strings.Cut(rest, "\n")
			s.offset += len(line)
			return true
		}
	}
	if s.Syntax.CComments && strings.HasPrefix(rest, "/*") {
		n := strings.Index(rest[2:], "*/")
		if n < 0 {
			s.FailAt(s.offset, "this comment has no closing */")
		}
		s.offset += n + 4
		return true
	}
	if !s.Syntax.MLComments || !strings.HasPrefix(rest, "(*") || s.Syntax.Derefs && startsOperand(rest[2:]) {
		return false
	}
	depth := 0
	for i := 0; i+1 < len(rest); i++ {
		switch rest[i : i+2] {
		case "(*":
			depth++
			i++
		case "*)":
			i++
			depth--
			if depth == 0 {
				s.offset += i + 1
				return true
			}
		}
	}
	end := strings.Index(rest[2:], "*)") // some tools' comments do not nest
	if end < 0 || !s.Syntax.FlatComments {
		s.FailAt(s.offset, "this comment has no closing *)")
	}
	s.offset += end + 4
	return true
}

func startsOperand(text string) bool {
	text = strings.TrimLeft(text, "*")
	return text != "" && (isLetter(text[0]) || text[0] == '(')
}

// Is reports whether the current token is text.
func (s *Scanner) Is(text string) bool { return s.Tok.Text == text }

// Accept consumes the current token if it is text.
func (s *Scanner) Accept(text string) bool {
	if s.Tok.Text != text {
		return false
	}
	s.Next()
	return true
}

// Expect consumes text, or fails.
func (s *Scanner) Expect(text string) {
	if !s.Accept(text) {
		s.Expected(strconv.Quote(text))
	}
}

// Ident consumes a name, or fails saying that what was expected.
func (s *Scanner) Ident(what string) Token {
	if s.Tok.Kind != Ident {
		s.Expected(what)
	}
	return s.Next()
}

// Word consumes a run of adjacent names, numbers, dots and hyphens, such as the
// name of a rule or a model.
func (s *Scanner) Word(what string) Token {
	if s.Tok.Kind != Ident && s.Tok.Kind != Number {
		s.Expected(what)
	}
	s.word("-.")
	s.Tok.Text = s.File.Text[s.Tok.Pos:s.offset]
	return s.Next()
}

// Int consumes a decimal or hexadecimal number. Those from 2^63 wrap.
func (s *Scanner) Int() int64 {
	if s.Tok.Kind != Number {
		s.Expected("a number")
	}
	digits, base := strings.TrimRight(strings.ToLower(s.Tok.Text), "ul"), 10
	if hex, ok := strings.CutPrefix(digits, "0x"); ok {
		digits, base = hex, 16
	}
	n, err := strconv.ParseUint(digits, base, 64)
	if err != nil {
		s.Expected("a number that fits in 64 bits")
	}
	s.Next()
	return int64(n)
}

// SkipNewlines consumes any line ends.
func (s *Scanner) SkipNewlines() {
	for s.Tok.Kind == Newline {
		s.Next()
	}
}

// Enter counts one level of nesting, and fails beyond MaxDepth.
func (s *Scanner) Enter() {
	s.depth++
	if s.depth > MaxDepth {
		s.Fail("nesting is over the limit of %d levels", MaxDepth)
	}
}

// maxOperands bounds a chain of operators, which is as deep a tree as it is long.
const maxOperands = 10_000

// Chain counts an operand of a chain in n, and fails beyond a limit.
func (s *Scanner) Chain(n *int) {
	*n++
	if *n > maxOperands {
		s.Fail("this expression is over the limit of %d operands", maxOperands)
	}
}

// Leave undoes Enter.
func (s *Scanner) Leave() { s.depth-- }

// Expected fails at the current token, suggesting any of words that is like it.
func (s *Scanner) Expected(what string, words ...string) {
	s.Fail("expected %s, found %s%s", what, s.Tok, Suggest(s.Tok.Text, words))
}

// Fail fails at the current token.
func (s *Scanner) Fail(format string, args ...any) { s.FailAt(s.Tok.Pos, format, args...) }

// FailAt fails at a byte offset.
func (s *Scanner) FailAt(offset int, format string, args ...any) {
	panic(s.File.Errorf(offset, format, args...))
}

// Pattern compiles a regular expression on first use, so that no other command starts slower for it.
func Pattern(text string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(text) })
}
