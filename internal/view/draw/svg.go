package draw

import (
	"fmt"
	"html"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

func escape(text string) string {
	return html.EscapeString(textfile.Printable(strings.ToValidUTF8(text, "?")))
}

// darkStyle overrides the light colours, which are attributes so that any viewer
// shows them.
func darkStyle() string {
	rules := ".fp-page{fill:#0d1117}.fp-box{fill:#161b22;stroke:#768390}.fp-text{fill:#e6edf3}.fp-glow{stroke:#5c4b00}.fp-lit{fill:#3b3000;stroke:#d4a72c}"
	for _, name := range slices.Sorted(maps.Keys(colours)) {
		rules += fmt.Sprintf(".fp-%s{color:%s}", name, colours[name][1])
	}
	return "<style>@media (prefers-color-scheme:dark){" + rules + "}</style>\n"
}

// SVG draws graphs side by side. The result is a file, or an element of a page.
func SVG(graphs ...*Graph) string {
	var body strings.Builder
	var width, height float64
	var titles []string
	for _, g := range graphs {
		p := g.plan()
		fmt.Fprintf(&body, "<g transform=\"translate(%.0f 0)\">\n", width)
		p.write(&body)
		body.WriteString("</g>\n")
		width = width + math.Ceil(p.width) + 2*margin
		height = max(height, p.height)
		titles = append(titles, g.Title)
	}
	width = max(0, width-2*margin)
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" role="img" width="%.0[1]f" height="%.0[2]f" viewBox="0 0 %.0[1]f %.0[2]f" `+
		`font-family="DejaVu Sans Mono,Menlo,Consolas,monospace" font-size="14" text-anchor="middle">
<title>%[3]s</title>
%[4]s<rect class="fp-page" width="100%%" height="100%%" fill="#fff"/>
%[5]s</svg>
`, width, height, escape(strings.Join(titles, "; ")), darkStyle(), body.String())
}

func (p *plan) write(b *strings.Builder) {
	text := func(x, y float64, attributes, content string) {
		fmt.Fprintf(b, "<text class=\"fp-text\" fill=\"#1f2328\" x=\"%.1f\" y=\"%.1f\"%s>%s</text>\n", x, y, attributes, content)
	}
	text(p.width/2, 20, ` font-weight="bold"`, escape(p.Title))
	for i, c := range p.columns {
		text(c.x+c.w/2, titleSpace-9, ` font-size="11" opacity=".7"`, fmt.Sprint("thread ", p.threads[i]))
	}
	for i, e := range p.edges {
		if e.strong {
			fmt.Fprintf(b, "<path class=\"fp-glow\" d=\"%s\" fill=\"none\" stroke=\"#ffe98a\" stroke-width=\"9\"/>\n", pathOf(p.routes[i]))
		}
	}
	for i := range p.edges {
		p.writeEdge(b, i)
	}
	for i, n := range p.nodes {
		box, look := p.boxes[i], `class="fp-box" fill="#f6f8fa" stroke="#8c959f"`
		if n.strong {
			look = `class="fp-lit" fill="#fff8c5" stroke="#9a6700"`
		}
		fmt.Fprintf(b, "<rect %s x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" rx=\"5\"/>\n", look, box.x, box.y, box.w, box.h)
		for j, line := range n.lines {
			text(box.x+box.w/2, box.y+22+lineHeight*float64(j), "", spell(line))
			if j > 0 {
				fmt.Fprintf(b, "<path d=\"M%.1f %.1fh%.1f\" stroke=\"#8c959f\" stroke-dasharray=\"2 3\"/>\n", box.x, box.y+box.h/2, box.w)
			}
		}
	}
	for i, e := range p.edges {
		l, style := p.labels[i], styleOf(e.name)
		fmt.Fprintf(b, "<rect class=\"fp-page\" fill=\"#fff\" x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" rx=\"4\"/>", l.x, l.y, l.w, l.h)
		fmt.Fprintf(b, "<text class=\"fp-%s\" color=\"%s\" fill=\"currentColor\" font-size=\"12\" x=\"%.1f\" y=\"%.1f\">%s</text>\n",
			style, colours[style][0], l.x+l.w/2, l.y+11, escape(e.name))
	}
}

func spell(line []label) string {
	if len(line) == 0 {
		return "∅"
	}
	parts := make([]string, len(line))
	for i, l := range line {
		parts[i] = fmt.Sprintf(`%s<tspan dy="-5" font-size="10">%s</tspan><tspan dy="5">%s</tspan>`, l.kind, l.mode, "\u00a0"+escape(l.rest))
	}
	return strings.Join(parts, "; ")
}

var dashes = map[string]string{"mo": "2 3", "rb": "7 3", "race": "4 3"}

func (p *plan) writeEdge(b *strings.Builder, i int) {
	e, route := p.edges[i], p.routes[i]
	style := styleOf(e.name)
	width := 1.3
	dash := ""
	if e.strong {
		width = 2.2
	}
	if dashes[style] != "" {
		dash = ` stroke-dasharray="` + dashes[style] + `"`
	}
	fmt.Fprintf(b, `<g class="fp-%s" color="%s"><path d="%s" fill="none" stroke="currentColor" stroke-width="%.1f"%s/>`,
		style, colours[style][0], pathOf(route), width, dash)
	arrowhead(b, route[len(route)-2], route[len(route)-1])
	if style == "race" {
		arrowhead(b, route[1], route[0])
	}
	b.WriteString("</g>\n")
}

// towards returns the point at a distance from a on the way to b, or half way.
func towards(a, b point, distance float64) point {
	share := min(0.5, distance/max(1, math.Hypot(b.x-a.x, b.y-a.y)))
	return point{a.x + (b.x-a.x)*share, a.y + (b.y-a.y)*share}
}

func arrowhead(b *strings.Builder, from, tip point) {
	base := towards(tip, from, 9)
	dx, dy := (tip.y-base.y)*0.42, (base.x-tip.x)*0.42
	fmt.Fprintf(b, `<polygon fill="currentColor" points="%.1f,%.1f %.1f,%.1f %.1f,%.1f"/>`, tip.x, tip.y, base.x+dx, base.y+dy, base.x-dx, base.y-dy)
}

// pathOf rounds a route's corners, and stops short for the arrowhead.
func pathOf(route []point) string {
	d := fmt.Sprintf("M%.1f %.1f", route[0].x, route[0].y)
	for i := 1; i < len(route)-1; i++ {
		in, out := towards(route[i], route[i-1], 12), towards(route[i], route[i+1], 12)
		d += fmt.Sprintf("L%.1f %.1fQ%.1f %.1f %.1f %.1f", in.x, in.y, route[i].x, route[i].y, out.x, out.y)
	}
	end := towards(route[len(route)-1], route[len(route)-2], 6)
	return d + fmt.Sprintf("L%.1f %.1f", end.x, end.y)
}
