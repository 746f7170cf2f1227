package emitted

import (
	"cmp"
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A symbol is the name of some data.
type symbol struct {
	address int64
	// size is 0 for a mere place, such as an anchor.
	size int64
	// extent, for a label of no size, is the bytes up to the next one. It is 0 if there is none.
	extent int64
	// section is nil for what the file does not define.
	section *section
	// within names the symbol of which this is an alias, or a part.
	within string
}

// A section is data that lies together.
type section struct {
	start, end int64
	// pooled says that it has only operands of instructions, and no table.
	readOnly, pooled bool
	// threadLocal says that each thread has a copy, and anchored that code counts on its order.
	threadLocal, anchored bool
	// isTable says that it is Power's table of contents.
	isTable bool
	// last is its latest label.
	last *symbol
	// opaque says that something in it was not understood, so that no place is sure.
	opaque bool
}

// A memory is the data of an output. Every address is positive and has 31 bits, as code
// that is not position independent needs.
type memory struct {
	symbols map[string]*symbol
	// bytes has those that are not 0.
	bytes map[int64]byte
	free  int64
	// pointers has the words whose value is the address of a symbol.
	pointers map[int64]reference
	// unset has the bytes that are undefined.
	unset map[int64]bool
	// constants names the read-only symbol at each address, once one has been looked for.
	constants map[int64]string
}

// Objects are this far apart, so that a wrong offset reaches none. A section may grow to sectionRoom.
const (
	firstAddress = 0x1000
	spacing      = 0x400
	sectionRoom  = 0x10000
	lastAddress  = 1<<31 - 2*sectionRoom
)

func newMemory() memory {
	return memory{symbols: map[string]*symbol{}, bytes: map[int64]byte{}, pointers: map[int64]reference{}, unset: map[int64]bool{}, free: firstAddress}
}

func (m *memory) newSection(room int64) *section {
	s := &section{start: m.free, end: m.free, opaque: room < 0 || room > sectionRoom || m.free > lastAddress}
	if !s.opaque {
		m.free += room&^(spacing-1) + 2*spacing
	}
	return s
}

// allocate defines a symbol in a section of its own.
func (m *memory) allocate(name string, size int64) *symbol {
	s := m.newSection(size)
	s.end += size
	m.symbols[name] = &symbol{address: s.start, size: size, section: s}
	return m.symbols[name]
}

func (m *memory) write(address int64, size int, value int64) {
	for i := range size {
		if b := byte(value >> (8 * i)); b != 0 {
			m.bytes[address+int64(i)] = b
		}
	}
}

func (m *memory) data(address, size int64) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = m.bytes[address+int64(i)]
	}
	return data
}

func (m *memory) read(address int64, size int) (value int64) {
	for i := size - 1; i >= 0; i-- {
		value = value<<8 | int64(m.bytes[address+int64(i)])
	}
	return program.Sized(size, true).Wrap(lang.Int(value)).Value
}

// declared is the address of a symbol, which is given one if the file does not define it.
func (m *memory) declared(name string) int64 {
	if m.symbols[name] == nil {
		m.allocate(name, spacing/2).section = nil
	}
	return m.symbols[name].address
}

// stackGuard is the word by which code checks its own stack.
const stackGuard = "__stack_chk_guard"

// address is that of a symbol which the thread names.
func (t *translation) address(name string) int64 {
	if t.opening != nil {
		return t.openAddress(name)
	}
	if name == stackGuard && t.symbols[name] == nil {
		t.allocate(name, 8).section.readOnly = true
	}
	s := t.symbols[name]
	if s == nil || s.section != nil && (s.section.opaque || s.section.threadLocal) {
		t.Refuse("the symbol %s is no variable of the program, nor data that can be read", name)
	}
	ours := slices.ContainsFunc(t.Cells, func(c asm.Cell) bool { return c.Address >= s.address && c.Address < s.address+max(s.size, 1) })
	switch {
	case s.section != nil && s.section.readOnly:
		size := cmp.Or(s.size, s.extent, s.section.end-s.address)
		t.constant(s.address, size, s.size > 0 || !s.section.pooled)
		for at := s.address; at+8 <= s.address+size; at += 8 {
			t.follow(t.read(at, 8))
		}
	case !ours && s.size > 0:
		t.Refuse("the symbol %s is no variable of the program", name)
	}
	return s.address
}

// constant lets the thread read some bytes. If they are a table, it may compute where.
func (t *translation) constant(address, size int64, table bool) {
	if size > 0 && !t.hasCell(address, size) {
		t.Cells = append(t.Cells, asm.Cell{Kind: asm.Constant, Address: address, Bytes: int(size), Data: t.data(address, size), Reachable: table})
	}
}

func (t *translation) hasCell(address, size int64) bool {
	return slices.ContainsFunc(t.Cells, func(c asm.Cell) bool {
		return c.Address == address && (c.Kind != asm.Constant || int64(c.Bytes) >= size)
	})
}

// follow lets the thread read the constant, if any, to which a word of another one points.
func (t *translation) follow(address int64) {
	if address < firstAddress || address >= t.free || t.hasCell(address, 1) {
		return
	}
	if t.constants == nil {
		t.constants = map[int64]string{}
		for _, name := range slices.Sorted(maps.Keys(t.symbols)) {
			if s := t.symbols[name]; s.section != nil && s.section.readOnly && s.section.end > s.address {
				t.constants[s.address] = name
			}
		}
	}
	if name := t.constants[address]; name != "" {
		t.address(name)
	}
}

// entry is the address of the word of the global offset table that holds an address.
func (t *translation) entry(name string) int64 { return t.slot(t.address(name)) }

// slot is the address of a constant word.
func (t *translation) slot(value int64) int64 {
	if t.opening != nil {
		return t.openSlot(value)
	}
	name := decimal(value) + "@got"
	if t.symbols[name] == nil {
		t.write(t.allocate(name, 8).address, 8, value)
	}
	t.constant(t.symbols[name].address, 8, false)
	return t.symbols[name].address
}

// A storage is the thread-local variables that a thread uses.
type storage struct {
	// image has their initial bytes, and starts the place of each section in that.
	image  []byte
	starts map[*section]int64
}

// threadOffset is how far such a variable is from the thread pointer. None is at 0, which x86 keeps for itself.
func (t *translation) threadOffset(name string) int64 {
	const alignment, limit = 64, 1 << 12
	if t.opening != nil { // its thread pointer is 0
		return t.global(name).Address()
	}
	s := t.symbols[name]
	if s == nil || s.section == nil || !s.section.threadLocal || s.section.opaque || s.section.end-s.section.start > limit {
		t.Refuse("the symbol %s is no thread-local variable that the file defines, in at most %d bytes", name, limit)
	}
	if t.starts == nil {
		t.starts = map[*section]int64{}
	}
	if t.starts[s.section] == 0 {
		t.image = append(t.image, make([]byte, alignment-len(t.image)%alignment)...)
		t.starts[s.section] = int64(len(t.image))
		t.image = append(t.image, t.data(s.section.start, s.section.end-s.section.start)...)
	}
	return t.starts[s.section] + s.address - s.section.start
}
