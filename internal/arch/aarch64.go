package arch

// AArch64 is Arm's 64-bit instruction set, with LSE.
var AArch64 = &Machine{
	Name: "aarch64",
	Herd: "AArch64",

	Loads:          []string{"rlx", "acq", "acqpc"},
	Stores:         []string{"rlx", "rel"},
	Updates:        []string{"rlx", "acq", "rel", "acqrel"},
	CompareAndSwap: true,
	SplitsUpdates:  true,
	Status:         OnNothing,

	Fences:    append(product("dmb_ dsb_", "sy st ld ish ishst ishld osh oshst oshld nsh nshst nshld"), "isb"),
	FenceSets: append(product("DMB. DSB.", "SY ST LD ISH ISHST ISHLD OSH OSHST OSHLD NSH NSHST NSHLD"), "ISB"),
	FullFence: "dmb_ish",

	Sets:       []Set{{"A", Acquire}, {"Q", AcquirePC}, {"L", Release}, {"NoRet", NoResult}},
	Exclusives: `X \ udr(amo) \ NoRet`,
	Prelude: `
(* Arm's model also speaks of tags, faults, page tables and caches. No program has any. *)

let T = {} and S = {} and NT = {} and AF = {} and DB = {}
let FAULT = {} and FAULT-RD = {} and FAULT-WR = {} and TagCheck = {} and EXC-ENTRY = {} and EXC-RET = {}
let TLBI = {} and TLBIIS = {} and TLBInXS = {}
let DC.CVAU = {} and DC.CVAC = {} and DC.CIVAC = {} and IC.IVAU = {} and IC.IALLU = {} and IC.IALLUIS = {}
let same-low-order-bits = loc
let SVC = {} and Permission = {} and PTEXS = {} and PTEtoPA = 0
let same-oa entries = 0 and oa-changes entries = 0 and at-least-one-writable entries = 0
`,
}
