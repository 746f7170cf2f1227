package emitted

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A cursor reads the tokens of one line.
type cursor struct {
	file *textfile.File
	pos  int
	// tokens are what is left of the whole line.
	tokens, line []string
	// depth counts what it is inside, and named the named types so far.
	depth, named int
	// poisons and traps have the conditions under which the line gives poison, and is undefined.
	poisons, traps []*lang.Expr
	// divisors must not be poison.
	divisors []*lang.Expr
	// global gives the address of a variable, and local the register of a value.
	global func(name string) *lang.Expr
	local  func(name string) string
	// types has the text of those that have names.
	types map[string]string
	// inSource says that it is of the source of an open function, and fromC that this was C.
	inSource, fromC bool
}

func (m *module) newCursor(line irLine, global func(string) *lang.Expr) *cursor {
	c := &cursor{file: m.File, pos: line.pos, global: global, local: Identifier, types: m.types, tokens: irTokens(line.text)}
	c.line = slices.Clone(c.tokens)
	return c
}

func irTokens(text string) (tokens []string) {
	for text != "" {
		n := strings.IndexAny(text, " \t,()[]{}<>=*\"")
		if n >= 0 && text[n] == '"' {
			_, rest, _ := strings.Cut(text[n+1:], `"`)
			n = len(text) - len(rest)
		} else if n < 0 {
			n = len(text)
		}
		n = max(n, 1)
		if text[0] != ' ' && text[0] != '\t' {
			tokens = append(tokens, text[:n])
		}
		text = text[n:]
	}
	return tokens
}

func (c *cursor) fail(format string, args ...any) { panic(c.file.Errorf(c.pos, format, args...)) }

func (c *cursor) peek() string {
	if len(c.tokens) == 0 {
		return ""
	}
	return c.tokens[0]
}

func (c *cursor) next() string {
	token := c.peek()
	c.tokens = c.tokens[min(1, len(c.tokens)):]
	return token
}

// must is next, where the line may not end.
func (c *cursor) must() string {
	if len(c.tokens) == 0 {
		c.fail("the line ends too soon")
	}
	return c.next()
}

func (c *cursor) accept(token string) bool {
	found := c.peek() == token
	if found {
		c.next()
	}
	return found
}

func (c *cursor) expect(token string) {
	if !c.accept(token) {
		c.fail("expected %q, found %.40q", token, c.peek())
	}
}

func (c *cursor) integer() int64 {
	n, err := strconv.ParseInt(c.peek(), 10, 64)
	if err != nil {
		c.fail("expected a number, found %.40q", c.peek())
	}
	c.next()
	return n
}

// maxNesting bounds types and constants inside each other.
const maxNesting = 16

func (c *cursor) nest() (leave func()) {
	c.depth++
	if c.depth > maxNesting {
		c.fail("nesting is over the limit of %d levels", maxNesting)
	}
	return func() { c.depth-- }
}

// skipUntil passes over flags and attributes, with anything that they have in brackets.
func (c *cursor) skipUntil(stop func(token string) bool) {
	for depth := 0; depth > 0 || !stop(c.peek()); {
		switch token := c.must(); {
		case token == "(":
			depth++
		case token == ")":
			depth--
		case token == "align" && depth == 0:
			c.must()
		}
	}
}

// flaggedType reads a type, after any flags.
func (c *cursor) flaggedType() irType {
	c.skipUntil(c.startsType)
	return c.irType()
}
