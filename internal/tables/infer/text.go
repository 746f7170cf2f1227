package infer

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
)

func (c *Cell) symbol() string {
	switch {
	case c.Proved && c.Differs:
		return "⊕"
	case c.Proved:
		return "∎"
	case c.Differs && c.Answer == Yes:
		return "+"
	case c.Differs:
		return "!"
	}
	return map[Answer]string{Yes: "✓", No: "·", Untested: "?"}[c.Answer]
}

// Text lays out the tables, and lists the cells that the paper allows and we do not.
func Text(cells []*Cell) string {
	var instructions []string
	at, least := map[[3]string]*Cell{}, ^uint64(0)
	for _, c := range cells {
		at[[3]string{c.Table, c.First, c.Second}] = c
		if !slices.Contains(instructions, c.First) {
			instructions = append(instructions, c.First)
		}
		if c.Answer == Yes && !c.Proved {
			least = min(least, c.Checks)
		}
	}
	text := ""
	for _, table := range Tables {
		rows := header(table, instructions)
		for _, first := range instructions {
			row := []string{first}
			for _, second := range instructions {
				row = append(row, "")
				if at[[3]string{table, first, second}] != nil {
					row[len(row)-1] = at[[3]string{table, first, second}].symbol()
				}
			}
			rows = append(rows, row)
		}
		text += layout.Table("", rows) + "\n"
	}
	text += "The row is the first statement, and the column the second. ar is acqrel.\n" +
		"∎ proved for any size   ✓ no counterexample found   · a counterexample   ? untested\n" +
		"⊕ and + are ∎ and ✓ where the paper does not allow it   ! a counterexample, though the paper allows it\n"
	if least != ^uint64(0) {
		text += fmt.Sprintf("Each ✓ and + has stood for at least %s.\n", layout.Plural(least, "check"))
	}
	var refuted [][]string
	for _, c := range cells {
		if c.Differs && c.Answer == No {
			refuted = append(refuted, []string{"  " + c.Table, c.First + "; " + c.Second, layout.By(c.Finding.Axiom), c.Counterexample})
		}
	}
	if len(refuted) > 0 {
		text += "\nThe paper allows these, and they fall:\n" + layout.Table("", refuted)
	}
	return text
}

func header(table string, instructions []string) [][]string {
	kinds := []string{table}
	modes := []string{""}
	last := ""
	short := map[string]string{"load": "R", "store": "W", "rmw": "RMW", "fence": "F"}
	for _, in := range instructions {
		kind, mode, dotted := strings.Cut(in, ".")
		if !dotted { // sfence, mfence
			kind, mode = "fence", in[:2]
		}
		kinds = append(kinds, "")
		modes = append(modes, strings.Replace(mode, "acqrel", "ar", 1))
		if kind != last {
			kinds[len(kinds)-1], last = short[kind], kind
		}
	}
	return [][]string{kinds, modes}
}

// Rules writes the cells that stand as a .rules file.
func Rules(cells []*Cell) string {
	text := "# Written by fencepost infer. A rule is here because it is proved, or because no counterexample\n# was found in the number of checks beside it, which is no proof.\n"
	for _, table := range Tables {
		body := ""
		for _, c := range cells {
			evidence := fmt.Sprint(c.Checks)
			if c.Proved {
				evidence = "proved"
			}
			if c.Table == table && c.Answer == Yes {
				body += fmt.Sprintf("  %s # %s\n", strings.TrimSpace(c.rule), evidence)
			}
		}
		if body != "" {
			text += fmt.Sprintf("\nlaw inferred-%s {\n%s}\n", table, body)
		}
	}
	return text
}
