package arch

// RISCV is RV64 with its atomic instructions.
var RISCV = &Machine{
	Name:     "riscv",
	Herd:     "RISCV",
	Variants: []string{"riscv-zalasr", "riscv-ztso"},

	Loads:          []string{"rlx", "acq", "rel", "acqrel"},
	Stores:         []string{"rlx", "acq", "rel", "acqrel"},
	Updates:        []string{"rlx", "acq", "rel", "acqrel"},
	CompareAndSwap: true,
	HerdLacksSwap:  true,
	Status:         OnTheStore,

	// fence.tso is spelt rw_tso, since tso is a mode.
	Fences:    append(product("r_ w_ rw_", "r w rw"), "rw_tso", "i"),
	FenceSets: append(product("Fence.r. Fence.w. Fence.rw.", "r w rw"), "Fence.tso", "Fence.i"),
	FullFence: "rw_rw",

	Sets:       []Set{{"Acq", Acquire}, {"Rel", Release}, {"AcqRel", AcquireRelease}, {"AMO", Update}},
	Exclusives: `X \ AMO`,
	Prelude: `
(* herd has this annotation, and gives it to no instruction. *)

let Sc = {}
`,
}
