package emitted

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// An instruction is one of a listing. Without a mnemonic, it marks where a function ends.
type instruction struct {
	mnemonic, operands string
	pos                int
}

// A label names the instruction after it.
type label struct{ index, pos int }

// A listing is a file for the GNU assembler.
type listing struct {
	*Output
	code   []instruction
	labels map[string]label
	// numbered has every label that is each number, since such a label may come again.
	numbered map[string][]label
	sections map[string]*section
	// in is the section that is being read, or nil for code.
	in *section
	// What a directive says of a symbol may come before the symbol, so these wait.
	sizes   map[string]int64
	aliases [][2]string
	words   []word
	// prefix is one that had a line to itself.
	prefix *instruction
	// intel has the positions at which x86's syntax changes, starting with a change to Intel's.
	intel []int
	// entries has those of all its tables of labels.
	entries []tableEntry
}

// A word is data whose value is an expression.
type word struct {
	in      *section
	address int64
	size    int
	value   string
}

func parseListing(o *Output) *listing {
	l := &listing{Output: o, labels: map[string]label{}, numbered: map[string][]label{}, sections: map[string]*section{}, sizes: map[string]int64{}}
	pos := 0
	for line := range strings.Lines(o.File.Text) {
		at := pos
		for _, statement := range statements(line, o.syntax.comment) {
			l.statement(statement, at)
			at += len(statement) + 1
		}
		pos += len(line)
	}
	l.code = append(l.code, instruction{pos: len(o.File.Text)})
	l.settle()
	return l
}

// statements parts a line at each ";", up to its comment. Neither counts inside a string.
func statements(line, comment string) (list []string) {
	start, quoted := 0, false
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case quoted:
		case c == ';':
			list, start = append(list, line[start:i]), i+1
		case c == comment[0] && strings.HasPrefix(line[i:], comment):
			return append(list, line[start:i])
		}
	}
	return append(list, line[start:])
}

func isSymbolByte(c byte) bool {
	return c == '_' || c == '.' || c == '$' || c >= '0' && c <= '9' || c|0x20 >= 'a' && c|0x20 <= 'z'
}

// leadingSymbol splits a name or a number off the front of some text.
func leadingSymbol(text string) (name, rest string) {
	n := 0
	for n < len(text) && isSymbolByte(text[n]) {
		n++
	}
	return text[:n], text[n:]
}

func (l *listing) statement(text string, pos int) {
	for {
		trimmed := strings.TrimLeft(text, " \t")
		pos += len(text) - len(trimmed)
		name, rest := leadingSymbol(trimmed)
		operands := strings.TrimSpace(rest)
		switch {
		case name == "" && (operands == "" || operands[0] == '#'):
		case name != "" && strings.HasPrefix(rest, ":"):
			l.define(name, pos)
			text, pos = rest[1:], pos+len(name)+1
			continue
		case strings.HasPrefix(operands, "="):
			l.alias(name, operands[1:])
		case strings.HasPrefix(name, "."):
			l.directive(name, operands, pos)
		case name == "":
			l.add(instruction{operands, "", pos})
		default:
			l.add(instruction{strings.ToLower(name), operands, pos})
		}
		return
	}
}

func (l *listing) add(in instruction) {
	switch {
	case l.in != nil:
		l.in.opaque = true
	case l.prefix != nil:
		whole := instruction{l.prefix.mnemonic, strings.TrimSpace(in.mnemonic + " " + in.operands), l.prefix.pos}
		l.prefix = nil
		l.add(whole)
	case (in.mnemonic == "lock" || in.mnemonic == "rep") && in.operands == "":
		l.prefix = &in
	case in.mnemonic == "rep" && in.operands == "nop":
		l.code = append(l.code, instruction{"pause", "", in.pos})
	default:
		l.code = append(l.code, in)
	}
}

func (l *listing) define(name string, pos int) {
	here := label{len(l.code), pos}
	switch {
	case l.in != nil:
		l.defineData(name)
	case name[0] <= '9' && name[0] >= '0':
		l.numbered[name] = append(l.numbered[name], here)
	default:
		l.labels[name] = here
	}
}

