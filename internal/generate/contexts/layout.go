package contexts

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// maxObject bounds the offsets that a context uses, and maxStruct those of an object that is given fields.
const maxObject, maxStruct = 1 << 14, 512

// places lists those that the context or its run accesses.
func (c *Context) places() (list []program.Place) {
	add := func(at program.Place) {
		if o := c.scenario.objects[at.Object]; at.Object != "" && (o == nil || !o.fresh) && at.Offset >= 0 && !slices.Contains(list, at) {
			list = append(list, at)
		}
	}
	for _, at := range c.Watched {
		add(at)
	}
	for _, block := range c.blocks() {
		for _, a := range *block {
			add(a.Place)
		}
	}
	for _, s := range c.scenario.steps {
		add(s.at)
	}
	return list
}

// A layout gives the objects of a context their types, so that each place is whole cells.
type layout struct {
	objects []lang.Object
	// sizes has the bytes of each, and globals those that the file has or declares.
	sizes   map[string]int64
	globals map[string][]*emitted.Global
	// names has each, by its address.
	names map[int64]string
}

// slack is the room after the last access through a pointer, for another run to use.
const slack = 16

func (c *Context) layOut() *layout {
	l := &layout{sizes: map[string]int64{}, globals: map[string][]*emitted.Global{}, names: map[int64]string{}}
	cuts := map[string][]int64{}
	for _, f := range c.Functions() {
		for _, g := range slices.Concat(f.Source.Globals, f.Target.Globals) {
			l.globals[g.Object] = append(l.globals[g.Object], g)
			l.sizes[g.Object] = max(l.sizes[g.Object], g.Offset+g.Size)
			cuts[g.Object] = append(cuts[g.Object], g.Offset)
		}
	}
	for _, at := range c.places() {
		cuts[at.Object] = append(cuts[at.Object], at.Offset, at.End())
	}
	for name, o := range c.scenario.objects {
		if original := name[:len(name)-1]; o == c.scenario.objects[original] && c.mentions(name) { // it is a copy
			cuts[name] = append(cuts[name], cuts[original]...)
		}
		if !o.fresh && c.mentions(name) {
			cuts[name] = append(cuts[name], 0)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(cuts)) {
		l.names[lang.Address(name)] = name
		l.objects = append(l.objects, l.typed(name, cuts[name]))
	}
	return l
}

// mentions reports whether some value of the context is an address in an object.
func (c *Context) mentions(name string) bool {
	return slices.ContainsFunc(c.values(), func(v int64) bool { return symbolic.ObjectAt(v) == lang.Address(name) })
}

// HasWordNearTop reports whether some value of the context, if it were a pointer, would wrap round within an object's length.
func (c *Context) HasWordNearTop() bool {
	return slices.ContainsFunc(c.values(), func(v int64) bool { return v < 0 && v >= -maxObject })
}

func (c *Context) values() (values []int64) {
	for _, block := range c.blocks() {
		for _, a := range *block {
			values = slices.Concat(values, a.Arguments, a.Value[:])
		}
	}
	for _, b := range c.Bodies {
		values = append(values, slices.Concat(b.Results...)...)
	}
	for address := range c.Memory {
		if address%8 == 0 {
			values = append(values, valueAt(c.Memory, program.Place{Offset: address, Size: 8})[0])
		}
	}
	return values
}

// typed gives an object an array's type if its cuts are evenly spaced, and otherwise a struct's.
func (l *layout) typed(name string, cuts []int64) lang.Object {
	size, unit := l.sizes[name], int64(8)
	cuts = append(cuts, 0)
	slices.Sort(cuts)
	cuts = slices.Compact(append(cuts, max(size, cuts[len(cuts)-1])))
	for _, cut := range cuts {
		unit = min(unit, cmp.Or(cut&-cut, unit))
	}
	end, isEven := cuts[len(cuts)-1], true
	for i := 1; i < len(cuts); i++ {
		isEven = isEven && (cuts[i]-cuts[i-1] <= unit || cuts[i]-cuts[i-1] > 8)
	}
	if size == 0 {
		l.sizes[name] = end + slack
	}
	if isEven || end > maxStruct {
		return lang.Object{Name: name, Element: program.Sized(int(unit), true), Length: int(min(size/unit, 1<<15-1))}
	}
	o := lang.Object{Name: name}
	for at := int64(0); at < l.sizes[name]; {
		next, _ := slices.BinarySearch(cuts, at+1)
		width := int64(8)
		for at%width != 0 || next < len(cuts) && at+width > cuts[next] {
			width /= 2
		}
		o.Fields = append(o.Fields, lang.Field{Name: fmt.Sprint("at", at), Type: program.Sized(int(width), true)})
		at += width
	}
	return o
}

// A cell is one of an object's, with its place.
type cell struct {
	name string
	program.Place
	index int64
}

// cellsIn lists those that lie inside a place.
func (l *layout) cellsIn(at program.Place) (list []cell) {
	o := l.object(at.Object)
	index := int64(0)
	if o.Fields == nil {
		index = at.Offset / int64(o.Element.Bits()/8)
	}
	for ; ; index++ {
		offset, t := o.Cell(index)
		size := int64(t.Bits() / 8)
		if offset+size > at.End() {
			return list
		}
		if offset >= at.Offset {
			list = append(list, cell{lang.Cell(o.Name, index), program.Place{Object: o.Name, Offset: offset, Size: size}, index})
		}
	}
}

func (l *layout) object(name string) lang.Object {
	return l.objects[slices.IndexFunc(l.objects, func(o lang.Object) bool { return o.Name == name })]
}

// initial gives the bytes of memory as a side starts. What a context may not write is as that side's file has it.
func (c *Context) initial(l *layout, side func(*Function) *emitted.Open) map[int64]byte {
	memory := maps.Clone(c.Memory)
	maps.DeleteFunc(memory, func(address int64, _ byte) bool { return l.names[symbolic.ObjectAt(address)] == "" })
	for _, globals := range l.globals {
		for _, g := range globals {
			for i := int64(0); i < g.Size && g.Kind != emitted.Exported; i++ {
				delete(memory, g.Address()+i)
			}
		}
	}
	for _, f := range c.Functions() {
		for _, g := range side(f).Globals {
			for i := 0; i < len(g.Data) && g.Kind != emitted.Exported && (g.Kind != emitted.Constant || readsComputed(side(f))); i++ {
				memory[g.DataAddress()+int64(i)] = g.Data[i]
			}
		}
	}
	return memory
}

// readsComputed reports whether a function may load from a constant. What it loads from a known place it has already.
func readsComputed(f *emitted.Open) (reads bool) {
	lang.Walk(f.Code, func(s *lang.Stmt) { reads = reads || s.Op == lang.Load && (s.Addr.Op != lang.Const || s.Volatile) })
	return reads
}

// filled lists the cells that do not start as 0, with their values.
func (l *layout) filled(memory map[int64]byte) (cells []cell, values []int64) {
	for _, o := range l.objects {
		for _, at := range l.cellsIn(program.Place{Object: o.Name, Size: min(l.sizes[o.Name], 1<<15-1)}) {
			if v := valueAt(memory, at.Place)[0]; v != 0 {
				cells = append(cells, at)
				values = append(values, program.Sized(int(at.Size), true).Wrap(lang.Int(v)).Eval(nil))
			}
		}
	}
	return cells, values
}
