package litmus

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// writeMachine is Write for a program that names its architecture.
func (t *Test) writeMachine(machine *arch.Machine) (text, caveat string, err error) {
	isa := asm.Of(machine)
	location := safeNames(t.names(), func(n lang.Name) bool {
		_, _, isRegister := isa.Register(n.ID)
		return isRegister || n.ID == "b" // which herd takes for a jump
	})
	t = t.renamed(func(n lang.Name) string {
		if n.IsLocation() {
			return location(n)
		}
		return n.ID
	})
	listing, err := asm.Write(t.Program, t.names())
	if err != nil {
		return "", "", err
	}
	if listing.Beyond != "" {
		caveat = "herd7 does not read " + listing.Beyond
	}
	cell := map[int]string{4: "int", 8: "int64_t"}[listing.Bytes]
	state := t.declarations(func(string) string { return cell })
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
	text = t.header(machine.Herd)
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