func (l *listing) defineData(name string) {
	// A byte may be updated by a loop on its word. A linker could give it a word to itself, as we do.
	if !l.in.anchored && !l.in.readOnly && name[0] != '.' {
		l.align(".balign", 4)
	}
	if last := l.in.last; last != nil {
		last.extent = l.in.end - last.address
	}
	l.in.last = &symbol{address: l.in.end, section: l.in}
	l.symbols[name] = l.in.last
}

func (l *listing) alias(name, value string) {
	value = strings.TrimSpace(value)
	if start, rest := leadingSymbol(value); start == "." && l.in != nil {
		offset, ok := evaluate("0"+rest, nil)
		l.symbols[name] = &symbol{address: l.in.end + offset, section: l.in}
		l.in.opaque = l.in.opaque || !ok
		l.in.anchored = true
		return
	}
	l.aliases = append(l.aliases, [2]string{name, value})
}

// dataSizes has the bytes of each directive's operands, but for .word's.
var dataSizes = map[string]int{
	".byte": 1, ".short": 2, ".value": 2, ".hword": 2, ".half": 2, ".2byte": 2, ".long": 4, ".int": 4, ".4byte": 4,
	".quad": 8, ".xword": 8, ".dword": 8, ".8byte": 8,
}

// remarks are the directives that put nothing in a section.
var remarks = strings.Fields(`.file .loc .ident .type .globl .global .local .weak .hidden .internal .protected .symver .cg_profile .addrsig .addrsig_sym
	.arch .arch_extension .cpu .option .attribute .variant_pcs .variant_cc .abiversion .machine .localentry .gnu_attribute .reloc`)

func (l *listing) directive(name, operands string, pos int) {
	first, rest, _ := strings.Cut(operands, ",")
	first = strings.TrimSpace(first)
	number, isNumber := evaluate(first, nil)
	size := dataSizes[name]
	if name == ".word" {
		size = l.syntax.word
	}
	switch {
	case name == ".text", name == ".data", name == ".bss":
		l.enter(name)
	case name == ".section":
		l.enter(strings.Trim(first, `"`))
	case name == ".set", name == ".equ":
		l.alias(first, rest)
	case name == ".size":
		l.noteSize(first, rest, pos)
	case name == ".comm", name == ".lcomm":
		length, _, _ := strings.Cut(rest, ",")
		bytes, _ := evaluate(length, nil)
		l.allocate(first, bytes)
	case l.syntax.directives[name] != nil:
		l.syntax.directives[name](l, name, first, rest, pos)
	case slices.Contains(remarks, name), strings.HasPrefix(name, ".cfi_"):
	case strings.HasSuffix(name, "align"):
		l.align(name, number)
	case l.in == nil: // it may be an instruction that is written as a number
		l.add(instruction{name, operands, pos})
	case (name == ".zero" || name == ".space" || name == ".skip") && isNumber && rest == "":
		l.grow(number)
	case (name == ".zero" || name == ".space" || name == ".skip") && isNumber && number <= sectionRoom:
		for range number {
			l.words = append(l.words, word{l.in, l.in.end, 1, rest})
			l.grow(1)
		}
	case name == ".ascii", name == ".asciz", name == ".string":
		l.text(operands, name != ".ascii")
	case size > 0:
		for value := range strings.SplitSeq(operands, ",") {
			l.words = append(l.words, word{l.in, l.in.end, size, value})
			l.grow(int64(size))
		}
	default:
		l.in.opaque = true
	}
}

// text lays out a string, whose escapes are C's.
func (l *listing) text(quoted string, ended bool) {
	text, err := strconv.Unquote(quoted)
	l.in.opaque = l.in.opaque || err != nil
	if ended {
		text += "\x00"
	}
	for _, b := range []byte(text) {
		l.write(l.in.end, 1, int64(b))
		l.grow(1)
	}
}

