package layout

import "github.com/google/go-cmp/cmp"

// A Change is a key on which two results differ. A side that lacks the key is "".
type Change struct {
	What   string `json:"what"`
	Before string `json:"before"`
	After  string `json:"after"`
}

// Changes sets two results side by side, in order of key.
func Changes(before, after map[string]string) []Change {
	var r changeReporter
	cmp.Equal(before, after, cmp.Reporter(&r))
	return r.changes
}

// A changeReporter collects go-cmp's differences. cmp.Diff would spell them in a form
// that varies on purpose.
type changeReporter struct {
	path    cmp.Path
	changes []Change
}

func (r *changeReporter) PushStep(step cmp.PathStep) { r.path = append(r.path, step) }
func (r *changeReporter) PopStep()                   { r.path = r.path[:len(r.path)-1] }

func (r *changeReporter) Report(result cmp.Result) {
	entry, isEntry := r.path.Last().(cmp.MapIndex)
	if !isEntry || result.Equal() {
		return
	}
	change := Change{What: entry.Key().String()}
	before, after := entry.Values()
	if before.IsValid() {
		change.Before = before.String()
	}
	if after.IsValid() {
		change.After = after.String()
	}
	r.changes = append(r.changes, change)
}
