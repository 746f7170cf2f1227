// Package layout arranges programs and tables as plain text.
package layout

import (
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Lines spells a thread, a line at a time.
func Lines(block []lang.Stmt) (lines []string) {
	for _, s := range block {
		lines = append(lines, strings.Split(s.String(), "\n")...)
	}
	return lines
}

// Preamble has the objects and the init line of p, or "".
func Preamble(p *lang.Program) string {
	return strings.TrimSpace((&lang.Program{Objects: p.Objects, Init: p.Init}).String())
}

// Threads sets the threads of a program side by side.
func Threads(p *lang.Program) []string {
	columns := make([][]string, len(p.Threads))
	for t, block := range p.Threads {
		columns[t] = Lines(block)
	}
	if len(p.Init)+len(p.Objects) == 0 {
		return beside(" │ ", columns...)
	}
	return append(strings.Split(Preamble(p), "\n"), beside(" │ ", columns...)...)
}

// page is the widest that a pair is set side by side.
const page = 110

// Pair sets a target beside its source, or below it if that would be too wide.
func Pair(from, to *lang.Program) []string { return pair(Threads(from), Threads(to)) }

// Compiled is Pair, for a target that is given as the lines of each thread.
func Compiled(from *lang.Program, to [][]string) []string {
	target := beside(" │ ", to...)
	if len(from.Init) > 0 {
		target = append([]string{Preamble(from)}, target...)
	}
	return pair(Threads(from), target)
}

func pair(from, to []string) []string {
	return Columns(append([]string{"source"}, from...), append([]string{"target"}, to...))
}

// Columns sets one text beside another, or below it if that would be too wide.
func Columns(left, right []string) []string {
	if width(left)+width(right) > page {
		return slices.Concat(left, []string{""}, right)
	}
	return beside("      ", left, right)
}

func width(lines []string) (widest int) {
	for _, line := range lines {
		widest = max(widest, utf8.RuneCountInString(line))
	}
	return widest
}

func padding(text string, width int) string {
	return strings.Repeat(" ", width-utf8.RuneCountInString(text))
}

func beside(gap string, columns ...[]string) []string {
	height := 0
	for _, column := range columns {
		height = max(height, len(column))
	}
	rows := make([][]string, height)
	for _, column := range columns {
		w := width(column)
		for i, cell := range append(slices.Clip(column), make([]string, height-len(column))...) {
			rows[i] = append(rows[i], cell+padding(cell, w))
		}
	}
	lines := make([]string, height)
	for i, row := range rows {
		lines[i] = strings.TrimRight(strings.Join(row, gap), " ")
	}
	return lines
}

// Indent joins lines, each two spaces in and safe for a terminal.
func Indent(lines []string) string {
	var b strings.Builder
	for _, line := range lines {
		b.WriteString(strings.TrimRight("  "+textfile.Printable(line), " ") + "\n")
	}
	return b.String()
}

// Table aligns rows. align has a letter for each column, l or r; any further
// columns are l.
func Table(align string, rows [][]string) string {
	var widths []int
	for _, row := range rows {
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	var b strings.Builder
	for _, row := range rows {
		line := ""
		for i, cell := range row {
			if i < len(align) && align[i] == 'r' {
				line += padding(cell, widths[i]) + cell + "  "
			} else {
				line += cell + padding(cell, widths[i]) + "  "
			}
		}
		b.WriteString(strings.TrimRight(textfile.Printable(line), " ") + "\n")
	}
	return b.String()
}

// Count spells a number with commas.
func Count[N ~int | ~int64 | ~uint64](n N) string {
	text := strconv.FormatUint(uint64(n), 10)
	for i := len(text) - 3; i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

// Plural spells "1 check" or "2 checks".
func Plural[N ~int | ~int64 | ~uint64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Count(n) + " " + noun
}

// Quote makes a path one word of a shell command, and not a flag.
func Quote(path string) string {
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	const safe = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_./+,:@"
	if path != "" && strings.Trim(path, safe) == "" {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}

// Share spells a part of a whole as a percentage.
func Share(part, whole uint64) string {
	if whole == 0 {
		return "-"
	}
	return strconv.FormatFloat(100*float64(part)/float64(whole), 'f', 1, 64) + "%"
}

// By says what refutes a case, given a finding's axiom.
func By(axiom string) string {
	if axiom == "none" { // no candidate of the source has the new state
		return "by its values"
	}
	return "by " + axiom
}
