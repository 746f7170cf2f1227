package contexts

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Returned is the register that has what a thread of a whole program returns.
const Returned = "ret"

// Whole gives the program in which each function is a thread. Variables start as the file has them. A state has
// their members, and what each function returns.
func Whole(threads []*emitted.Open) *lang.Program {
	c := &Context{Bodies: map[string]*Body{}, Memory: map[int64]byte{}, scenario: &Scenario{}}
	members := map[program.Place]emitted.Member{}
	for _, f := range threads {
		c.scenario.Function = &Function{f, f}
		c.Threads = append(c.Threads, []Action{{Op: lang.AnyRun, Function: c.scenario.Function}})
		for _, g := range f.Globals {
			for i, b := range g.Data {
				c.Memory[g.DataAddress()+int64(i)] = b
			}
			c.watch(g, f.TypeOf(g), members)
		}
	}
	p := c.Program(Side{Of: func(f *Function) *emitted.Open { return f.Source }})
	p.File = threads[0].File
	p.Observe = slices.DeleteFunc(p.Observe, func(n lang.Name) bool { return !n.IsLocation() })
	for t, f := range slices.Backward(threads) {
		if len(f.Results) == 1 {
			width := program.Sized(int(f.Results[0].Bytes()), !f.ResultType().Unsigned())
			p.Threads[t] = append(p.Threads[t], program.Assign(Returned, width.Wrap(lang.Reg(register(prefixOfThread(t), 0, 0)))))
			p.Observe = slices.Insert(p.Observe, 0, lang.Name{Thread: t, ID: Returned})
		}
	}
	for i := range p.Objects {
		asDeclared(&p.Objects[i], members)
	}
	return p
}

// maxWatched bounds the bytes of a variable that are part of a state.
const maxWatched = 256

func (c *Context) watch(g *emitted.Global, t emitted.CType, members map[program.Place]emitted.Member) {
	for offset := int64(0); offset < min(g.Size, maxWatched) && g.Kind != emitted.Constant; offset++ {
		m, found := t.At(offset)
		if !found { // a small union or some bit-fields are shown in bytes
			m = emitted.Member{Offset: offset, Size: 1}
		}
		at := program.Place{Object: g.Object, Offset: m.Offset, Size: m.Size}
		if _, listed := members[at]; !listed && (found || !t.Known() || g.Size <= 8) {
			members[at], c.Watched = m, append(c.Watched, at)
		}
	}
}

// asDeclared gives an object's cells the signs of their members, and a struct's their names.
func asDeclared(o *lang.Object, members map[program.Place]emitted.Member) {
	typed := func(offset int64, t lang.Width) (emitted.Member, lang.Width) {
		size := t.Bits() / 8
		m := members[program.Place{Object: o.Name, Offset: offset, Size: int64(size)}]
		return m, program.Sized(size, !m.Type.Unsigned())
	}
	if o.Fields == nil {
		first, element := typed(0, o.Element)
		o.Element = element
		if first.Name != "" && o.Length > 1 && o.Length <= maxWatched/8 { // a struct whose members are alike
			o.Fields, o.Length = slices.Repeat([]lang.Field{{Type: element}}, o.Length), 0
		}
	}
	for i := range o.Fields {
		m, t := typed(o.Cell(int64(i)))
		o.Fields[i].Type = t
		name := m.Name
		for name == "" || slices.ContainsFunc(o.Fields[:i], func(f lang.Field) bool { return f.Name == name }) {
			name += "_"
		}
		o.Fields[i].Name = name
	}
}
