package litmus

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/fencepost-fuzz/fencepost/internal/write/csource"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Write spells the test as a .litmus file: for the program's machine if it has one, for
// X86_64 if it is all assembly that herd7 has, and otherwise for C. Arch is ignored.
// If herd7 cannot run the result,
// caveat says why. An error means that no litmus file can say what the test does.
func (t *Test) Write() (text, caveat string, err error) {
	defer textfile.Catch(&err)
	t = new(*t)
	t.Program = program.Thawed(t.Program)
	for _, e := range []*lang.Expr{t.Cond, t.Filter} {
		if e != nil && !expressible(e) {
			return "", "", textfile.Usagef("a litmus condition only compares names with values, so it cannot say %s", e.Format(Spell))
		}
	}
	if err := unwritable(t.Program); err != nil {
		return "", "", err
	}
	if len(t.Program.Objects) > 0 {
		t, err = t.asArrays()
	}
	if err != nil {
		return "", "", textfile.Usagef("%v", err)
	}
	switch machine := arch.Named(t.Program.Arch); {
	case machine == arch.Linux && program.First(t.Program, program.BeyondCells) == nil:
		text, caveat = t.writeC()
		return text, caveat, nil
	case machine == arch.Linux:
		return "", "", textfile.Usagef("in a litmus test for Linux each location has one size")
	case machine != nil:
		return t.writeMachine(machine)
	}
	if s := program.NamedFence(t.Program); s != nil {
		return "", "", t.Program.File.Errorf(int(s.Pos), "%s is no fence of C or x86, so a litmus test cannot say it", s.Mnemonic())
	}
	asm, c := false, false
	t.Program.Walk(func(_ int, s *lang.Stmt) {
		asm, c = asm || s.Mode.Asm(), c || s.Op.Memory() && !s.Mode.Asm() && (s.Op != lang.Fence || s.Mode != lang.SC)
	})
	if asm && !c {
		text, lost, err := t.writeMachine(nil)
		if err == nil || program.First(t.Program, program.BeyondCells) != nil {
			return text, lost, err
		}
		caveat = err.Error() + ", so this is C with spellings for assembly, which herd7 does not read"
	} else if asm {
		caveat = "herd7 does not read the spellings for inline assembly"
	}
	if s := program.First(t.Program, program.BeyondCells); s != nil {
		return "", "", t.Program.File.Errorf(int(s.Pos), "in a litmus test for C each location has one size, so it cannot say this")
	}
	if program.Traces(t.Program) != nil {
		caveat = cmp.Or(caveat, "a litmus test does not keep which accesses are volatile")
	}
	text, lost := t.writeC()
	return text, cmp.Or(caveat, lost), nil
}

func (t *Test) writeC() (text, caveat string) {
	names := t.names()
	has := setOf(names)
	t = t.renamed(safeNames(names, func(n lang.Name) bool { return !n.IsLocation() && has[lang.Location(n.ID)] }))
	registers := map[int][]string{}
	for _, n := range t.names() {
		registers[n.Thread] = append(registers[n.Thread], n.ID)
	}
	c := csource.NewHerd(t.Program)
	var b strings.Builder
	b.WriteString(t.header("C") + "{" + t.declarations(c.TypeOf) + " }\n")
	for i, block := range t.Program.Threads {
		b.WriteString(c.Thread(i, block, registers[i]))
	}
	return b.String() + t.trailer(), c.Caveat
}

func (t *Test) header(arch string) string {
	name := strings.Map(func(r rune) rune {
		if r < unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("+-._", r)) {
			return r
		}
		return '_'
	}, t.Name)
	if name == "" {
		name = "test"
	}
	return arch + " " + name + "\n"
}

// renamed returns the test with each name n called f(n).
func (t *Test) renamed(f func(lang.Name) string) *Test {
	p := *t.Program
	p.Observe, p.Expect = p.Observed(), []lang.Expectation{{Cond: t.Cond}, {Cond: t.Filter}}
	u := *t
	u.parsed = nil // it speaks of the old names
	u.Program = p.Rename(f)
	u.Cond, u.Filter = u.Program.Expect[0].Cond, u.Program.Expect[1].Cond
	return &u
}

