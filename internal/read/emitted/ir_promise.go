package emitted

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Attributes and metadata promise things of a value or of a function. A broken promise gives
// poison, or is undefined.

// A promise is what they say of one value.
type promise struct {
	// defined is noundef.
	defined, nonNull bool
	// ranges has the start of each range that the value may be in, and then its end, which may wrap.
	ranges []int64
}

// promiseIn reads the attributes among some tokens.
func (c *cursor) promiseIn(tokens []string) promise {
	p := promise{defined: slices.Contains(tokens, "noundef"), nonNull: slices.Contains(tokens, "nonnull")}
	if at := slices.Index(tokens, "range"); at >= 0 {
		rest := tokens[at:]
		p.ranges = c.bounds(rest[:slices.Index(rest, ")")+1])
	}
	return p
}

// bounds picks the numbers out of a list of ranges.
func (c *cursor) bounds(tokens []string) (numbers []int64) {
	for _, token := range tokens {
		if n, err := strconv.ParseInt(token, 10, 64); err == nil {
			numbers = append(numbers, n)
		} else if token == "true" || token == "false" {
			numbers = append(numbers, map[string]int64{"true": 1}[token])
		}
	}
	if len(numbers) == 0 || len(numbers)%2 != 0 {
		c.fail("this range cannot be read")
	}
	return numbers
}

// plainMetadata says nothing of values or of ordering. For what it says of aliases, see Access.
var plainMetadata = strings.Fields(`!dbg !DIAssignID !srcloc !annotation !pcsections !nosanitize !prof !unpredictable !irr_loop
	!llvm.loop !llvm.access.group !tbaa !tbaa.struct !alias.scope !noalias !fpmath !heapallocsite`)

// attached reads the metadata at the end of the line. It refuses any that it does not know.
func (f *irFrame) attached() (p promise) {
	for i, token := range f.line[:max(0, len(f.line)-1)] {
		switch isKind := i > 0 && f.line[i-1] == "," && token[0] == '!' && f.line[i+1][0] == '!'; {
		case !isKind, slices.Contains(plainMetadata, token), f.opening != nil && slices.Contains(openMetadata, token):
		case token == "!noundef":
			p.defined = true
		case token == "!nonnull":
			p.nonNull = true
		case token == "!range":
			p.ranges = f.bounds(f.module.newCursor(irLine{f.module.metadata[f.line[i+1]], f.pos}, nil).tokens)
		default:
			f.fail("the metadata %.40s is not known, and could change what this means", token)
		}
	}
	return p
}

// keep holds a register to a promise.
func (f *irFrame) keep(p promise, t irType, reg string) {
	if reg == "" || !p.defined && !p.nonNull && p.ranges == nil {
		return
	}
	if t.lane().bits > 64 && p.ranges != nil {
		f.fail("a range of over 64 bits is not supported")
	}
	for i, l := range f.leaves(t) {
		f.keepWord(p, l.irType, part(reg, i))
	}
}

func (f *irFrame) keepWord(p promise, t irType, reg string) {
	value := lang.Reg(reg)
	var broken, within []*lang.Expr
	if p.nonNull {
		broken = append(broken, lang.Binary(lang.Eq, value, lang.Int(0)))
	}
	for r := range slices.Chunk(p.ranges, 2) {
		offset := t.unsigned(t.held(lang.Binary(lang.Sub, value, lang.Int(r[0]))))
		within = append(within, program.Below(offset, t.unsigned(t.held(lang.Int(r[1]-r[0])))))
	}
	if within != nil {
		broken = append(broken, program.Not(anyOf(within...)))
	}
	if broken != nil {
		f.Assign(flagOf(reg), anyOf(append(broken, f.poisonOf(value))...))
		delete(f.clean, reg)
	}
	if p.defined {
		f.needDefined(value)
	}
}

// bracketed splits a list in round brackets at its own commas, and gives what follows it too.
func (c *cursor) bracketed(tokens []string) (items [][]string, rest []string) {
	depth, start := 0, 1
	for i, token := range tokens {
		switch token {
		case "(", "[", "{", "<":
			depth++
		case ")", "]", "}", ">":
			depth--
		}
		if (token == "," && depth == 1 || depth == 0) && i > start {
			items, start = append(items, tokens[start:i]), i+1
		}
		if depth == 0 {
			return items, tokens[i+1:]
		}
	}
	c.fail("the line ends too soon")
	return nil, nil
}
