package attack

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/testkit"
)

// A writer makes random laws, each a few steps from one that holds.
type writer struct{ testkit.Writer }

// aboutOrders writes one that changes memory orders, fences, or the order of statements.
func (w writer) aboutOrders() attempt {
	model := w.OneOf("c-common", "c-common", "c-common", "rc11", "rc11-lb", "rc11-pldi17", "cpp20", "sc", "rc11ex86")
	if w.IntN(2) == 0 {
		left, right := w.sides(model)
		return ruleOf(model, row{strings.Join(left, "; "), strings.Join(right, "; ")}, w.OneOf("", "", "", "private(X)", "sole_writer(X)", "readonly(X)", "private(X) || private(Y)"))
	}
	target := w.OneOf("ex86", "aarch64", "riscv", model)
	if target == "aarch64" || target == "riscv" {
		model = w.OneOf("c-common", "c-common", "rc11-lb", model)
	}
	return schemeOf(model, target, w.rows(target))
}

func (w writer) mode(model string, modes ...string) string {
	if model == "rc11ex86" && w.IntN(4) == 0 {
		return w.OneOf("tso", "nt")
	}
	return w.OneOf(modes...)
}

// statement is of a kind, with the variables that have a number.
func (w writer) statement(model string, kind, n int, location string) string {
	update := w.mode(model, "rlx", "acq", "rel", "acqrel", "sc")
	return [...]string{
		fmt.Sprintf("A%d = load.%s %s", n, w.mode(model, "na", "rlx", "acq", "sc"), location),
		fmt.Sprintf("store.%s %s, V%d", w.mode(model, "na", "rlx", "rel", "sc"), location, n),
		"fence." + w.OneOf("acq", "rel", "acqrel", "sc"),
		fmt.Sprintf("A%d = xchg.%s %s, V%[1]d", n, update, location),
		fmt.Sprintf("A%d = cas.%s %s, E%[1]d, V%[1]d", n, update, location),
	}[kind]
}

// sides changes modes, adds or drops a fence, swaps, unorders or merges.
func (w writer) sides(model string) (left, right []string) {
	const fence = 2
	for n := range 1 + w.IntN(2) {
		kind, location := w.IntN(5), w.OneOf("X", "Y")
		left = append(left, w.statement(model, kind, n, location))
		switch step := w.IntN(6); {
		case step < 2:
			right = append(right, w.statement(model, kind, n, location))
		case step > 2 || kind != fence:
			right = append(right, left[n])
		}
	}
	switch step := w.IntN(8); {
	case step < 2:
		right = slices.Insert(right, w.IntN(len(right)+1), w.statement(model, fence, 0, ""))
	case len(right) < 2:
	case step < 4:
		slices.Reverse(right)
	case step == 4:
		right = []string{"unordered { " + strings.Join(right, "; ") + " }"}
	case step == 5:
		right[1] = "A1 = " + w.OneOf("A0", "V0")
	case step == 6:
		right = right[1:]
	}
	return left, right
}

