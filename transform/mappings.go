package transform

import (
	"slices"
	"sync"

	"github.com/fencepost-fuzz/fencepost/examples"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
)

// Mappings lists the usual tables from C to AArch64, RISC-V and Power. Each is from
// c-common.
func Mappings() []*Law { return slices.Clone(mappings()) }

var mappings = sync.OnceValue(func() (laws []*Law) {
	for _, m := range []struct{ name, brief, statement string }{
		{"to-aarch64", "to AArch64, by exclusives", "To aarch64, with ldar, stlr and loops of exclusives"},
		{"to-aarch64-lse", "to AArch64, by LSE", "To aarch64, with ldapr and the updates of LSE"},
		{"to-riscv", "to RISC-V, by fences", "To riscv, with fences around loads and stores"},
		{"to-riscv-aqrl", "to RISC-V, by .aq and .rl", "To riscv, with annotated loads and stores"},
		{"to-power", "to Power, sync first", "To power, with sync before each sc access"},
		{"to-power-trailing", "to Power, sync last", "To power, with sync after each sc access"},
	} {
		l := embedded(examples.Files, "mappings/"+m.name+".rules")[0]
		stated(law.Of(l), law.NotInPaper, m.brief, m.statement)
		laws = append(laws, l)
	}
	return laws
})

// builtinSchemes are those that a mix may name.
func builtinSchemes() (groups []*rules.Group) {
	for _, l := range slices.Concat(Builtins(), Mappings()) {
		if g := law.Of(l).Group; g != nil && g.Target != "" && g.Name == l.Name() {
			groups = append(groups, g)
		}
	}
	return groups
}