func (l *listing) enter(name string) {
	l.in = nil
	if strings.HasPrefix(name, ".text") {
		return
	}
	if l.sections[name] == nil {
		s := l.newSection(sectionRoom)
		s.readOnly = strings.Contains(name, "rodata") || strings.Contains(name, ".rel.ro") || name == ".toc"
		s.pooled = strings.Contains(name, "rodata.cst") || name == ".toc"
		s.isTable = name == ".toc"
		s.threadLocal = strings.HasPrefix(name, ".tbss") || strings.HasPrefix(name, ".tdata")
		l.sections[name] = s
	}
	l.in = l.sections[name]
}

// noteSize takes that of a variable. That of a function is no number, and marks its end.
func (l *listing) noteSize(name, value string, pos int) {
	if size, ok := evaluate(value, nil); ok {
		l.sizes[name] = size
	} else if l.in == nil {
		l.code = append(l.code, instruction{pos: pos})
	}
}

func (l *listing) grow(bytes int64) {
	if bytes < 0 || bytes > sectionRoom-(l.in.end-l.in.start) {
		l.in.opaque = true
		return
	}
	l.in.end += bytes
}

func (l *listing) align(directive string, n int64) {
	if directive == ".p2align" || directive == ".align" && !l.syntax.alignsByBytes {
		n = 1 << (n & 31)
	}
	if l.in != nil && n > 0 {
		l.grow((n - l.in.end%n) % n)
	}
}

// settle works out what had to wait for the end of the file.
func (l *listing) settle() {
	find := func(name string) (int64, bool) {
		s := l.symbols[name]
		if s == nil {
			return 0, false
		}
		return s.address, true
	}
	for _, alias := range l.aliases {
		name, value := alias[0], alias[1]
		base, _ := leadingSymbol(value)
		if function, isCode := l.labels[value]; isCode {
			l.labels[name] = function
		} else if address, ok := evaluate(value, find); ok && l.symbols[base] != nil {
			like := l.symbols[base]
			l.symbols[name] = &symbol{address: address, extent: max(like.address+like.extent-address, 0), section: like.section, within: cmp.Or(like.within, base)}
		}
	}
	for name, size := range l.sizes {
		if s := l.symbols[name]; s != nil {
			s.size = size
		}
	}
	for _, w := range l.words {
		if value, isEntry := l.readEntry(w.value); isEntry {
			l.write(w.address, w.size, value)
			continue
		}
		name, rest := leadingSymbol(strings.TrimSpace(w.value))
		offset, isPointer := evaluate("0"+rest, nil)
		isPointer = isPointer && w.size == 8 && name != "" && (name[0] < '0' || name[0] > '9') && (l.labels[name] == label{} || name[0] != '.')
		if isPointer {
			l.pointers[w.address] = reference{name, offset}
		}
		value, ok := evaluate(w.value, func(name string) (int64, bool) { return l.declared(name), isPointer || l.labels[name] == label{} })
		l.write(w.address, w.size, value)
		w.in.opaque = w.in.opaque || !ok
	}
}

// evaluate computes a sum of numbers and symbols. Without find, it takes only numbers.
func evaluate(text string, find func(name string) (int64, bool)) (sum int64, ok bool) {
	sign := int64(1)
	for text = strings.TrimSpace(text); text != ""; text = strings.TrimSpace(text) {
		name, rest := leadingSymbol(text)
		var term int64
		switch {
		case text[0] == '-':
			sign = -sign
			fallthrough
		case text[0] == '+':
			text, ok = text[1:], false
			continue
		case name == "" || ok:
			return 0, false
		case name[0] >= '0' && name[0] <= '9':
			n, err := strconv.ParseUint(name, 0, 64)
			term, ok = int64(n), err == nil
		case find != nil:
			term, ok = find(name)
		}
		if !ok {
			return 0, false
		}
		sum += sign * term
		text, sign = rest, 1
	}
	return sum, ok
}

func (l *listing) refuse(pos int, format string, args ...any) {
	if l.Refusal == nil {
		l.Refusal = l.File.Errorf(pos, format, args...)
	}
}
