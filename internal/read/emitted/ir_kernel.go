package emitted

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// The kernel writes its barriers in inline assembly. Each is read as the fence of C that stands for it in a Pairing
// of the Kernel: sc for smp_mb, acq for smp_rmb, rel for smp_wmb, and acqrel for the last two together.
// RISC-V's fences for an acquire and a release order more than that, which only makes us claim less.
var kernelBarriers = map[string]lang.Mode{
	"dmb ish": lang.SC, "dmb sy": lang.SC, "dsb sy": lang.SC, "dmb ishld": lang.Acq, "dsb ld": lang.Acq, "dmb ishst": lang.Rel, "dsb st": lang.Rel,
	"fence rw,rw": lang.SC, "fence iorw,iorw": lang.SC, "fence r,r": lang.Acq, "fence r,rw": lang.Acq, "fence w,w": lang.Rel, "fence rw,w": lang.Rel,
	"sync": lang.SC, "hwsync": lang.SC, "lwsync": lang.AcqRel, "eieio": lang.Rel,
	"mfence": lang.SC, "lfence": lang.Acq, "sfence": lang.Rel,
}

var (
	// This is smp_mb on x86.
	lockedStack = textfile.Pattern(`^lock;? ?(addl|orl) \$\$0,-?\d*\(%rsp\)$`)
	// These are smp_load_acquire and smp_store_release on AArch64.
	acquireAsm = textfile.Pattern(`^ldap?r([bh]?) \$(0|\{0:[wx]\}),\$1$`)
	releaseAsm = textfile.Pattern(`^stlr([bh]?) \$(1|\{1:[wx]\}),\$0$`)
)

// kernelPrimitive reads some inline assembly if it is one of those, and reports whether it was.
func (f *irFrame) kernelPrimitive(template, reg string, result irType, arguments []irValue) bool {
	text := strings.ReplaceAll(strings.Join(strings.Fields(strings.Trim(template, "; \t\n")), " "), ", ", ",")
	mode, isBarrier := kernelBarriers[text]
	// An operand may be wider than the instruction's access.
	sized := func(t irType, suffix string) irType {
		if bits := map[string]int{"b": 8, "h": 16}[suffix]; bits != 0 {
			return irType{bits: bits}
		}
		return t
	}
	acquire, release := acquireAsm().FindStringSubmatch(text), releaseAsm().FindStringSubmatch(text)
	switch {
	case isBarrier:
		f.Fence(mode)
	case lockedStack().MatchString(text):
		f.Fence(lang.SC)
	case acquire != nil && len(arguments) == 1 && result.bits > 0:
		f.access(lang.Stmt{Op: lang.Load, Mode: lang.Acq, Reg: reg}, sized(result, acquire[1]), f.word(arguments[0]), 0, nil, nil)
	case release != nil && len(arguments) == 2:
		f.access(lang.Stmt{Op: lang.Store, Mode: lang.Rel}, sized(arguments[1].irType, release[1]), f.word(arguments[0]), 0, nil, arguments[1].parts)
	default:
		return false
	}
	return true
}
