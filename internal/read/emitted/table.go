package emitted

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A switch may be compiled to a table of labels, each counted from the table, from another label or from
// nothing. So each label is given an address, and a jump through a register tries those of its function's tables.

// A tableEntry is one of those.
type tableEntry struct {
	to label
	// table is set if the entry is counted from that.
	table string
}

// addressOf takes each instruction to have four bytes, as a table of small entries needs.
func addressOf(l label) int64 { return 1<<20 + 4*int64(l.index) }

var tableWord = textfile.Pattern(`^\s*\(?(\.L\w+)(?:\s*-\s*(\.L\w+))?\)?\s*(>>\s*2|/\s*4)?\s*$`)

// readEntry gives the value of a word that is an entry, and reports whether it is.
func (l *listing) readEntry(text string) (value int64, is bool) {
	parts := tableWord().FindStringSubmatch(text)
	if parts == nil || !l.Has(parts[1]) {
		return 0, false
	}
	e := tableEntry{to: l.labels[parts[1]]}
	value = addressOf(e.to)
	if from, isLabel := l.labels[parts[2]]; isLabel {
		value -= addressOf(from)
	} else {
		e.table = parts[2]
	}
	l.entries = append(l.entries, e)
	if parts[3] != "" {
		value /= 4
	}
	return value, true
}

// tablesAround lists the entries that lead into the function that has an instruction.
func (l *listing) tablesAround(in instruction) (list []tableEntry) {
	if l.entries == nil {
		return nil
	}
	at, _ := slices.BinarySearchFunc(l.code, in.pos, func(other instruction, pos int) int { return other.pos - pos })
	start, end := at, at
	for start > 0 && l.code[start-1].mnemonic != "" {
		start--
	}
	for l.code[end].mnemonic != "" {
		end++
	}
	for _, e := range l.entries {
		if e.to.index >= start && e.to.index <= end && !slices.Contains(list, e) {
			list = append(list, e)
		}
	}
	return list
}

func (f *frame) jumpThrough(entries []tableEntry) {
	for _, e := range entries {
		address := addressOf(e.to)
		if e.table != "" {
			address += f.address(e.table)
		}
		f.Jump(lang.Binary(lang.Eq, lang.Reg(calleeRegister), lang.Int(address)), f.label(e.to.index))
	}
}
