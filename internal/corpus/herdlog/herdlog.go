// Package herdlog writes and reads the log that herd7 prints for a test.
package herdlog

import (
	"bufio"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/lang/litmus"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// Witnesses counts the executions that satisfy a condition, and the others.
func Witnesses(b *oracle.Behaviours, cond *lang.Expr) (yes, no int64) {
	// Numbering the names first makes each state cost only the condition's size.
	index := make(map[lang.Name]int, len(b.Names))
	for i, n := range b.Names {
		index[n] = i
	}
	holds := compile(cond, index)
	for i := range b.Len() {
		if state, n := b.State(i); holds(state) != 0 {
			yes += n
		} else {
			no += n
		}
	}
	return yes, no
}

func compile(e *lang.Expr, index map[lang.Name]int) func([]int64) int64 {
	switch {
	case e == nil:
		return compile(lang.Int(0), index)
	case e.Op == lang.Var:
		i := index[e.Name]
		return func(state []int64) int64 { return state[i] }
	case e.X == nil:
		v := e.Eval(nil)
		return func([]int64) int64 { return v }
	}
	if e.Op == lang.And {
		return conjunction(e, index)
	}
	x, y := compile(e.X, index), compile(e.Y, index)
	return func(state []int64) int64 { return e.Op.Apply(x(state), y(state)) }
}

// conjunction takes the terms as a list, since most states fail one of the first.
func conjunction(e *lang.Expr, index map[lang.Name]int) func([]int64) int64 {
	var terms []func([]int64) int64
	for ; e.Op == lang.And; e = e.X {
		terms = append(terms, compile(e.Y, index))
	}
	terms = append(terms, compile(e, index))
	return func(state []int64) int64 {
		for _, term := range terms {
			if term(state) == 0 {
				return 0
			}
		}
		return 1
	}
}

// Holds reports whether the answer to a test's question is yes.
func Holds(t *litmus.Test, yes, no int64) bool {
	return t.Quantifier == litmus.Exists && yes > 0 || t.Quantifier == litmus.NotExists && yes == 0 || t.Quantifier == litmus.Forall && no == 0
}

// Decided reports whether the answer stands whatever executions b lacks.
func Decided(t *litmus.Test, b *oracle.Behaviours) bool {
	if b.Complete || b.Undefined {
		return true
	}
	yes, no := Witnesses(b, t.Cond)
	if t.Quantifier == litmus.Forall {
		return no > 0 || t.Cond.Equal(lang.Int(1))
	}
	return yes > 0
}

// Observation says how often a condition holds: Never, Sometimes or Always.
func Observation(yes, no int64) string {
	switch {
	case yes == 0:
		return "Never"
	case no == 0:
		return "Always"
	}
	return "Sometimes"
}

var kinds = map[litmus.Quantifier]string{litmus.Exists: "Allowed", litmus.NotExists: "Forbidden", litmus.Forall: "Required"}

// String is the log that Write writes.
func String(t *litmus.Test, b *oracle.Behaviours) string {
	var text strings.Builder
	w := bufio.NewWriter(&text)
	Write(w, t, b, 0, 1)
	_ = w.Flush() // a Builder never fails
	return text.String()
}

// Write writes the log of a test, less herd's Hash line, with up to so many workers. Any error stays in w.
func Write(w *bufio.Writer, t *litmus.Test, b *oracle.Behaviours, seconds float64, workers int) {
	name := strings.Map(visible, t.Name) // herd's tools split the header at spaces
	fmt.Fprintf(w, "Test %s %s\nStates %d\n", name, kinds[t.Quantifier], b.Len())
	prefixes := make([]string, len(b.Names))
	for i, n := range b.Names {
		prefixes[i] = t.Spell(n) + "="
	}
	pointees := t.Program.Names()
	WriteLines(w, b.Len(), workers, func(out []byte, i int) []byte {
		state, _ := b.State(i)
		for j, v := range state {
			if j > 0 {
				out = append(out, ' ')
			}
			out = append(out, prefixes[j]...)
			if uint64(v) < 10 {
				out = append(out, '0'+byte(v), ';')
			} else if loc, ok := lang.Pointee(pointees, v); ok {
				out = append(append(out, loc...), ';')
			} else if v < 0 && t.Unsigned(b.Names[j]) {
				out = append(strconv.AppendUint(out, uint64(v), 10), ';')
			} else {
				out = append(strconv.AppendInt(out, v, 10), ';')
			}
		}
		return append(out, '\n')
	})
	yes, no := Witnesses(b, t.Cond)
	verdict, flags := "No", slices.Sorted(slices.Values(b.Flags))
	switch {
	case b.Undefined:
		verdict = "Undef"
		flags = append([]string{"*undef*"}, flags...)
	case Holds(t, yes, no):
		verdict = "Ok"
	}
	if !b.Complete {
		verdict = "Loop " + verdict
	}
	positive, negative := yes, no
	if t.Quantifier == litmus.NotExists {
		positive, negative = no, yes
	}
	fmt.Fprintf(w, "%s\nWitnesses\nPositive: %d Negative: %d\n", verdict, positive, negative)
	for _, flag := range flags {
		fmt.Fprintf(w, "Flag %s\n", flag)
	}
	fmt.Fprintf(w, "Condition %s\nObservation %s %s %d %d\nTime %s %.2f\n\n",
		t.Question(), name, Observation(yes, no), yes, no, name, seconds)
}

func visible(r rune) rune {
	if unicode.IsSpace(r) || unicode.IsControl(r) {
		return '_'
	}
	return r
}

// An Entry is what a log says of one test.
type Entry struct {
	Name string
	// States are sorted, and so are the values within each.
	States []string
	// Verdict is Ok, No or Undef.
	Verdict, Witnesses string
	Flags              []string
	// Looped says that a loop reached its bound.
	Looped bool
}

// Read parses a log, ours or herd's.
func Read(log string) (entries []Entry) {
	lines := strings.Split(log, "\n")
	for i := 0; i+1 < len(lines); i++ {
		var e Entry
		var n int
		var kind string
		if _, err := fmt.Sscanf(lines[i]+" "+lines[i+1], "Test %s %s States %d", &e.Name, &kind, &n); err != nil || i+n+4 >= len(lines) {
			continue
		}
		if n == 1 && strings.HasPrefix(lines[i+3], "Witnesses") { // a state of no names, whose blank line was dropped
			lines = slices.Insert(lines, i+2, "")
		}
		for _, line := range lines[i+2:][:n] {
			e.States = append(e.States, strings.Join(slices.Sorted(strings.FieldsSeq(line)), " "))
		}
		slices.Sort(e.States)
		i += n + 2
		e.Verdict, e.Looped = strings.CutPrefix(lines[i], "Loop ")
		e.Witnesses = lines[i+2]
		for _, line := range lines[i+3:] {
			flag, isFlag := strings.CutPrefix(line, "Flag ")
			if !isFlag {
				break
			}
			e.Flags = append(e.Flags, flag)
		}
		entries = append(entries, e)
	}
	return entries
}
