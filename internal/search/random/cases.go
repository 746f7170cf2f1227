package random

import (
	"fmt"
	"hash/fnv"
	"math/bits"
	"math/rand"
	"reflect"

	"github.com/leanovate/gopter"

	"github.com/fencepost-fuzz/fencepost/gen"
	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/shrink"
)

// Cases says what each numbered case of a law is drawn from. It is safe for
// concurrent use.
type Cases struct {
	subject *trial.Subject
	// salt gives each law keys of its own.
	salt uint64
	// bySize has generators of ever larger programs, or else just the user's.
	bySize []gopter.Gen
	// smallest is behind the first of those, unless that is the user's.
	smallest *gen.Generator
	// open has those whose programs are screened, each as often as it is listed. It is nil for
	// the user's, whose modes are not ours to change.
	open []gopter.Gen
}

// sizes are the bounds on events as a campaign goes on.
var sizes = []int{9, 10, 11, 12}

// skeletonEvents leaves room for a rule of four statements on a cycle of three threads with fences.
const skeletonEvents = 14

// New draws from own, or if that is nil, from generators that plant the law.
func New(s *trial.Subject, own gopter.Gen) *Cases {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(s.Law.Name)) // a hash never fails
	c := &Cases{subject: s, salt: hash.Sum64()}
	if own != nil {
		c.bySize = []gopter.Gen{adopt(own, s)}
		return c
	}
	if s.Instructions != nil {
		c.bySize = []gopter.Gen{machineGenerator(s)}
		return c
	}
	c.smallest = s.Generator(0, sizes[0])
	for _, most := range sizes {
		c.bySize = append(c.bySize, adapted(s.Generator(0, most).Gen(shrink.Programs), s))
	}
	skeletons := s.Skeletons(skeletonEvents).Gen(shrink.Programs)
	c.open = []gopter.Gen{skeletons, skeletons, skeletons, c.bySize[1]}
	return c
}

// adapted has the law suit each program to itself, if it asks to.
func adapted(programs gopter.Gen, s *trial.Subject) gopter.Gen {
	if s.Adapt == nil {
		return programs
	}
	return func(p *gopter.GenParameters) *gopter.GenResult {
		drawn := programs(p)
		s.Adapt(drawn.Result.(*lang.Program), p.Rng.Intn)
		return drawn
	}
}

// smallCases is how many cases are made before programs begin to grow. Each
// fourfold increase from there adds a size to those in use.
const smallCases = 1_000_000

// numbered gives the generator and the key of case n of a seed.
func (c *Cases) numbered(seed, n uint64) (gopter.Gen, uint64) {
	key := sample.Mix(sample.Mix(seed, c.salt), n)
	inUse := min(len(c.bySize), 1+(bits.Len64(n/smallCases)+1)/2)
	return c.bySize[key>>32%uint64(inUse)], key
}

// One case in a screenPeriod begins by screening a program. That costs as much as five or six
// checks, so the two kinds of search have about half of the time each. A user's law has not been
// searched before, and the screen refutes sooner, so there it has three quarters.
const (
	screenPeriod    = 5
	ownScreenPeriod = 2
)

func screened(l *law.Law, key uint64) bool {
	if !l.Builtin {
		return key%ownScreenPeriod == 0
	}
	return key%screenPeriod == 0
}

// decoded gives the generator and the key of a fuzzer's input. The first program is
// read from the bytes, so that a small change to them makes a small change to it.
func (c *Cases) decoded(data []byte) (gopter.Gen, uint64) {
	key := uint64(len(data))
	for _, b := range data {
		key = sample.Mix(key, uint64(b))
	}
	spent := c.smallest == nil
	return func(p *gopter.GenParameters) *gopter.GenResult {
		if spent {
			return c.bySize[0](p)
		}
		spent = true
		return adapted(func(*gopter.GenParameters) *gopter.GenResult {
			return gopter.NewGenResult(c.smallest.Decode(data), shrink.Programs)
		}, c.subject)(p)
	}, key
}

var programType = reflect.TypeFor[*lang.Program]()

// CheckType refuses a generator of anything but programs.
func CheckType(own gopter.Gen) error {
	if drawn := own(newDice().seeded(1)); drawn.Result != nil && reflect.TypeOf(drawn.Result) != programType {
		return fmt.Errorf("Options.Programs generates %T, and must generate *lang.Program", drawn.Result)
	}
	return nil
}

// adopt makes a user's generator give only sources that the model can judge, and
// shrink by our steps once its own are spent.
func adopt(own gopter.Gen, s *trial.Subject) gopter.Gen {
	return func(p *gopter.GenParameters) *gopter.GenResult {
		drawn := own(p)
		value, _ := drawn.Retrieve()
		source, _ := value.(*lang.Program)
		if source == nil || !s.Admits(source) {
			return gopter.NewEmptyResult(programType)
		}
		adopted := gopter.NewGenResult(source, shrink.Programs)
		adopted.Sieve = drawn.Sieve
		if drawn.Shrinker != nil {
			adopted.Shrinker = func(value any) gopter.Shrink {
				return gopter.ConcatShrinks(drawn.Shrinker(value), shrink.Programs(value))
			}
		}
		return adopted
	}
}

// dice are gopter's parameters with a source of randomness that costs nothing to
// seed. Seeding gopter's own takes as long as a whole check.
type dice struct {
	parameters *gopter.GenParameters
	next       uint64
}

func newDice() *dice {
	d := &dice{parameters: &gopter.GenParameters{MaxSize: 100, MaxShrinkCount: 1000}}
	d.parameters.Rng = rand.New(d)
	return d
}

// seeded starts the dice from a number that is already well mixed.
func (d *dice) seeded(seed uint64) *gopter.GenParameters {
	d.parameters.Rng.Seed(int64(seed))
	return d.parameters
}

func (d *dice) Seed(seed int64) { d.next = uint64(seed) }
func (d *dice) Int63() int64    { return int64(d.Uint64() >> 1) }

func (d *dice) Uint64() uint64 {
	drawn := d.next
	d.next = sample.Mix(drawn, 1)
	return drawn
}
