package draw

import (
	"fmt"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

var dotEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;")

func dotText(text string) string { return dotEscapes.Replace(textfile.Printable(text)) }

var dotStyles = map[string]string{"mo": "dotted", "rb": "dashed", "race": "dashed"}

// DOT writes graphs for Graphviz, as the clusters of one.
func DOT(graphs ...*Graph) string {
	var b strings.Builder
	b.WriteString("digraph executions {\n  newrank=true; nodesep=0.9;\n  node [shape=box, style=rounded, fontname=monospace];\n")
	for k, g := range graphs {
		fmt.Fprintf(&b, "  subgraph cluster_%d {\n    label=\"%s\";\n", k, dotText(g.Title))
		for i, n := range g.nodes {
			var lines []string
			for _, line := range n.lines {
				var events []string
				for _, l := range line {
					events = append(events, dotText(strings.TrimSpace(l.kind+"^"+l.mode+" "+l.rest)))
				}
				lines = append(lines, strings.Join(events, "; "))
			}
			fmt.Fprintf(&b, "    g%de%d [label=\"%s\", group=g%dt%d, penwidth=%d];\n", k, i, strings.Join(lines, `\n`), k, n.thread, penWidth(n.strong))
		}
		for _, e := range g.edges {
			style := styleOf(e.name)
			// Only po decides the rows, so that each thread is a column.
			fmt.Fprintf(&b, "    g%de%d -> g%de%d [xlabel=\"%s\", color=\"%s\", fontcolor=\"%[6]s\", style=\"%s\", penwidth=%d, constraint=%t];\n",
				k, e.from, k, e.to, dotText(e.name), colours[style][0], dotStyles[style], penWidth(e.strong),
				style == "po" && g.nodes[e.from].thread == g.nodes[e.to].thread && e.from < e.to)
		}
		b.WriteString("  }\n")
	}
	return b.String() + "}\n"
}

func penWidth(strong bool) int {
	if strong {
		return 3
	}
	return 1
}
