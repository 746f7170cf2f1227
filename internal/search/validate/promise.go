package validate

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/generate/contexts"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/proof/function"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// accessPromises gives the proof what the accesses of two sides in IR say of themselves.
type accessPromises struct {
	*contexts.Function
	subject *contexts.Subject
}

func (p accessPromises) access(e *symbolic.Event, inTarget bool) emitted.Access {
	if inTarget {
		return p.Target.Accesses[e.Stmt.Pos]
	}
	return p.Source.Accesses[e.Stmt.Pos]
}

func (p accessPromises) Added(source, target *symbolic.Event) string {
	a, old := p.access(target, true), emitted.Access{}
	if source != nil {
		old = p.access(source, false)
	} else {
		a.Type = "" // an added load is unused, so it may read anything
	}
	return p.Target.AddedTo(a, p.Source, old)
}

func (p accessPromises) Alignment(e *symbolic.Event, inTarget bool) (align, bytes int64) {
	a := p.access(e, inTarget)
	if e.Kind == symbolic.Store {
		return a.WriteAlign, a.Bytes
	}
	return a.ReadAlign, a.Bytes
}

func (p accessPromises) Aligned() (list []function.Aligned) {
	for i, slot := range p.Source.Parameters {
		list = append(list, function.Aligned{Address: p.subject.Arguments[i], To: slot.Align})
	}
	for _, g := range p.Target.Globals {
		list = append(list, function.Aligned{Address: p.subject.Int(g.Address()), To: p.Target.Alignment(g, p.Source)})
	}
	return list
}

func (p accessPromises) Apart(a, b *symbolic.Event, inTarget bool) bool {
	x, y := p.access(a, inTarget), p.access(b, inTarget)
	if inTarget {
		return x.MayAvoid(y) || y.MayAvoid(x)
	}
	return x.Avoids(y) || y.Avoids(x)
}

// areCopied reports whether each statement of a target that is its source's code promises no more than its twin.
func (p accessPromises) areCopied() bool {
	list := func(f *emitted.Open) (accesses []emitted.Access) {
		lang.Walk(f.Code, func(s *lang.Stmt) {
			if s.Op.Memory() {
				accesses = append(accesses, f.Accesses[s.Pos])
			}
		})
		return accesses
	}
	before, after := list(p.Source), list(p.Target)
	for i, a := range after {
		if !a.IsScoped() {
			continue
		}
		for j, b := range after {
			if a.MayAvoid(b) && !before[i].Avoids(before[j]) {
				return false
			}
		}
	}
	return slices.EqualFunc(before, after, func(old, a emitted.Access) bool {
		return a.ReadAlign <= old.ReadAlign && a.WriteAlign <= old.WriteAlign && p.Target.AddedTo(a, p.Source, old) == ""
	})
}
