package checker

import (
	"cmp"
	"iter"
	"math/bits"
	"slices"
	"sync"
)

// A Shape is all that two events can be to each other, beyond their labels: how their blocks
// stand in the threads, and how their accesses stand in co. Shapes assume nothing of a model,
// not even coherence. Those that a target forbids are pruned; see prune.go.
//
// A store and a load in different threads have four: they are on different locations, or the
// load reads this store, an earlier one in co, or a later one.
type Shape uint8

const (
	maxStandings = 16 // room for the ways in which two accesses can stand
	// ShapeCount bounds the shapes.
	ShapeCount = int(threads) * maxStandings
)

func shapeOf(t Thread, standing int) Shape { return Shape(int(t)*maxStandings + standing) }

// Thread says how the blocks stand.
func (s Shape) Thread() Thread { return Thread(s / maxStandings) }

// SameLocation reports whether both are accesses, and to one location.
func (s Shape) SameLocation() bool { return s%maxStandings != 0 }

// A Thread says how one block stands to another.
type Thread uint8

// The last three are for unordered statements. If a problem is Joined, Early and Late are in different threads of the source.
const (
	Same   Thread = iota // they are one block
	Before               // in po
	After
	Apart  // in different threads, or one is an initial write
	Beside // unordered on both sides
	Early  // unordered in the source, and before in the target
	Late
	threads
)

func (t Thread) converse() Thread {
	return [threads]Thread{Same, After, Before, Apart, Beside, Late, Early}[t]
}

// precedes is po, in the source or in the target.
func (t Thread) precedes(target bool) bool { return t == Before || target && t == Early }

// possible reports whether three blocks can stand so, taken in this one order.
func (g *geometry) possible(ab, bc, ac Thread) bool {
	transitive := func(holds func(Thread) bool) bool { return !holds(ab) || !holds(bc) || holds(ac) }
	if ab == Same && bc != ac {
		return false
	}
	inOneThread := func(t Thread) bool { return t != Apart }
	sourcePO := func(t Thread) bool { return t.precedes(false) }
	targetPO := func(t Thread) bool { return t.precedes(true) }
	wereInOne := func(t Thread) bool { return t != Apart && (!g.joined || t < Early) }
	return transitive(inOneThread) && transitive(wereInOne) && transitive(sourcePO) && transitive(targetPO)
}

// A kind says which ends an access has, and how an update's two compare.
type kind uint8

const (
	noAccess kind = iota
	load
	store
	update
	updateFromItself
	updateFromLater
	kinds
)

// An order compares two places in co.
type order uint8

const (
	unknown order = iota // or one of them does not exist
	less
	equal
	greater
)

func compare[T cmp.Ordered](a, b T) order { return order(int(equal) + cmp.Compare(a, b)) }

// A standing compares each end of one access with each end of another on its location.
type standing [ends][ends]order

func (s standing) converse() (c standing) {
	for i := range ends {
		for j := range ends {
			c[j][i] = [...]order{unknown, greater, equal, less}[s[i][j]]
		}
	}
	return c
}

// Shapes is a set of them.
type Shapes [2]uint64

func (s *Shapes) add(shape Shape)      { s[shape/64] |= 1 << (shape % 64) }
func (s *Shapes) remove(shape Shape)   { s[shape/64] &^= 1 << (shape % 64) }
func (s Shapes) has(shape Shape) bool  { return s[shape/64]>>(shape%64)&1 != 0 }
func (s Shapes) and(t Shapes) Shapes   { return Shapes{s[0] & t[0], s[1] & t[1]} }
func (s Shapes) or(t Shapes) Shapes    { return Shapes{s[0] | t[0], s[1] | t[1]} }
func (s Shapes) minus(t Shapes) Shapes { return Shapes{s[0] &^ t[0], s[1] &^ t[1]} }

