package input

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/lang/litmus"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// Align returns the programs of two files, made ready to compare. mappings has
// items such as "1:r0=1:rax", each of which says what the target calls a name.
func Align(from, to *File, mappings []string) (p *lang.Program, names map[lang.Name]lang.Name, err error) {
	for _, f := range []*File{from, to} {
		if f.Litmus != nil && f.Litmus.Filter != nil {
			return nil, nil, &textfile.Error{File: f.Path, Msg: "a test with a filter cannot be compared with another; remove the filter"}
		}
	}
	names = map[lang.Name]lang.Name{}
	for _, item := range mappings {
		left, right, _ := strings.Cut(item, "=")
		a, foundA := from.resolve(left, -1)
		b, foundB := to.resolve(right, a.Thread)
		if !foundA || !foundB {
			return nil, nil, textfile.Usagef("--map %s: expected a name of the source, =, and a name of the target, as in 1:r0=1:rax", item)
		}
		names[a] = b
	}
	if from.Litmus == nil {
		return from.Program, names, nil
	}
	p = new(*from.Program)
	own := from.Program.Names()
	theirs := to.Program.Names()
	has := func(n lang.Name) bool {
		_, mapped := names[n]
		return mapped || slices.Contains(theirs, n)
	}
	if len(p.Observe) == 0 { // it asks nothing, so compare all that can be
		p.Observe = slices.DeleteFunc(own, func(n lang.Name) bool { return !has(n) || !n.IsLocation() && litmus.Temporary(n.ID) })
		return p, names, nil
	}
	for _, n := range p.Observe {
		moved := slices.ContainsFunc(theirs, func(m lang.Name) bool { return m.ID == n.ID })
		if !n.IsLocation() && slices.Contains(own, n) && !has(n) && !moved {
			return nil, nil, textfile.Usagef("%s observes %s, which %s lacks; say what it is called there, as in --map %[2]s=%[4]d:rax", from.Path, n, to.Path, n.Thread)
		}
	}
	return p, names, nil
}

// resolve finds the name that text spells, in a thread if it says none.
func (f *File) resolve(text string, thread int) (found lang.Name, ok bool) {
	text = strings.Trim(strings.TrimSpace(text), "[]")
	if number, reg, qualified := strings.Cut(text, ":"); qualified {
		var err error
		thread, err = strconv.Atoi(strings.TrimPrefix(number, "P"))
		if err != nil {
			return found, false
		}
		text = reg
	}
	whole := strings.TrimPrefix(text, "%") // eax is rax, and W0 is X0
	for _, isa := range asm.ISAs {
		if f.Litmus != nil && isa.Name == f.Litmus.Arch {
			whole, _, _ = isa.Register(whole)
		}
	}
	for _, n := range f.Program.Names() {
		same := n.ID == text || !n.IsLocation() && n.ID == whole
		if same && (thread < 0 || n.Thread == thread || n.IsLocation()) {
			return n, true
		}
	}
	return found, false
}

// Renamed returns the target with the source's names for those that are mapped.
func Renamed(target *lang.Program, names map[lang.Name]lang.Name) (*lang.Program, error) {
	back := map[lang.Name]string{}
	for a, b := range names {
		back[b] = a.ID
		if a.Thread != b.Thread {
			return nil, textfile.Usagef("cannot shrink with %s mapped to %s: the two must be of one thread", a, b)
		}
	}
	return target.Rename(func(n lang.Name) string {
		if twin, mapped := names[n]; mapped && twin != n && back[n] == "" {
			return n.ID + "_"
		}
		return cmp.Or(back[n], n.ID)
	}), nil
}

// Unpaired warns if the programs seem to call their registers by different names,
// so that a comparison left them out. Otherwise it gives "".
func Unpaired(p oracle.Pair, c *oracle.Comparison) string {
	leftOut := func(program *lang.Program, compared []lang.Name) (first string) {
		for _, n := range program.Names() {
			if !n.IsLocation() && !litmus.Temporary(n.ID) && !slices.Contains(compared, n) {
				return n.String()
			}
		}
		return ""
	}
	from, to := leftOut(p.Source, c.Source.Names), leftOut(p.Target, c.Target.Names)
	example := "; if the target calls one by another name, say so, as in --map " + from + "=" + cmp.Or(to, "1:r0")
	none := !slices.ContainsFunc(c.Source.Names, func(n lang.Name) bool { return !n.IsLocation() })
	switch {
	case from != "" && none && p.Source.Observe == nil:
		return "no register is compared" + example
	case from != "" && to != "" && p.Source.Observe == nil:
		return "each program has a register that is not compared" + example
	case len(c.Observed) == 0:
		return "the two programs have no name in common, so only races and hangs were compared"
	}
	return ""
}
