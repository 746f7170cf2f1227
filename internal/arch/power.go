package arch

// Power is IBM's. It has no update but a pair of exclusives, and no annotation.
var Power = &Machine{
	Name: "power",
	Herd: "PPC",

	Loads:  []string{"rlx"},
	Stores: []string{"rlx"},
	Status: OnOperands,

	Fences:    []string{"sync", "lwsync", "eieio", "isync"},
	FenceSets: []string{"SYNC", "LWSYNC", "EIEIO", "ISYNC"},
	FullFence: "sync",

	Exclusives: "X",
}
