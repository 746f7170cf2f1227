package cat

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

const preludeName = "<prelude>"

var preludeFile = &textfile.File{Name: preludeName}

// preludeOf reads some text, and then some of the library's files, when it is first called.
func preludeOf(text string, files ...string) func() []instruction {
	return sync.OnceValue(func() []instruction {
		for _, file := range files {
			text += libraryText(file)
		}
		_, list, _ := new(loader).parse(&textfile.File{Name: preludeName, Text: text}, true)
		return list
	})
}

func libraryText(name string) string {
	data, err := library.ReadFile("lib/prelude/" + name + ".cat")
	if err != nil {
		panic(err)
	}
	return string(data)
}

var preludes = func() map[*arch.Machine][]func() []instruction {
	table := map[*arch.Machine][]func() []instruction{nil: {preludeOf("", "common", "c")}, arch.Linux: {preludeOf("", "common", "linux")}}
	for _, m := range arch.All {
		table[m] = append(table[m], preludeOf("", "common", "machine"), preludeOf(m.Prelude))
	}
	return table
}()

// A name is what a model calls an input.
type name struct {
	text string
	base Base
}

var (
	commonInputs  = []Base{All, R, W, F, IW, PO, Loc, Int, Addr, Data, Ctrl, RF, CO}
	cInputs       = []Base{NA, RLX, ACQ, REL, ACQREL, NT, TSO, SF, RMW}
	machineInputs = []Base{Pair, Instance, PickAddr, PickData, PickCtrl, InnerData, InnerCtrl, RegisterRF}

	machineSets = []name{{"X", Exclusive}, {"Rreg", RegisterRead}, {"Wreg", RegisterWrite}, {"DATA", DataPort}, {"BCC", Branch}, {"PRED", Selection}}
	marked      = [...]Base{arch.Acquire: ACQ, arch.AcquirePC: AcqPC, arch.Release: REL, arch.AcquireRelease: ACQREL, arch.NoResult: NoRet, arch.Update: RMW}
)

// start gives the scope in which a model begins. A machine has none of C's names, nor
// another machine's, so a model that is not meant for it seldom compiles.
func (c *compiler) start() *scope {
	s := &scope{}
	bind := func(text string, v value) { s = c.extend(s, &thunk{name: text, value: v}, true) }
	bind("domain", value{builtin: domainOf})
	bind("range", value{builtin: rangeOf})
	bind("different-values", value{builtin: differentValues})
	bind("map-either", value{builtin: mapEither})
	bind("pieces", value{node: c.onlyIfMixed(Whole)})
	if c.Machine == nil {
		bind("UN", value{node: c.onlyIfMixed(UN)})
	}
	own := cInputs
	switch {
	case c.Machine == nil:
		bind("halves", value{node: EmptyRelation})
		if c.Splits {
			bind("halves", value{node: c.Input(Pair)})
		}
		bind("SC", value{node: c.Any(c.Input(SC), c.Input(MF))}) // mfence makes the same event as fence.sc
		bind("ASM", value{node: c.Any(c.Input(MF), c.Input(TSO), c.Input(NT), c.Input(SF))})
	case c.IsTagged():
		own = append([]Base{Pair, RMW, Observed}, lockSets...)
	default:
		own = machineInputs
		c.Fences = c.Machine.Fences
		for i, set := range c.Machine.FenceSets {
			bind(set, value{node: c.Input(Kind + Base(i))})
		}
		for _, n := range machineSets {
			bind(n.text, value{node: c.Input(n.base)})
		}
		for _, set := range c.Machine.Sets {
			bind(set.Name, value{node: c.Input(marked[set.Holds])})
		}
	}
	for _, b := range slices.Concat(commonInputs, own) {
		bind(b.String(), value{node: c.Input(b)})
	}
	for _, prelude := range preludes[c.Machine] {
		s = c.run(prelude(), s, true, "")
	}
	if c.Machine == nil {
		c.atomics, c.pairs = c.lookup(s, "A"), c.lookup(s, "rmw")
	}
	if c.Machine == nil && strings.HasPrefix(strings.ToUpper(cmp.Or(c.Arch, c.Title)), "X86") {
		s = c.run(preludeOf(x86Atomics)(), s, true, "")
	}
	return s
}

// partExclusives gives the names that herd has had since 7.58. Until then X held the exclusive pairs too.
func (c *compiler) partExclusives(s *scope) *scope {
	exclusives := "{}"
	if c.Machine != nil && !c.IsTagged() {
		exclusives = c.Machine.Exclusives + " let X = X \\ EX"
	}
	return c.run(preludeOf("let EX = "+exclusives)(), s, true, "")
}

// usesRegisters reports whether any node is made from the events of registers.
func (c *compiler) usesRegisters() bool {
	detailed := func(id ID) bool {
		n := c.Nodes[id]
		isSet := n.Base >= RegisterRead && n.Base <= Selection
		isRelation := n.Base >= InnerData && n.Base <= RegisterRF
		return n.Op == Input && (isSet || isRelation)
	}
	return slices.ContainsFunc(c.Nodes, func(n Node) bool { return n.Op > Input && n.Op < Var && (detailed(n.A) || detailed(n.B)) }) ||
		slices.ContainsFunc(slices.Concat(c.Axioms, c.Races, c.Flags), func(check Check) bool { return detailed(check.Node) })
}
