package arch

// Linux is the C of the kernel's litmus tests. It has no instructions of its own: a bell file names the
// tags of its accesses and fences, and a file of macros says which primitive has which.
var Linux = &Machine{
	Name:   "linux",
	Herd:   "Linux",
	Tagged: true,

	CompareAndSwap: true,
	SplitsUpdates:  true,
}

// LinuxOrders gives the memory order of C for which a tag stands in a rule.
var LinuxOrders = map[string]string{"once": "rlx", "acquire": "acq", "release": "rel", "mb": "sc"}
