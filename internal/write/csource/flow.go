package csource

import (
	"fmt"
	"strings"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A flow writes the statements of one function. It handles branches, loops and indentation, and
// leaves the rest to the words that the function's reader knows.
type flow struct {
	words vocabulary
	body  strings.Builder
	depth int
	// filler, if set, is a statement to put in braces that would be empty.
	filler string
	// at is the statement that is being written.
	at *lang.Stmt
}

// A vocabulary is the C that one kind of reader takes: a compiler, or herd7.
type vocabulary interface {
	// condition spells what a branch or a loop tests.
	condition(e *lang.Expr) string
	// simple writes an assignment, an access or a fence.
	simple(s *lang.Stmt)
	// special may write the first statements of a block in a way of its own. It says how many.
	special(block []lang.Stmt) int
}

func (f *flow) line(format string, args ...any) {
	f.body.WriteString(strings.Repeat("  ", f.depth+1))
	fmt.Fprintf(&f.body, format+"\n", args...)
}

func (f *flow) block(block []lang.Stmt) {
	for len(block) > 0 {
		f.at = &block[0]
		written := f.words.special(block)
		if written == 0 {
			f.statement(&block[0])
			written = 1
		}
		block = block[written:]
	}
}

// nested writes what stands between two braces.
func (f *flow) nested(block []lang.Stmt) {
	before := f.body.Len()
	f.depth++
	f.block(block)
	f.fillSince(before)
	f.depth--
}

func (f *flow) fillSince(start int) {
	if f.filler != "" && f.body.Len() == start {
		f.line("%s", f.filler)
	}
}

func (f *flow) statement(s *lang.Stmt) {
	switch s.Op {
	case lang.Skip:
	case lang.If, lang.While:
		f.line("%s (%s) {", s.Op, f.words.condition(s.Value))
		f.nested(s.Body)
		if len(s.Else) > 0 {
			f.line("} else {")
			f.nested(s.Else)
		}
		f.line("}")
	case lang.Unordered, lang.Block: // the order written is among its behaviours
		f.block(s.Body)
	case lang.Break, lang.Continue:
		f.line("%s;", s.Op)
	default:
		f.words.simple(s)
	}
}
