package draw

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// TikZ writes a finding's programs and graphs as a LaTeX document of one figure, which needs no package but tikz.
func TikZ(f *findings.Finding, graphs []*Graph) string {
	var b strings.Builder
	b.WriteString("\\documentclass{article}\n\\usepackage{tikz}\n\\pagestyle{empty}\n\\begin{document}\n\\begin{figure}\n\\centering\\small\n")
	for _, name := range slices.Sorted(maps.Keys(colours)) {
		fmt.Fprintf(&b, "\\definecolor{fp%s}{HTML}{%s}\n", name, strings.ToUpper(colours[name][0][1:]))
	}
	b.WriteString("% Shrinks what is wider than the text.\n")
	b.WriteString("\\providecommand{\\fpfit}[1]{\\resizebox{\\ifdim\\width>\\linewidth\\linewidth\\else\\width\\fi}{!}{#1}\\par\\bigskip}\n")
	b.WriteString("\\fpfit{%\n" + tabular(f.Source, nil))
	if f.Source.String() != f.Target.String() {
		b.WriteString("$\\quad\\Longrightarrow\\quad$\n" + tabular(f.Target, f.Assembly))
	}
	b.WriteString("}\n")
	for row := range slices.Chunk(graphs, 2) {
		var pictures []string
		for _, g := range row {
			pictures = append(pictures, g.tikz())
		}
		b.WriteString("\\fpfit{%\n" + strings.Join(pictures, "\\qquad\n") + "}\n")
	}
	fmt.Fprintf(&b, "\\caption{%s}\n\\end{figure}\n\\end{document}\n", caption(f))
	return b.String()
}

func caption(f *findings.Finding) string {
	text := typed(f.Law) + " is unsound under " + typed(f.TestedModel().Name()) + ". "
	switch {
	case f.TargetUndefined:
		return text + "Only the target has a race."
	case f.TargetHangs:
		return text + "Only the target can wait for ever."
	}
	return text + "Only the target has the execution that is drawn first."
}

// tabular has a column for each thread. assembly, if not nil, has their lines.
func tabular(p *lang.Program, assembly [][]string) string {
	columns, height := slices.Clone(assembly), 0
	for t := len(columns); t < len(p.Threads); t++ {
		columns = append(columns, layout.Lines(p.Threads[t]))
	}
	for _, lines := range columns {
		height = max(height, len(lines))
	}
	var b strings.Builder
	fmt.Fprintf(&b, "\\begin{tabular}{l%s}\n", strings.Repeat("||l", max(0, len(columns)-1)))
	for line := range strings.Lines(layout.Preamble(p)) {
		fmt.Fprintf(&b, "  \\multicolumn{%d}{c}{%s} \\\\\n", max(1, len(columns)), typed(strings.TrimSpace(line)))
	}
	for row := range height {
		cells := make([]string, len(columns))
		for t, lines := range columns {
			if row < len(lines) {
				cells[t] = typed(lines[row])
			}
		}
		b.WriteString("  " + strings.Join(cells, " & ") + " \\\\\n")
	}
	return b.String() + "\\end{tabular}\n"
}

var symbols = map[rune]string{'≠': `$\neq$`, '→': `$\to$`, ' ': `\ `}

// typed sets any text in the typewriter font. That has a glyph at each code of ASCII, so no character need be a command.
func typed(text string) string {
	var b strings.Builder
	for _, r := range textfile.Printable(text) {
		switch {
		case symbols[r] != "":
			b.WriteString(symbols[r])
		case r > '~':
			fmt.Fprintf(&b, "U+%04X", r)
		case strings.ContainsRune("\\{}$&#^_%~`", r):
			fmt.Fprintf(&b, `\symbol{%d}`, r)
		default:
			b.WriteRune(r)
		}
	}
	return `\texttt{` + b.String() + "}"
}

func (l label) tikz() string {
	text := typed(l.kind)
	if l.mode != "" {
		text += `\textsuperscript{` + typed(l.mode) + "}"
	}
	if l.rest != "" {
		text += `\,` + typed(l.rest)
	}
	return text
}

var tikzStyles = map[string]string{"mo": "densely dotted", "rb": "dashed", "race": "dashed"}

func (g *Graph) tikz() string {
	p := g.plan()
	var b strings.Builder
	b.WriteString("\\begin{tikzpicture}[x=0.6pt, y=-0.6pt, >=stealth, baseline=(current bounding box.north)]\n")
	for i, n := range g.nodes {
		var lines []string
		for _, line := range n.lines {
			var events []string
			for _, l := range line {
				events = append(events, l.tikz())
			}
			lines = append(lines, cmp.Or(strings.Join(events, "; "), "~"))
		}
		fmt.Fprintf(&b, "  \\node[align=center] (e%d) at %s {%s};\n", i, p.boxes[i].centre().tikz(), strings.Join(lines, ` \\ `))
	}
	for i, e := range p.edges {
		style, weight := styleOf(e.name), "thin"
		if e.strong {
			weight = "very thick"
		}
		var corners []string
		for _, at := range p.routes[i] {
			corners = append(corners, at.tikz())
		}
		fmt.Fprintf(&b, "  \\draw[->, rounded corners=3pt, fp%s, %s, %s] %s;\n", style, cmp.Or(tikzStyles[style], "solid"), weight, strings.Join(corners, " -- "))
		fmt.Fprintf(&b, "  \\node[fp%s, font=\\scriptsize] at %s {%s};\n", style, p.labels[i].centre().tikz(), typed(e.name))
	}
	fmt.Fprintf(&b, "  \\node[above] at (current bounding box.north) {%s};\n\\end{tikzpicture}\n", typed(g.Title))
	return b.String()
}

func (p point) tikz() string { return fmt.Sprintf("(%.0f,%.0f)", p.x, p.y) }

func (r rect) centre() point { return point{r.x + r.w/2, r.y + r.h/2} }
