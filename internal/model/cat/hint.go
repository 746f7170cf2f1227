package cat

import (
	"fmt"
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

var herdFunctions = []string{"classes", "classes-loc", "partition", "tag2events", "tag2scope", "fold"}

// lockSets are the names that only the kernel's C has.
var lockSets = []Base{LockRead, LockWrite, Unlock, LockFailure, ReadLocked, ReadUnlocked}

// hint says what may be wrong with a name that is not defined.
func (c *compiler) hint(missing unbound) string {
	switch word := missing.name; {
	case slices.Contains(herdFunctions, word):
		return fmt.Sprintf(": herd's function %s is not supported", word)
	case slices.Contains(orderFunctions, word), word == "cross":
		return fmt.Sprintf(`: herd's function %s is supported only after "with ... from"`, word)
	case c.globals[word] != nil:
		return " yet; move its definition above this line, or write let rec"
	case !c.IsTagged() && slices.ContainsFunc(lockSets, func(b Base) bool { return b.String() == word }):
		return "; for the Linux kernel's model, give --conf linux-kernel.cfg"
	}
	visible := slices.DeleteFunc(slices.Sorted(maps.Keys(c.globals)), func(word string) bool { return c.lookup(missing.scope, word) == nil })
	return textfile.Suggest(missing.name, visible)
}
