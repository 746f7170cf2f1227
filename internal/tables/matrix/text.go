package matrix

import (
	"fmt"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
)

var symbols = map[Mark]string{Pass: "✓", Partly: "½", Fail: "✗", Untested: "?", "": "·"}

// Text lays out the figure, then the evidence for each cell.
func Text(rows []*Row) string {
	head := []string{"ours/paper"}
	var legend, evidence [][]string
	for p, meaning := range Properties {
		head = append(head, fmt.Sprint("P", p))
		legend = append(legend, []string{fmt.Sprint("P", p), meaning})
	}
	table, differences := [][]string{head}, ""
	for _, row := range rows {
		line := []string{row.Model}
		for _, c := range row.Cells {
			line = append(line, symbols[c.Verdict]+"/"+symbols[c.Paper]+" ")
			switch c.Verdict {
			case "", Untested:
				continue
			case Pass:
				evidence = append(evidence, []string{row.Model, c.Property, symbols[Pass], c.support()})
			default:
				evidence = append(evidence, []string{row.Model, c.Property, symbols[c.Verdict], c.failure()})
			}
			if c.Paper != "" && c.Paper != c.Verdict {
				line[len(line)-1] = strings.TrimSpace(line[len(line)-1]) + "!"
				differences += fmt.Sprintf("  %s %s: %s\n", row.Model, c.Property, c.Why)
			}
		}
		if row.Quoted {
			line = append(line, "quoted: an operational model, which cannot be run")
		}
		table = append(table, line)
	}
	text := layout.Table("", table) + "\n" + layout.Table("", legend) + "\n✓ means that no counterexample was found, unless it is marked below as proved, and ? that the time ran out first.\n\n" + layout.Table("", evidence)
	if differences != "" {
		text += "\nWhere we differ from the paper (!):\n" + differences
	}
	return text
}

func (c *Cell) support() string {
	if c.Proved {
		return "proved for any size: " + strings.Join(c.Proofs, " ")
	}
	return layout.Plural(c.Checks, "check")
}

func (c *Cell) failure() string {
	failed := strings.Join(c.Failed, ", ")
	if c.Witness == "" || strings.Contains(failed, c.Witness) {
		return failed
	}
	return failed + ": " + c.Witness
}
