package emitted

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A source and its target must agree on what an address means. So in an open function a symbol has
// the address that a program gives to an object of its name, whatever the output's own layout.

// A Global is a symbol that an open function names.
type Global struct {
	Symbol string
	Kind   GlobalKind
	// It has Size bytes of an Object, from an Offset. A Size of 0 is not known.
	Object       string
	Offset, Size int64
	// Data is what it starts as, or nil if the file does not say.
	Data []byte
}

// A GlobalKind says who may access one.
type GlobalKind uint8

// The kinds.
const (
	Exported GlobalKind = iota
	Static              // only the file's own functions
	ThreadLocal
	Constant
	Code
)

// Address is that of its first byte.
func (g *Global) Address() int64 { return lang.Address(g.Object) + g.Offset }

// DataAddress is that of Data, which for an anchor among constants starts before it.
func (g *Global) DataAddress() int64 {
	if g.Kind == Constant {
		return lang.Address(g.Object)
	}
	return g.Address()
}

// A Pairing is a file of IR with what a compiler made of it. It is safe for concurrent use.
type Pairing struct {
	Source, Target *Output
	// FromC says that the source has C's rules, where those forbid more than LLVM's.
	FromC bool
	// Kernel says that the source's inline assembly may be a barrier of Linux.
	Kernel bool
	// places has the variables that share an object. The target reaches them from an anchor, or has made them aliases.
	places map[string]reference
	// anchors has the objects into which the target has merged some variables.
	anchors map[string]bool
}

// A reference is some bytes from a symbol or from an object.
type reference struct {
	name   string
	offset int64
}

// Pair makes one. The source must be IR.
func Pair(source, target *Output, fromC bool) *Pairing {
	p := &Pairing{Source: source, Target: target, FromC: fromC, places: map[string]reference{}, anchors: map[string]bool{}}
	for start, names := range groupsIn(target) {
		p.anchors[start.name] = source.symbols[start.name] == nil
		variables := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name[0] == '.' || p.anchors[name] })
		object := "data_" + ObjectName(append(variables, "")[0])
		if len(variables) == 1 || slices.Contains(variables, start.name) {
			object = ObjectName(variables[0])
		}
		for _, name := range names {
			p.places[name] = reference{object, target.symbols[name].address - start.offset}
		}
	}
	for name, s := range target.symbols { // LLVM may take a static apart, and leave it whole
		whole, isPart := strings.CutSuffix(name, ".0")
		if was := source.symbols[whole]; isPart && was != nil && was.size == s.size && target.symbols[whole] == nil && p.places[name] == (reference{}) {
			p.places[name] = reference{name: ObjectName(whole)}
		}
	}
	for start, names := range groupsIn(source) { // the target may have dropped an alias
		first := cmp.Or(p.places[start.name], reference{name: ObjectName(start.name)})
		for _, name := range names {
			p.places[name] = cmp.Or(p.places[name], reference{first.name, first.offset + source.symbols[name].address - start.offset})
		}
	}
	return p
}

// groupsIn lists the symbols that share an object, by its address. That has a name, which is listed first, if the others are aliases.
func groupsIn(o *Output) map[reference][]string {
	groups := map[reference][]string{}
	for _, name := range slices.Sorted(maps.Keys(o.symbols)) {
		switch s := o.symbols[name]; {
		case s.section == nil || s.section.readOnly:
		case s.section.anchored:
			start := reference{offset: s.section.start}
			groups[start] = append(groups[start], name)
		case s.within != "":
			start := reference{s.within, o.symbols[s.within].address}
			if groups[start] == nil {
				groups[start] = []string{s.within}
			}
			groups[start] = append(groups[start], name)
		}
	}
	return groups
}

var reservedName = textfile.Pattern(`^(\d|_new|(_|thread|if|else|while|unordered|skip|sfence|mfence|under|(obj|aux)\d+b?)$)`)

// ObjectName spells a symbol as a program can. It keeps apart two that differ, and the names that a context makes.
func ObjectName(symbol string) string {
	name := Identifier(symbol)
	if name == symbol && name != "" && !reservedName().MatchString(name) {
		return name
	}
	return fmt.Sprintf("g_%.32s_%.3x", strings.TrimLeft(name, "_"), sha256.Sum256([]byte(symbol)))
}

var numberedStatic = textfile.Pattern(`^(\w+)\.\d+$`)

// inSource gives the source's name for a symbol. gcc and clang differ on that of a function's static.
func (o *opening) inSource(name string) string {
	if parts := numberedStatic().FindStringSubmatch(name); parts != nil && o.Source.symbols[name] == nil {
		if own := o.function + "." + parts[1]; o.Source.symbols[own] != nil {
			return own
		}
	}
	return name
}

