package contexts

import (
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A compiler may count on promises that no model sees: types, noalias, statics, and what C says of padding
// and bit-fields. A context that broke one would raise a false alarm.

func (sc *Scenario) names() []string { return slices.Sorted(maps.Keys(sc.objects)) }

// addTypes follows those of C from the arguments through the pointers that are loaded.
func (sc *Scenario) addTypes() {
	give := func(address int64, t emitted.CType) {
		if o := sc.objects[sc.placeAt(address, 1).Object]; o != nil && o.parts == nil && t.Known() {
			o.parts = []part{{CType: t}}
		}
	}
	for i, address := range sc.arguments {
		give(address, sc.Source.ParameterType(i).Pointee())
	}
	for _, s := range sc.steps {
		if member, found := sc.memberAt(s.at.Object, s.at.Offset); found && s.Reads() {
			give(s.read[0], member.Type.Pointee())
		}
	}
}

// partAt gives the variable of an object that has a byte, if a context may name that.
func (sc *Scenario) partAt(name string, offset int64) (part, bool) {
	if o := sc.objects[name]; o != nil {
		for _, p := range o.parts {
			if offset >= p.offset && (p.size == 0 || offset < p.offset+p.size) {
				return p, true
			}
		}
		return part{}, o.parts == nil && offset >= 0
	}
	return part{}, false
}

func (sc *Scenario) memberAt(name string, offset int64) (emitted.Member, bool) {
	p, found := sc.partAt(name, offset)
	if !found {
		return emitted.Member{}, false
	}
	key := memberKey{p.CType, offset - p.offset}
	member, asked := sc.members[key]
	if !asked {
		member, _ = p.At(key.offset)
		sc.members[key] = member
	}
	member.Offset += p.offset
	return member, member.Size > 0
}

type memberKey struct {
	emitted.CType
	offset int64
}

// isAtomic reports whether the source makes an access to a place that is not plain.
func (sc *Scenario) isAtomic(at program.Place) bool {
	return slices.ContainsFunc(sc.steps, func(s *step) bool { return s.IsAccess() && s.Mode != lang.NA && s.at.Overlaps(at) })
}

// visible gives the place by which a context can see a byte of an access. It reports false if there is none.
func (sc *Scenario) visible(at program.Place, offset int64) (program.Place, bool) {
	p, found := sc.partAt(at.Object, offset)
	if !found || sc.objects[at.Object].fresh || sc.objects[at.Object].hidden || offset >= maxObject {
		return at, false
	}
	if i := slices.IndexFunc(sc.steps, func(s *step) bool {
		return s.IsAccess() && s.Mode != lang.NA && s.at.Overlaps(program.Place{Object: at.Object, Offset: offset, Size: 1})
	}); i >= 0 {
		return sc.steps[i].at, true
	}
	inSource := func(s *step) bool { return s.IsAccess() && s.at == at }
	isWhole := at.Size&(at.Size-1) == 0 && at.Size <= 8 && at.Offset%at.Size == 0 && (p.size == 0 || at.End() <= p.offset+p.size)
	switch {
	case sc.FromC && p.Known():
		member, found := sc.memberAt(at.Object, offset)
		return program.Place{Object: at.Object, Offset: member.Offset, Size: member.Size}, found && member.Size <= 8 && member.Offset%member.Size == 0
	case sc.FromC: // with no type, any other byte may be padding, or a bit-field beside one of the source's
		return at, isWhole && slices.ContainsFunc(sc.steps, inSource) && !sc.isBitField(at)
	case isWhole && (slices.ContainsFunc(sc.steps, inSource) || !sc.touches(at)):
		return at, true
	}
	return program.Place{Object: at.Object, Offset: offset, Size: 1}, true
}

// isBitField reports whether the source's accesses to a place have no type, as those to bit-fields and copies of structs have not.
func (sc *Scenario) isBitField(at program.Place) bool {
	return slices.ContainsFunc(sc.steps, func(s *step) bool {
		return s.IsAccess() && s.at == at && sc.Source.Accesses[s.Stmt.Pos].Type == ""
	})
}

func (sc *Scenario) touches(at program.Place) bool {
	return slices.ContainsFunc(sc.steps, func(s *step) bool { return s.IsAccess() && s.at.Overlaps(at) })
}

// placesOf lists those that a context can see of a step.
func (sc *Scenario) placesOf(s *step) []program.Place {
	if s.places != nil {
		return s.places
	}
	s.places = []program.Place{}
	for offset := s.at.Offset; s.IsAccess() && s.at.Object != "" && offset < s.at.End(); offset++ {
		if at, is := sc.visible(s.at, offset); is && !slices.Contains(s.places, at) {
			s.places = append(s.places, at)
		}
	}
	return s.places
}

// sharedPlacesOf lists those that it may also access while the function runs.
func (sc *Scenario) sharedPlacesOf(s *step) []program.Place {
	isBarred := func(at program.Place) bool {
		return slices.ContainsFunc(sc.steps, func(s *step) bool {
			return s.IsAccess() && s.at.Overlaps(at) && (s.vague || sc.Source.Accesses[s.Stmt.Pos].Invariant)
		})
	}
	return slices.DeleteFunc(slices.Clone(sc.placesOf(s)), func(at program.Place) bool { return sc.objects[at.Object].closed || isBarred(at) })
}

// keepsPromises reports whether the run itself is one that a context may cause.
func (sc *Scenario) keepsPromises() bool {
	for i, a := range sc.steps {
		if a.Kind == symbolic.Call && emitted.RoleOf(a.Stmt.Kind) == emitted.Standard {
			return false
		}
		if a.IsAccess() && (a.at.Object == "" || a.at.Offset < 0 || a.at.End() > maxObject) {
			return false
		}
		for _, b := range sc.steps[:i] {
			if a.IsAccess() && b.IsAccess() && a.at.Overlaps(b.at) && sc.rootOf(a.Address) != sc.rootOf(b.Address) && !sc.mayShare(a, b) {
				return false
			}
		}
	}
	return sc.typesAgree()
}

// mayShare reports whether two accesses through different pointers may be to the same bytes.
func (sc *Scenario) mayShare(a, b *step) bool {
	x, y := sc.Source.Accesses[a.Stmt.Pos], sc.Source.Accesses[b.Stmt.Pos]
	return !x.IsScoped() && !y.IsScoped() && x.Type == y.Type && (a.at == b.at || !sc.FromC && x.Type == "")
}

// typesAgree reports whether pointers that are equal have one type. A run that does not show it may still
// be one of several that the context allows.
func (sc *Scenario) typesAgree() bool {
	for i, address := range sc.arguments {
		if !sc.Source.Parameters[i].Pointer || address == 0 || !sc.FromC {
			continue
		}
		own := sc.Source.ParameterType(i).Pointee()
		p, _ := sc.partAt(sc.placeAt(address, 1).Object, 0)
		isShared := slices.Index(sc.arguments, address) != i || p.size != 0
		if isShared && !own.Same(p.CType) {
			return false
		}
	}
	return true
}
