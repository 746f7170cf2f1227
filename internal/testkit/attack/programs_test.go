package attack

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/leanovate/gopter"
)

// A programs makes small sources for one attempt, out of its own left sides and a few other
// statements. It has what the usual generator seldom makes.
type programs struct {
	lefts []string
	// events, unless 0, keeps to the bounds of an exhaustive search of that size.
	events int
}

func (ps programs) gen(parameters *gopter.GenParameters) *gopter.GenResult {
	d := drawing{ps, writer{testkit.Writer{Rand: rand.New(rand.NewPCG(parameters.Rng.Uint64(), 0))}}, 0}
	p, err := lang.Parse("attack.fp", []byte(d.program()))
	if err != nil || ps.events > 0 && p.Events() > ps.events { // a draw may have a mode that its statement lacks
		return gopter.NewEmptyResult(reflect.TypeFor[*lang.Program]())
	}
	return gopter.NewGenResult(p, gopter.NoShrinker)
}

// A drawing is one program being made.
type drawing struct {
	programs
	writer
	registers int
}

func (d *drawing) program() (text string) {
	for range 1 + d.IntN(2) {
		var steps []string
		for range 1 + d.IntN(2) {
			steps = append(steps, d.step())
		}
		if d.events == 0 && d.oneIn(5) {
			steps = []string{"unordered { { " + strings.Join(steps, " }; { ") + " } }"}
		}
		text += "thread { " + strings.Join(steps, "; ") + " }\n"
	}
	return text
}

func (d *drawing) step() string {
	switch {
	case d.oneIn(4):
		return d.instance(d.OneOf("store.M X, V", "A = load.M X"))
	case d.events == 0 && d.oneIn(6):
		flag := d.register()
		return fmt.Sprintf("while %s == 0 { %[1]s = load.%s %s }", flag, d.OneOf("rlx", "sc"), d.OneOf("x", "y"))
	}
	return d.instance(d.OneOf(d.lefts...))
}

func (d *drawing) register() string {
	d.registers++
	return "r" + strconv.Itoa(d.registers)
}

var variable = regexp.MustCompile(`\b[A-Z]\d?\b|\brmw\b`)

// instance gives each variable of a left side a value.
func (d *drawing) instance(left string) string {
	bound, before := map[string]string{}, ""
	locations := []string{"x", "y"}
	if d.oneIn(2) {
		slices.Reverse(locations)
	}
	choose := func(name string) string {
		switch name[0] {
		case 'r':
			return d.OneOf("xchg", "fadd", "fmax", "fand")
		case 'M':
			return d.OneOf("rlx", "sc")
		case 'X', 'Y':
			return locations[name[0]-'X']
		case 'V', 'E':
			return d.OneOf("0", "1", "1", "2", "-1", "-2", "256", "1000000")
		}
		reg := d.register()
		if d.events == 0 && d.oneIn(8) {
			reg = lang.Swapped
		}
		if name == "R" || d.oneIn(4) {
			before += reg + " = " + d.OneOf("1", "2", "1000000") + "; "
		}
		return reg
	}
	text := variable.ReplaceAllStringFunc(left, func(name string) string {
		if bound[name] == "" {
			bound[name] = choose(name)
		}
		return bound[name]
	})
	return before + text
}