// global finds a symbol of the output that is being read, and notes that the function names it.
func (t *translation) global(name string) *Global {
	o := t.opening
	if g := o.globals[name]; g != nil {
		return g
	}
	known, source := o.inSource(name), o.Source.reader.(*module) //nolint:forcetypeassert // Pair requires it
	g := &Global{Symbol: name, Object: ObjectName(known)}
	o.globals[name] = g
	s := cmp.Or(t.symbols[name], &symbol{})
	g.Size = cmp.Or(s.size, s.extent, source.sizes[known])
	local := s.section != nil && (source.internal[known] || source.sizes[known] == 0 && source.symbols[known] == nil)
	switch {
	case t.Has(name), source.declarations[name].text != "":
		g.Kind, g.Size = Code, 0
		return g
	case s.section == nil && source.constant[known]: // nobody may write it, and its bytes are not known
		g.Kind, g.Size = Static, source.sizes[known]
	case s.section == nil:
		g.Size = source.sizes[known]
	case s.section.readOnly:
		g.Kind = Constant
	case local:
		g.Kind = Static
	}
	if source.threadLocal[known] || s.section != nil && s.section.threadLocal {
		g.Kind = ThreadLocal
	}
	if place, anchored := o.anchored(name, t.Output); anchored && g.Kind != Constant {
		g.Object, g.Offset = place.name, place.offset
		if o.anchors[name] { // its bytes belong to the variables
			g.Size = 0
		}
	}
	if s.section != nil && !s.section.opaque {
		t.readData(g, s, local)
	} else if local || g.Kind == Constant {
		t.Refuse("the data of %s cannot be read, or its section is over the limit of %d bytes", name, sectionRoom)
	}
	return g
}

// functionAt names the function that a pointer holds on every way here.
func (t *translation) functionAt(pointer *lang.Expr) (string, bool) {
	if t.opening == nil {
		return "", false
	}
	address := t.Guess(pointer, 0)
	for name, g := range t.opening.globals {
		if g.Kind == Code && g.Address() == address {
			return name, true
		}
	}
	return "", false
}

// anchored gives the place of a symbol that the target reaches from an anchor.
func (o *opening) anchored(name string, in *Output) (reference, bool) {
	if place, found := o.places[name]; found || in != o.Source {
		return place, found
	}
	for other, place := range o.places {
		if strings.HasPrefix(name, o.function+".") && o.inSource(other) == name {
			return place, true
		}
	}
	return reference{}, false
}

// readData gives a global its bytes. A constant that only the file can name is called by those.
func (t *translation) readData(g *Global, s *symbol, local bool) {
	start := s.address
	if g.Kind == Constant && g.Size == 0 && s.section.anchored { // an anchor reaches all of its section
		start, g.Offset = s.section.start, s.address-s.section.start
	}
	if g.Kind == Constant && g.Size == 0 {
		g.Size = s.section.end - start
	}
	data := t.data(start, g.Size)
	for at := int64(0); at+8 <= g.Size; at++ {
		if to, isPointer := t.pointers[start+at]; isPointer {
			binary.LittleEndian.PutUint64(data[at:], uint64(t.global(to.name).Address()+to.offset))
		}
	}
	g.Data = data
	if g.Kind != Constant {
		return
	}
	if local {
		g.Object = fmt.Sprintf("const_%.4x", sha256.Sum256([]byte(strings.TrimRight(string(data), "\x00"))))
	}
	cell := asm.Cell{Kind: asm.Constant, Address: lang.Address(g.Object), Bytes: int(g.Size), Data: data}
	for at := range g.Size {
		if t.unset[start+at] {
			cell.Unset = append(cell.Unset, make([]byte, cell.Bytes-len(cell.Unset))...)
			cell.Unset[at] = 0xff
		}
	}
	if g.Size > 0 {
		t.Cells = append(t.Cells, cell)
	}
}

// openAddress is address, for an open function.
func (t *translation) openAddress(name string) int64 {
	switch s := t.symbols[name]; {
	case name == stackGuard:
		return t.openSlot(0)
	case strings.HasPrefix(name, ".L") && t.Has(name):
		return addressOf(t.reader.(*listing).labels[name]) //nolint:forcetypeassert // only assembly has such labels
	case s != nil && s.section != nil && s.section.isTable: // each entry of Power's is a constant of its own
		to, isPointer := t.pointers[s.address]
		if isPointer {
			return t.openSlot(t.global(to.name).Address() + to.offset)
		}
	}
	return t.global(name).Address()
}

// openSlot is slot, for an open function. It leaves the output as it is.
func (t *translation) openSlot(value int64) int64 {
	at := lang.Address("the slot of " + decimal(value))
	if !t.hasCell(at, 8) {
		t.Cells = append(t.Cells, asm.Cell{Kind: asm.Constant, Address: at, Bytes: 8, Data: binary.LittleEndian.AppendUint64(nil, uint64(value))})
	}
	return at
}
