package cat

import (
	"slices"
	"sync"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

const preludeName = "<prelude>"

var preludeFile = &textfile.File{Name: preludeName}

// preludeOf reads one of the library's files and some more text, when it is first called.
func preludeOf(file, more string) func() []instruction {
	return sync.OnceValue(func() (list []instruction) {
		for _, text := range []string{libraryText("common"), libraryText(file), more} {
			if text != "" {
				_, parsed, _ := new(loader).parse(&textfile.File{Name: preludeName, Text: text}, true)
				list = append(list, parsed...)
			}
		}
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

var preludes = func() map[*arch.Machine]func() []instruction {
	table := map[*arch.Machine]func() []instruction{nil: preludeOf("c", "")}
	for _, m := range arch.All {
		table[m] = preludeOf("machine", m.Prelude)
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
	bind("domain", value{builtin: Domain})
	bind("range", value{builtin: Range})
	bind("pieces", value{node: c.onlyIfMixed(Whole)})
	if c.Machine == nil {
		bind("UN", value{node: c.onlyIfMixed(UN)})
	}
	own := cInputs
	if c.Machine == nil {
		bind("SC", value{node: c.Any(c.Input(SC), c.Input(MF))}) // mfence makes the same event as fence.sc
		bind("ASM", value{node: c.Any(c.Input(MF), c.Input(TSO), c.Input(NT), c.Input(SF))})
	} else {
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
	s = c.run(preludes[c.Machine](), s, true, "")
	if c.Machine == nil {
		c.atomics = c.lookup(s, "A")
	}
	return s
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
