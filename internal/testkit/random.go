package testkit

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A Writer makes random text.
type Writer struct{ *rand.Rand }

// NewWriter returns one with the test's seed.
func NewWriter(t testing.TB) Writer { return Writer{rand.New(rand.NewPCG(Seed(t), 0))} }

// OneOf chooses one.
func (w Writer) OneOf(choices ...string) string { return choices[w.IntN(len(choices))] }

func (w Writer) set(depth int) string {
	switch w.IntN(8) {
	case 0:
		return fmt.Sprintf("%s(%s)", w.OneOf("domain", "range"), w.relation(depth-1))
	case 1:
		return fmt.Sprintf("(%s %s %s)", w.set(depth-1), w.OneOf("|", "&", `\`), w.set(depth-1))
	}
	return w.OneOf("R", "W", "F", "M", "RMW", "IW", "FW", "NA", "ACQ", "REL", "SC", "~RLX")
}

func (w Writer) relation(depth int) string {
	switch choice := w.IntN(12); {
	case depth <= 0 || choice < 2:
		return w.OneOf("po", "po", "po-loc", "rf", "rf", "rfe", "co", "co", "fr", "fre", w.OneOf("loc", "ext", "int", "id", "data", "ctrl", "addr"))
	case choice < 4:
		return "(" + w.relation(depth-1) + ")" + w.OneOf("+", "+", "?", "^-1")
	case choice < 6:
		return fmt.Sprintf(w.OneOf("([%s] ; (%s))", "((%[2]s) ; [%[1]s])"), w.set(depth), w.relation(depth-1))
	}
	return fmt.Sprintf("((%s) %s (%s))", w.relation(depth-1), w.OneOf("|", "|", "|", ";", ";", "&", `\`), w.relation(depth-1))
}

// Model gives lines that mostly forbid no sequentially consistent execution.
func (w Writer) Model() (lines []string) {
	for range 1 + w.IntN(2) {
		switch w.IntN(8) {
		case 0:
			lines = append(lines, w.OneOf("acyclic po-loc | rf | co | fr", "acyclic po | rf", "acyclic po | rf | co | fr"))
		case 1:
			lines = append(lines, fmt.Sprintf("undefined_unless empty ((NA \\ IW) * (W \\ IW) & loc & ext) \\ (%s)", w.relation(2)))
		case 2:
			lines = append(lines, fmt.Sprintf("let rec r = (%s) | (r ; (%s))\nirreflexive r", w.relation(1), w.relation(1)))
		case 3:
			lines = append(lines, fmt.Sprintf("empty (%s) & (%s)^-1", w.relation(2), w.relation(1)))
		default:
			lines = append(lines, fmt.Sprintf(w.OneOf("acyclic (%s) | (%s)", "irreflexive (%s) ; (%s)"), w.relation(2), w.relation(2)))
		}
	}
	return lines
}

// ModelOf compiles some lines as a model without mfence.
func ModelOf(lines []string) *oracle.Model {
	return Must(oracle.Parse("random.cat", []byte("let fencepost-accepts = ~ASM\n"+strings.Join(lines, "\n"))))
}
