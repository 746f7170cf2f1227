// Package contexts writes the callers and the other threads of a function.
//
// A Scenario is one run of the function with numbers for its unknowns. A Context is built around one: mostly
// a cycle through two of its events. Nothing here decides a verdict. A context counts only if the judge
// finds the source defined in it, so this package need only keep the promises that no model sees.
package contexts

import (
	"fmt"
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// These start the names of the objects that a context makes: one for each pointer, and some for itself.
const pointee, spare = "obj", "aux"

// A Function is a source with its target.
type Function struct{ Source, Target *emitted.Open }

// A Context is all of a program but the function.
type Context struct {
	// Threads has the actions of each. The first has a call of the function.
	Threads [][]Action
	// Bodies has those of the functions that it cannot see. One that is left out does nothing, and gives 0.
	Bodies map[string]*Body
	// Memory has the bytes that do not start as 0, by their addresses.
	Memory map[int64]byte
	// Watched has the places whose final values are compared.
	Watched  []program.Place
	scenario *Scenario
}

// An Action is a statement of a context.
type Action struct {
	// Op is a Load, a Store, an Xchg or a Fence. It is AnyRun for a call of Function.
	Op   lang.Op
	Mode lang.Mode
	// Place has no Object if it counts from a pointer: what the action before has read, or in a body an Argument.
	program.Place
	Argument int
	Value    Value
	// Unless Guard is 0, the rest of the thread runs only if what is read is Eq, or Ne, to Value.
	Guard     lang.Operator
	Function  *Function
	Arguments []int64
}

// A Value is that of an access of up to 16 bytes.
type Value [2]int64

// A Body is that of an unknown function.
type Body struct {
	Actions []Action
	// Results has what each call gives. The last stands for all later ones.
	Results [][]int64
	// Logs says that its calls are counted, and its arguments kept.
	Logs bool
}

func (c *Context) clone() *Context {
	d := &Context{Bodies: map[string]*Body{}, Memory: maps.Clone(c.Memory), Watched: slices.Clone(c.Watched), scenario: c.scenario}
	for _, thread := range c.Threads {
		d.Threads = append(d.Threads, slices.Clone(thread))
	}
	for name, b := range c.Bodies {
		d.Bodies[name] = &Body{slices.Clone(b.Actions), slices.Clone(b.Results), b.Logs}
	}
	return d
}

// blocks lists the threads and the bodies, so that they can be changed.
func (c *Context) blocks() (list []*[]Action) {
	for i := range c.Threads {
		list = append(list, &c.Threads[i])
	}
	for _, name := range slices.Sorted(maps.Keys(c.Bodies)) {
		list = append(list, &c.Bodies[name].Actions)
	}
	return list
}

// Functions lists those that it calls.
func (c *Context) Functions() (list []*Function) {
	for _, block := range c.blocks() {
		for _, a := range *block {
			if a.Function != nil && !slices.Contains(list, a.Function) {
				list = append(list, a.Function)
			}
		}
	}
	return list
}

func addressOf(at program.Place) int64 { return lang.Address(at.Object) + at.Offset }

func (c *Context) set(at program.Place, v Value) { setBytes(c.Memory, at, v) }

func setBytes(memory map[int64]byte, at program.Place, v Value) {
	for i := range at.Size {
		memory[addressOf(at)+i] = byte(v[i/8] >> (i % 8 * 8))
	}
}

func valueAt(memory map[int64]byte, at program.Place) (v Value) {
	for i := range at.Size {
		v[i/8] |= int64(memory[addressOf(at)+i]) << (i % 8 * 8)
	}
	return v
}

// cut keeps so many bytes.
func (v Value) cut(size int64) Value {
	if size < 8 {
		v[0] &= 1<<(8*size) - 1
	}
	if size <= 8 {
		v[1] = 0
	}
	return v
}

// Key is the same for two contexts that are.
func (c *Context) Key() string {
	key := fmt.Sprint(c.Threads, c.Memory, c.Watched)
	for _, name := range slices.Sorted(maps.Keys(c.Bodies)) {
		key += fmt.Sprint(*c.Bodies[name])
	}
	return key
}
