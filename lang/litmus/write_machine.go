package litmus

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/internal/write/assembly"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// writeMachine is Write in the assembly of a machine, or of x86-64 for nil.
func (t *Test) writeMachine(machine *arch.Machine) (text, caveat string, err error) {
	location := safeNames(t.names(), func(n lang.Name) bool { return assembly.Reserved(machine, n.ID) })
	t = t.renamed(func(n lang.Name) string {
		if n.IsLocation() {
			return location(n)
		}
		return n.ID
	})
	listing, err := assembly.Write(t.Program, t.names())
	if err != nil {
		return "", "", err
	}
	if listing.Beyond != "" {
		caveat = "herd7 does not read " + listing.Beyond
	}
	cell := map[int]string{4: "int", 8: "int64_t"}[listing.Bytes]
	state := t.declarations(func(loc string) string {
		if listing.InBytes {
			return typeName(t.Program.Object(loc).Element)
		}
		return cell
	})
	var legend []string
	for _, n := range t.Program.Observed() {
		reg := listing.Registers[n]
		if !n.IsLocation() {
			state += fmt.Sprintf(" %s %d:%s;", cell, n.Thread, reg)
		}
		if !n.IsLocation() && reg != n.ID {
			legend = append(legend, fmt.Sprintf("%d:%s is %s", n.Thread, reg, n.ID))
		}
	}
	for _, pointer := range listing.Pointers {
		state += fmt.Sprintf(" %s=%s;", pointer.Register, pointer.Loc)
	}
	text = t.header(asm.Of(machine).Name)
	switch {
	case listing.AtomicPairs:
		text += "Variant=" + pairsVariant + "\n"
	case listing.InBytes:
		text += "Variant=mixed\n"
	}
	if len(legend) > 0 {
		text += "(* " + strings.Join(legend, ", ") + " *)\n"
	}
	for i, code := range listing.Threads {
		listing.Threads[i] = append([]string{"P" + strconv.Itoa(i)}, code...)
	}
	t = t.renamed(func(n lang.Name) string {
		if n.IsLocation() {
			return n.ID
		}
		return listing.Registers[n]
	})
	return text + "{" + state + " }\n\n" + table(listing.Threads) + t.trailer(), caveat, nil
}

func table(columns [][]string) string {
	rows, widths := 2, make([]int, len(columns))
	for i, column := range columns {
		for _, cell := range column {
			widths[i] = max(widths[i], len(cell))
		}
		rows = max(rows, len(column))
	}
	var b strings.Builder
	for row := range rows {
		cells := make([]string, len(columns))
		for i, column := range columns {
			if row < len(column) {
				cells[i] = column[row]
			}
			cells[i] = fmt.Sprintf("%-*s", widths[i], cells[i])
		}
		b.WriteString(" " + strings.Join(cells, " | ") + " ;\n")
	}
	return b.String()
}
