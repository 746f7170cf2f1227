package asm

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Use is one place in a source where a template stands for an instruction. Its
// fields are what the template's Operands are there.
type Use struct {
	// Result is "" if the source ignores it. A scratch register then gets it, since the
	// zero register can change what an instruction orders.
	Result            string
	Addresses, Values []*lang.Expr
	Thread            int
	// Exact asks for the form that keeps every conversion.
	Exact bool
}

// Scratch starts the name of each register and location that a template adds. A source
// must have no such name.
const Scratch = "_"

func scratchName(reg string) string {
	if reg == "" || reg == lang.Swapped || strings.HasPrefix(reg, Scratch) {
		return reg
	}
	return Scratch + reg
}

// Expand appends the template's statements to out. Each gets the Tag and Pos of like.
// It may change the lists in use.
func (t *Template) Expand(out []lang.Stmt, use Use, like *lang.Stmt) []lang.Stmt {
	f := t.plain
	if use.Exact {
		f = t.exact
	}
	// An operand is read where it is used, unless it may have changed by then.
	hold := func(operand **lang.Expr, name string) {
		if f.thread.set[name] || use.Result != "" && (*operand).Uses(use.Result) {
			out = append(out, program.Assign(scratchName(name), *operand))
			*operand = lang.Reg(scratchName(name))
		}
	}
	for i, name := range t.operands.Locations {
		hold(&use.Addresses[i], name+"_address") // the register itself may move on
	}
	for i, name := range t.operands.Values {
		hold(&use.Values[i], name)
	}
	return expansion{t.operands, use, like}.block(out, f.code)
}

type expansion struct {
	names Operands
	Use
	like *lang.Stmt
}

func (x expansion) block(out, code []lang.Stmt) []lang.Stmt {
	for _, s := range code {
		s.Tag, s.Pos = x.like.Tag, x.like.Pos
		s.Reg = x.register(s.Reg)
		s.MapLeaves(x.leaf)
		if s.Loc != "" {
			s.Loc, s.Addr = "", x.address(s.Loc)
			if s.Addr.Op == lang.AddrOf {
				s.Loc, s.Addr = s.Addr.Name.ID, nil
			}
		}
		s.Body, s.Else = x.block(nil, s.Body), x.block(nil, s.Else)
		out = append(out, s)
	}
	return out
}

func (x expansion) register(reg string) string {
	if reg == x.names.Result && reg != "" && x.Result != "" {
		return x.Result
	}
	return scratchName(reg)
}

// address gives each thread its own stack.
func (x expansion) address(loc string) *lang.Expr {
	if i := slices.Index(x.names.Locations, loc); i >= 0 {
		return x.Addresses[i]
	}
	return lang.Pointer(strings.Replace(loc, "0", strconv.Itoa(x.Thread), 1))
}

func (x expansion) leaf(e *lang.Expr) *lang.Expr {
	switch i := slices.Index(x.names.Values, e.Name.ID); {
	case e.Op == lang.AddrOf:
		return x.address(e.Name.ID)
	case e.Op != lang.Var:
		return e
	case i >= 0:
		return x.Values[i]
	}
	return lang.Reg(x.register(e.Name.ID))
}

var identifier = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`[\w.]+`) })

// Spell gives the instructions as written, with the source's operands in place of the
// rule's variables.
func (t *Template) Spell(use Use) (lines []string) {
	operand := func(word string) string {
		if i := slices.Index(t.operands.Locations, word); i >= 0 {
			return strings.TrimPrefix(use.Addresses[i].String(), "&")
		}
		if i := slices.Index(t.operands.Values, word); i >= 0 {
			return strings.ReplaceAll(use.Values[i].String(), " ", "")
		}
		if word == t.operands.Result {
			return cmp.Or(use.Result, word)
		}
		return word
	}
	for _, line := range t.Lines {
		lines = append(lines, identifier().ReplaceAllStringFunc(line, operand))
	}
	return lines
}
