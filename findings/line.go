package findings

import (
	"slices"
	"strings"
)

// A Line is one of a file, from 1.
type Line struct {
	File    string `json:"file,omitempty"`
	Number  int    `json:"line"`
	Text    string `json:"text"`
	AtFault bool   `json:"at_fault"`
	// MissingBefore says that an instruction is missing just before it, or the order that one should give.
	MissingBefore bool `json:"missing_before,omitempty"`
}

func (l Line) isMarked() bool { return l.AtFault || l.MissingBefore }

// listed gives some code, with a mark at the fault. Of long code it gives only what is near that.
func listed(code []Line) (lines []string) {
	const near = 6
	for i, l := range code {
		if l.MissingBefore {
			lines = append(lines, ">   (missing here)")
		}
		if len(code) <= maxShown/2 || slices.ContainsFunc(code[max(i-near, 0):min(i+near+1, len(code))], Line.isMarked) {
			lines = append(lines, marked(l.Text, l.AtFault))
		} else if len(lines) == 0 || lines[len(lines)-1] != "  ..." {
			lines = append(lines, "  ...")
		}
	}
	return lines
}

// marked gives a line of code without its remarks, after a mark if it is at fault.
func marked(text string, atFault bool) string {
	for _, remark := range []string{" // ", "  # ", "\t# ", "  ; ", ", !", ", align "} {
		text, _, _ = strings.Cut(text, remark)
	}
	mark := "  "
	if atFault {
		mark = "> "
	}
	if strings.TrimLeft(text, " \t") != text {
		mark += "  "
	}
	return mark + strings.Join(strings.Fields(text), " ")
}