func (s Shapes) all() iter.Seq[Shape] {
	return func(yield func(Shape) bool) {
		for i, word := range s {
			for ; word != 0; word &= word - 1 {
				if !yield(Shape(64*i + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}

// A geometry has the tables of composition. They are computed from every way to place three
// blocks and three accesses, so that no fact such as rf;fr ⊆ co is written by hand.
type geometry struct {
	// standings lists those of two kinds. The first stands for different locations.
	standings [kinds][kinds][]standing
	// accesses and blocks give how a may stand to c, from how a stands to b and b to c.
	accesses [kinds][kinds][kinds][maxStandings][maxStandings]uint16
	blocks   [threads][threads]Shapes
	joined   bool
}

var theGeometry = sync.OnceValue(func() *geometry {
	g := &geometry{}
	g.composeBlocks()
	g.composeAccesses()
	return g
})

func geometryOf(p *Problem) *geometry {
	if !p.Joined {
		return theGeometry()
	}
	g := &geometry{standings: theGeometry().standings, accesses: theGeometry().accesses, joined: true}
	g.composeBlocks()
	return g
}

func (g *geometry) composeBlocks() {
	for ab := range threads {
		for bc := range threads {
			for ac := range threads {
				ba, cb := ab.converse(), bc.converse()
				ca := ac.converse()
				fromA := g.possible(ab, bc, ac) && g.possible(ac, cb, ab)
				fromB := g.possible(ba, ac, bc) && g.possible(bc, ca, ba)
				fromC := g.possible(ca, ab, cb) && g.possible(cb, ba, ca)
				inEveryOrder := fromA && fromB && fromC
				for i := 0; inEveryOrder && i < maxStandings; i++ {
					g.blocks[ab][bc].add(shapeOf(ac, i))
				}
			}
		}
	}
}

// A placing is an access on some location, with a place in co for each end, or 0.
type placing struct {
	kind     kind
	location int
	at       [ends]int
}

// placings has enough locations and places for three accesses to stand in any way.
func placings() []placing {
	list := []placing{{}}
	for location := range 3 {
		for read := 1; read <= 6; read++ {
			list = append(list, placing{load, location, [ends]int{Read: read}}, placing{store, location, [ends]int{Write: read}})
			for write := 1; write <= 6; write++ {
				k := [...]kind{less: update, equal: updateFromItself, greater: updateFromLater}[compare(read, write)]
				list = append(list, placing{k, location, [ends]int{read, write}})
			}
		}
	}
	return list
}

func (g *geometry) composeAccesses() {
	for a := range kinds {
		for b := range kinds {
			g.standings[a][b] = []standing{{}}
		}
	}
	all := placings()
	between := make([][]int, len(all))
	for i, a := range all {
		for _, b := range all {
			between[i] = append(between[i], g.number(a, b))
		}
	}
	for i, a := range all {
		for j, b := range all {
			for k := 0; a.location == 0 && k < len(all); k++ {
				g.accesses[a.kind][b.kind][all[k].kind][between[i][j]][between[j][k]] |= 1 << between[i][k]
			}
		}
	}
}

// number gives the index of how two placings stand.
func (g *geometry) number(a, b placing) int {
	var s standing
	for i := range ends {
		for j := range ends {
			if a.location == b.location && a.at[i] != 0 && b.at[j] != 0 {
				s[i][j] = compare(a.at[i], b.at[j])
			}
		}
	}
	list := &g.standings[a.kind][b.kind]
	if !slices.Contains(*list, s) {
		*list = append(*list, s)
	}
	return slices.Index(*list, s)
}

func (g *geometry) standing(a, b kind, s Shape) standing { return g.standings[a][b][s%maxStandings] }

// converse gives the shape of b to a.
func (g *geometry) converse(a, b kind, s Shape) Shape {
	return shapeOf(s.Thread().converse(), slices.Index(g.standings[b][a], g.standing(a, b, s).converse()))
}

// compose gives the shapes that a may have to c.
func (g *geometry) compose(a, b, c kind, ab, bc Shape) Shapes {
	const forEachThread = 0x0001_0001_0001_0001
	word := uint64(g.accesses[a][b][c][ab%maxStandings][bc%maxStandings]) * forEachThread
	return g.blocks[ab.Thread()][bc.Thread()].and(Shapes{word, word})
}
