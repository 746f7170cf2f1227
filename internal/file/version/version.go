// Package version says which release of Fencepost is running.
package version

import (
	"runtime/debug"
	"sync"
)

const module = "github.com/fencepost-fuzz/fencepost"

// String is the module's version, or "(devel)" if the build does not know it.
var String = sync.OnceValue(func() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == module && m.Version != "" {
				return m.Version
			}
		}
	}
	return "(devel)"
})