// names lists those of the program and of its question.
func (t *Test) names() []lang.Name {
	names := t.Program.Names()
	has := setOf(names)
	add := func(n lang.Name) {
		if n.ID != "" && !has[n] {
			has[n] = true
			names = append(names, n)
		}
	}
	for _, n := range t.Program.Observe {
		add(n)
	}
	t.Cond.Leaves(func(e *lang.Expr) { add(e.Name) })
	t.Filter.Leaves(func(e *lang.Expr) { add(e.Name) })
	return names
}

func setOf(names []lang.Name) map[lang.Name]bool {
	set := make(map[lang.Name]bool, len(names))
	for _, n := range names {
		set[n] = true
	}
	return set
}

func (t *Test) trailer() string {
	// To herd, the bare name of an array is all of it.
	_, lengths := t.arrays()
	t = t.renamed(func(n lang.Name) string {
		if n.IsLocation() && lengths[n.ID] > 1 {
			return n.ID + "[0]"
		}
		return n.ID
	})
	var b strings.Builder
	b.WriteString("\nlocations [")
	for _, n := range t.Program.Observed() {
		b.WriteString(n.String() + "; ")
	}
	b.WriteString("]\n")
	if t.Filter != nil {
		b.WriteString("filter (")
		t.writeProposition(&b, t.Filter, false)
		b.WriteString(")\n")
	}
	return b.String() + t.Question() + "\n"
}

// spareCells is the room left after an array's last named cell, for computed addresses.
const spareCells = 3

// arrays lists the locations, with the number of cells in each.
func (t *Test) arrays() (bases []string, lengths map[string]int64) {
	lengths = map[string]int64{}
	for _, n := range t.names() {
		base, index := lang.SplitCell(n.ID)
		if index < 0 {
			panic(textfile.Usagef("a litmus test has no cell %s", n.ID))
		}
		if n.IsLocation() && lengths[base] == 0 {
			bases = append(bases, base)
		}
		if n.IsLocation() {
			lengths[base] = max(lengths[base], index+1)
		}
	}
	indexed := map[string]bool{}
	t.Program.Walk(func(_ int, s *lang.Stmt) {
		if program.StaysPut(s.Addr) {
			return
		}
		s.Addr.Leaves(func(e *lang.Expr) { indexed[e.Name.ID] = indexed[e.Name.ID] || e.Op == lang.AddrOf })
	})
	for _, base := range bases {
		if indexed[base] {
			lengths[base] += spareCells
		}
		lengths[base] = max(lengths[base], int64(t.Program.Object(base).Length))
	}
	return bases, lengths
}

// declarations gives each location its type and initial value.
func (t *Test) declarations(typeOf func(loc string) string) string {
	var text strings.Builder
	bases, lengths := t.arrays()
	initial := map[string]string{}
	for _, b := range t.Program.Init {
		initial[b.Loc] = strings.TrimPrefix(b.Value.String(), "&")
	}
	for _, base := range bases {
		values := make([]string, lengths[base])
		for i := range values {
			values[i] = initial[lang.Cell(base, int64(i))]
			if values[i] == "" {
				values[i] = "0"
			}
		}
		if typeOf(base) == "" {
			continue
		}
		if len(values) == 1 {
			fmt.Fprintf(&text, " %s %s = %s;", typeOf(base), base, values[0])
		} else {
			fmt.Fprintf(&text, " %s %s[%d] = {%s};", typeOf(base), base, len(values), strings.Join(values, ", "))
		}
	}
	return text.String()
}

// safeNames returns a renaming away from the words of C and of herd, and from the
// spellings that this package gives a meaning.
func safeNames(names []lang.Name, clashes func(lang.Name) bool) func(lang.Name) string {
	words := strings.Fields(`if else while for do switch goto return break continue asm struct true false NULL not exists forall
		final locations filter with observed cases fault unordered static extern atomic regions scopes lock`)
	taken := map[string]bool{}
	for _, n := range names {
		taken[n.ID] = true
	}
	return func(n lang.Name) string {
		if n.ID == lang.Undefined { // which means the same when it is read back
			return n.ID
		}
		base, index := lang.SplitCell(n.ID)
		_, _, isType := typeWord(base)
		_, isThread := threadNumber(strings.Replace(base, "p", "?", 1))
		if !isType && !isThread && !slices.Contains(words, base) && !clashes(n) && base[0] != '_' &&
			!strings.HasPrefix(base, "atomic_") && !strings.HasPrefix(base, "fp_") {
			return n.ID
		}
		base = "v" + strconv.Itoa(min(n.Thread+1, 1)) + base
		for taken[base] {
			base += "_"
		}
		return lang.Cell(base, index)
	}
}
