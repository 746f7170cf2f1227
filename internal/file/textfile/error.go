package textfile

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// An Error is a fault in a user's input, as opposed to a failure of the tool.
type Error struct {
	File         string // empty for the command line
	Line, Column int    // from 1; zero when the fault has no position
	Text         string // the line
	Msg          string
}

// Usagef reports bad input that is not in a file.
func Usagef(format string, args ...any) *Error {
	return &Error{Msg: fmt.Sprintf(format, args...)}
}

// Errorf reports a fault at a byte offset. A nil File gives no position.
func (f *File) Errorf(offset int, format string, args ...any) *Error {
	e := Usagef(format, args...)
	if f == nil {
		return e
	}
	offset = min(max(offset, 0), len(f.Text))
	start := strings.LastIndexByte(f.Text[:offset], '\n') + 1
	e.File = f.Name
	e.Line = strings.Count(f.Text[:start], "\n") + 1
	e.Column = utf8.RuneCountInString(f.Text[start:offset]) + 1
	e.Text, _, _ = strings.Cut(f.Text[start:], "\n")
	return e
}

// Error gives file:line:column and the message, then the line with a caret.
func (e *Error) Error() string {
	switch {
	case e.File == "":
		return e.Msg
	case e.Line == 0:
		return e.File + ": " + e.Msg
	}
	head := fmt.Sprintf("%s:%d:%d: %s", e.File, e.Line, e.Column, e.Msg)
	if strings.TrimSpace(e.Text) == "" {
		return head
	}
	const window = 70
	line, caret := []rune(Printable(e.Text)), e.Column-1
	from := min(max(caret-window, 0), len(line))
	line = line[from:min(caret+window, len(line))]
	return fmt.Sprintf("%s\n    %s\n    %*s", head, string(line), caret-from+1, "^")
}

// Brief is Error without the line and its caret.
func (e *Error) Brief() string {
	head, _, _ := strings.Cut(e.Error(), "\n")
	return head
}

// Printable replaces control characters, which a terminal would act on.
func Printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, s)
}

// Suggest returns `; did you mean "x"?` for the known word closest to word, or
// nothing if none is close.
func Suggest(word string, known []string) string {
	if len(word) > 64 {
		return ""
	}
	word = strings.ToLower(word)
	best, bestDistance := "", max(len(word)/3, min(len(word)-1, 2))+1
	for _, k := range known {
		lower := strings.ToLower(k)
		d := levenshtein.ComputeDistance(word, lower)
		if len(lower) > 2 && len(word) > 2 && (strings.HasPrefix(word, lower) || strings.HasPrefix(lower, word)) {
			d = min(d, 2)
		}
		if d < bestDistance {
			best, bestDistance = k, d
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %q?", best)
}

// Catch, deferred, turns the panic by which a parser leaves its recursion into
// an ordinary error.
func Catch(err *error) {
	switch r := recover().(type) {
	case nil:
	case *Error:
		*err = r
	default:
		panic(r)
	}
}

// Either lists two or more choices, as in "a, b or c".
func Either(choices []string) string {
	last := len(choices) - 1
	return strings.Join(choices[:last], ", ") + " or " + choices[last]
}

// Offset gives that of the first word of a line, which counts from 1.
func (f *File) Offset(line int) int {
	rest := f.Text
	for range line - 1 {
		_, rest, _ = strings.Cut(rest, "\n")
	}
	return len(f.Text) - len(strings.TrimLeft(rest, " \t"))
}
