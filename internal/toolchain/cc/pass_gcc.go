package cc

import (
	"context"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// optionalInGCC matches a line of -fdump-passes for a pass that runs, and that gcc can do without.
var optionalInGCC = textfile.Pattern(`(?m)^\s*((?:` +
	`tree-(?:einline|ccp|forwprop|ethread|esra|fre|evrp|mergephi|dse|cddce|phiopt|tailr|iftoswitch|switchconv|local-pure-const|modref|cunrolli|` +
	`backprop|phiprop|threadfull|thread|vrp|dce|cselim|copyprop|sccopy|ifcombine|ch|sra|dom|isolate-paths|reassoc|bswap|lim|pre|sink|unswitch|sccp|` +
	`lsplit|ldist|ivcanon|ifcvt|vect|pcom|cunroll|slp|ivopts|split-paths|strlen|slsr|fab|widening_mul|store-merging|tailc|uncprop)|` +
	`ipa-(?:icf|cp|sra|pure-const|modref|static-var)|` +
	`rtl-(?:cse|fwprop|cprop|hoist|store_motion|cse_local|ce|loop2_invariant|loop2_unroll|web|dse|auto_inc_dec|ud_dce|ext_dce|combine|late_combine|` +
	`sched|postreload|gcse|ree|cmpelim|peephole|fold_mem_offsets|cprop_hardreg|rtl_dce|ldp_fusion|sched_fusion)` +
	`)\d*)\s*:\s*ON\b`)

// amongGCC turns off every optional pass from one on.
func (q inquest) amongGCC(ctx context.Context, keepsAccesses bool) Pass {
	listed, err := q.with(ctx, "-fdump-passes")
	if err != nil || !strings.Contains(listed.said, "rtl-expand") {
		return notFound(unlisted)
	}
	var off []string
	for _, line := range optionalInGCC().FindAllStringSubmatch(listed.said, -1) {
		off = append(off, "-fdisable-"+line[1])
	}
	verdictWithout := func(off []string) oracle.Verdict {
		out, err := q.with(ctx, off...)
		if err != nil { // some need a later one to finish their work
			return oracle.Unknown
		}
		return q.judge(q.parse(out))
	}
	first, doubtful := firstUnsound(0, len(off), func(passes int) oracle.Verdict { return verdictWithout(off[passes:]) })
	expansion := Pass{Name: "rtl-expand", OfTarget: true}
	if first == 0 {
		expansion.Evidence = "The code is wrong with every optional pass turned off. That leaves the expansion to RTL, and the machine's description."
		return expansion
	}
	// GIMPLE cannot be judged, so a pass that only leads the back end to its bug is told by how others do so too.
	name, stem := strings.TrimPrefix(off[first-1], "-fdisable-"), strings.TrimRight(off[first-1], digits)
	alike := slices.DeleteFunc(slices.Clone(off), func(flag string) bool { return strings.TrimRight(flag, digits) != stem })
	if keepsAccesses && verdictWithout(alike) == oracle.Unsound {
		expansion.Evidence = "The fault first shows after " + name + ", but also with that pass turned off. Every access is still there. So the expansion to RTL is the likely cause."
		return expansion
	}
	return Pass{Name: name, Evidence: "With -fdisable-PASS for each optional pass after this one, the code is wrong. With " + off[first-1] + " too, it is not."}.doubted(doubtful)
}

const digits = "0123456789"
