package mutate

import (
	"slices"
	"testing"
)

func texts(m *Model, edits []Edit) (list []string) {
	for _, e := range edits {
		list = append(list, m.Apply(e))
	}
	return list
}

func TestVariations(t *testing.T) {
	m := Parse("let r = [~R] ; po (* kept *) | rf+")
	all := texts(m, m.Variations())
	for _, want := range []string{
		"let r = [R] ; po (* kept *) | rf+", `let r = [~R \ W] ; po (* kept *) | rf+`, "let r = [~R] ; po ; [W] (* kept *) | rf+",
		"let r = ([~R] ; po) & loc (* kept *) | rf+", "let r = [~R] ; po (* kept *) | rfe+", "let r = [~R] ; po (* kept *) | rf",
		"let r = [~R] (* kept *) | rf+", "let r = [~R] ; po (* kept *) | rf+ | co",
	} {
		if !slices.Contains(all, want) {
			t.Errorf("none gives %s", want)
		}
	}
}

func TestBorrowings(t *testing.T) {
	m := Parse("let a = po\nacyclic a as order")
	got := m.Borrowings([]*Model{m, Parse("let a = po | rf\nlet order = co")})
	if len(got) != 1 || m.Apply(got[0]) != "let a = po | rf\nacyclic a as order" || got[0].Size != 2 {
		t.Error(got)
	}
}

func FuzzEdits(f *testing.F) {
	f.Add("let r = [~R] ; po? | (rf & (W * R))^-1\nacyclic r \\ id as a")
	f.Fuzz(func(t *testing.T, text string) {
		if len(text) > 300 {
			t.Skip("the edits grow as the square of the text")
		}
		m := Parse(text)
		for _, e := range append(m.Mutations(), m.Variations()...) {
			if e.from > e.to || e.to > len(text) {
				t.Fatalf("%s is outside the text", e)
			}
		}
	})
}