// spellings has, for each target and each left side, some right sides. The first is the usual one.
var spellings = map[string][][]string{
	"ex86": {
		{"A = load.rlx X", "A = load.tso X"}, {"A = load.acq X", "A = load.tso X", "A = load.tso X; sfence"},
		{"A = load.sc X", "A = load.tso X", "mfence; A = load.tso X"},
		{"store.rlx X, V", "store.tso X, V", "store.nt X, V", "store.nt X, V; sfence"},
		{"store.rel X, V", "store.tso X, V", "sfence; store.tso X, V", "sfence; store.nt X, V", "store.nt X, V"},
		{"store.sc X, V", "store.tso X, V; mfence", "store.tso X, V", "store.tso X, V; sfence", "_ = xchg.tso X, V", "store.nt X, V; mfence"},
		{"fence.acq", "", "sfence"}, {"fence.rel", "", "sfence"}, {"fence.sc", "mfence", "sfence", ""},
		{"A = xchg.sc X, V", "A = xchg.tso X, V", "A = load.tso X; store.tso X, V; mfence"},
	},
	"aarch64": {
		{"A = load.rlx X", "ldr A, [X]", "ldapr A, [X]"},
		{"A = load.acq X", "ldar A, [X]", "ldapr A, [X]", "ldr A, [X]; dmb ishld", "ldr A, [X]; dmb ishst", "ldr A, [X]; isb", "ldr A, [X]; cbnz A, 1f; 1: isb", "ldr A, [X]; cbnz A, 1f; 1:"},
		{"A = load.sc X", "ldar A, [X]", "ldapr A, [X]", "dmb ish; ldr A, [X]; dmb ishld", "ldr A, [X]; dmb ish"},
		{"store.rlx X, V", "str V, [X]", "stlr V, [X]"},
		{"store.rel X, V", "stlr V, [X]", "dmb ish; str V, [X]", "dmb ishst; str V, [X]", "dmb ishld; dmb ishst; str V, [X]"},
		{"store.sc X, V", "stlr V, [X]", "dmb ish; str V, [X]; dmb ish", "dmb ish; str V, [X]", "stlr V, [X]; dmb ish", "swpl V, T, [X]"},
		{"fence.acq", "dmb ishld", "dmb ishst", "isb"}, {"fence.rel", "dmb ish", "dmb ishst", "dmb ishld; dmb ishst"},
		{"fence.sc", "dmb ish", "dmb ishld; dmb ishst"},
		{"A = xchg.acqrel X, V", "swpal V, A, [X]", "swpa V, A, [X]", "swpl V, A, [X]; dmb ishld", "1: ldaxr A, [X]; stlxr S, V, [X]; cbnz S, 1b", "1: ldaxr A, [X]; stxr S, V, [X]; cbnz S, 1b"},
	},
	"riscv": {
		{"A = load.rlx X", "ld A, 0(X)", "ld A, 0(X); fence r,w"},
		{"A = load.acq X", "ld A, 0(X); fence r,rw", "ld.aq A, (X)", "ld A, 0(X); fence r,r", "ld A, 0(X); fence.tso"},
		{"A = load.sc X", "fence rw,rw; ld A, 0(X); fence r,rw", "ld A, 0(X); fence r,rw", "fence w,r; ld A, 0(X); fence r,rw", "lr.d.aq A, (X)"},
		{"store.rlx X, V", "sd V, 0(X)", "fence r,w; sd V, 0(X)"},
		{"store.rel X, V", "fence rw,w; sd V, 0(X)", "sd.rl V, (X)", "fence w,w; sd V, 0(X)", "fence.tso; sd V, 0(X)"},
		{"store.sc X, V", "fence rw,w; sd V, 0(X)", "fence rw,w; sd V, 0(X); fence rw,rw", "amoswap.d.rl T, V, (X)", "sd V, 0(X); fence rw,rw"},
		{"fence.acq", "fence r,rw", "fence r,r", "fence.tso"}, {"fence.rel", "fence rw,w", "fence w,w", "fence.tso"},
		{"fence.sc", "fence rw,rw", "fence.tso", "fence w,r; fence.tso"},
		{"A = xchg.acqrel X, V", "amoswap.d.aqrl A, V, (X)", "amoswap.d.aq A, V, (X)", "amoswap.d.rl A, V, (X); fence r,rw", "amoswap.d.rl A, V, (X)"},
	},
}

// inC has those for a target that is a model of C, in which a row may be left out.
var inC = [][]string{
	{"A = load.acq X", "A = load.sc X", "A = load.rlx X; fence.acq", "fence.acq; A = load.rlx X"},
	{"A = load.sc X", "A = load.sc X", "fence.sc; A = load.acq X", "A = load.acq X; fence.sc", "fence.sc; A = load.acq X; fence.sc"},
	{"store.rlx X, V", "store.rel X, V", "_ = xchg.rlx X, V", "store.na X, V"},
	{"store.rel X, V", "store.sc X, V", "fence.rel; store.rlx X, V", "store.rlx X, V; fence.rel"},
	{"store.sc X, V", "store.sc X, V", "store.rel X, V; fence.sc", "fence.sc; store.rel X, V", "fence.sc; store.rel X, V; fence.sc"},
	{"fence.acqrel", "fence.sc", "fence.acq; fence.rel", "fence.rel; fence.acq"},
}

func (w writer) rows(target string) (rows []row) {
	table := spellings[target]
	if table == nil {
		table = inC
	}
	for _, spelt := range table {
		right := spelt[1]
		if w.IntN(4) == 0 {
			right = w.OneOf(spelt[1:]...)
		}
		if w.IntN(6) != 0 {
			rows = append(rows, row{spelt[0], right})
		}
	}
	return rows
}
