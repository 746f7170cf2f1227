package regress

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// Baseline checks that of a model. For nil it gives the usual one.
func Baseline(m, given *oracle.Model) (*oracle.Model, error) {
	machine := engine.Of(m).Machine
	switch {
	case given != nil && engine.Of(given).Machine != machine:
		return nil, textfile.Usagef("the architectures differ: %s is a model for %s, and the baseline %s is one for %s", m.Name(), machine, given.Name(), engine.Of(given).Machine)
	case given != nil:
		return given, nil
	case machine == nil:
		return oracle.Load(oracle.Default)
	case machine.Tagged:
		return nil, textfile.Usagef("no model for Linux is built in; name the one that was changed with --baseline")
	}
	return oracle.Load(machine.Name)
}

// UsualLaws lists the built-in laws that a change can bear on. target may be nil.
func UsualLaws(m, target, baseline *oracle.Model) []*transform.Law {
	if !engine.Of(m).IsTagged() {
		return Fitting(slices.Concat(transform.Builtins(), transform.Mappings()), m, target)
	}
	// The kernel's model is there for its guarantees, and no rule says those. Of the paper's laws it claims only this one.
	guarantees := (*transform.Law)(trial.Guarantees(engine.Of(baseline)).Handle())
	strengthen, _ := transform.Lookup("strengthen") // it is built in
	return []*transform.Law{guarantees, strengthen}
}

// DefaultLaws is the paper's, unless a model or a target is for a machine. Either may be nil.
func DefaultLaws(m, target *oracle.Model) []*transform.Law {
	if own := Fitting(transform.Builtins(), m, target); len(own) > 0 {
		return own
	}
	return Fitting(transform.Mappings(), m, target)
}

// Fitting leaves out of some laws those that are for another machine than a model or a target. Either may be nil.
func Fitting(laws []*transform.Law, m, target *oracle.Model) []*transform.Law {
	if m != nil && engine.Of(m).Machine != nil {
		target = m
	}
	return slices.DeleteFunc(slices.Clone(laws), func(handle *transform.Law) bool {
		l := law.Of(handle)
		switch {
		case target == nil:
			return false
		case engine.Of(target).IsTagged():
			_, skipped := trial.Bind(l, engine.Of(target))
			return skipped != nil
		}
		_, err := engine.Of(target).For(l.Machine)
		return l.Kind != law.Compilation || err != nil
	})
}
