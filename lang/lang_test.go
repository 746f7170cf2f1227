package lang_test

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/leanovate/gopter"
	"github.com/leanovate/gopter/prop"

	"github.com/fencepost-fuzz/fencepost/gen"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/shrink"
)

const everything = `init x = 1, y[2] = -2, p = &x
thread {
  store.nt x, 1
  a = load.acq y[2]
  b = cas.acqrel.rlx z, 0, a + 1
  _ = fadd.rlx z, -(1)
  sfence
  d = (a - (b - 1)) * 2 % 3
  if a == 1 && !(b != 0 || d < 2) {
    e = load.tso *(&x + d)
  } else {
    skip
  }
  while f == 0 {
    f = load.acq y
  }
  unordered {
    g = load.rlx x
    store.na w, 1
  }
}
thread {
  a = xchg.sc x, 2
}
observe 0:a, b, x
allow 1:a == 1 && b == 0
forbid x == 2 under sc
racy
`

func TestEveryConstructPrintsAsWritten(t *testing.T) {
	if diff := cmp.Diff(everything, testkit.Program(everything).String()); diff != "" {
		t.Error(diff)
	}
}

func TestGeneratedProgramsRoundTrip(t *testing.T) {
	parameters := gopter.DefaultTestParametersWithSeed(int64(testkit.Seed(t)))
	parameters.MinSuccessfulTests = 2000
	properties := gopter.NewProperties(parameters)
	properties.Property("parse undoes print", prop.ForAll(func(p *lang.Program) bool {
		q, err := lang.Parse("p.fp", []byte(p.String()))
		return err == nil && cmp.Equal(p.Threads, q.Threads)
	}, gen.New(gen.Config{}).Gen(shrink.Programs)))
	properties.TestingRun(t)
}

func TestErrors(t *testing.T) {
	testkit.Refuses(t, func(data []byte) error { _, err := lang.Parse("f", data); return err }, map[string]string{
		"thread {\n  store.rlxx x, 1\n}":              `f:2:9: expected a mode (na, rlx, acq, rel, acqrel, sc, nt, tso), found "rlxx"; did you mean "rlx"?`,
		"thread { store.acq x, 1 }":                   "f:1:20: store has no mode acq",
		"thread {\n  a = load.sc x\n":                 `f:1:8: expected "}"`,
		"thread { a = 1 }\nallow b == 1":              `f:2:7: the program has no register or location "b"`,
		"thread { unordered { a = 1; b = a } }":       "sets a and another uses",
		"":                                            "f:1:1: expected at least one",
		"thread { a = " + strings.Repeat("(", 300):    "over the limit of 200",
		"thread { a = " + strings.Repeat("1+", 20000): "over the limit of 10000",
		strings.Repeat("#", 1<<20+1):                  "over the limit of 1 MiB",
	})
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	testkit.ReadsAlike(t, everything, "# ", func(data []byte) (string, error) {
		p, err := lang.Parse("f", data)
		if err != nil {
			return "", err
		}
		return p.String(), nil
	})
}

const inBytes = `object s: {lo: u16, hi: i16, next: i64}
object t: i32[4]
object u: u8[]
init s.hi = -1, t[1] = 2
thread {
  p = alloc 16
  store.na *p@4:3, 7
  a, _ = cas.acqrel x:16, 0, 0, 1, 2
  b, c = load.na.volatile t:4*2
  store.unordered s.lo, fp_add(a, fp_of_int(b))
  free p
}
`

func TestBytesPrintAsTheyAreRead(t *testing.T) {
	if got := testkit.Program(inBytes).String(); got != inBytes {
		t.Errorf("got\n%s", got)
	}
	testkit.ReadsAlike(t, inBytes, "# a comment", func(data []byte) (string, error) {
		p, err := lang.Parse("f", data)
		return fmt.Sprint(p), err
	})
}

func TestErrorsInBytes(t *testing.T) {
	testkit.Refuses(t, func(data []byte) error { _, err := lang.Parse("f", data); return err }, map[string]string{
		"thread { a = load.na x@4 }":                       "f:1:26: expected the size of the access",
		"thread { a = load.rlx x:3 }":                      "f:1:25: only a plain access can have 3 bytes",
		"thread { a = load.na x:12 }":                      "write an access of 12 as a vector",
		"thread { a = load.na x:0 }":                       "a size from 1 to 16",
		"thread { a = load.na x:16 }":                      "this gives 2 values",
		"thread { a, a = load.na x:16 }":                   "sets a twice",
		"thread { store.na x:16, 1 }":                      "a value for each part",
		"thread { a, b = fadd.rlx x:4*2, 1, 1 }":           "a vector can only be loaded or stored",
		"thread { a = load.na s.lo }":                      "s is no struct",
		"object s: {lo: i8}\nthread { a = load.na s.low }": `did you mean "lo"?`,
		"object s: i8\nobject s: i8\nthread { skip }":      "f:2:8: the object s is already declared",
		"object s: {a: i8, a: i8}\nthread { skip }":        "already has a field a",
	})
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(everything))
	f.Add([]byte(inBytes))
	f.Add(testkit.Must(os.ReadFile(testkit.Root("examples", "programs", "iriw.fp"))))
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := lang.Parse("f", data)
		if _, positioned := errors.AsType[*lang.Error](err); err != nil && !positioned {
			t.Fatal(err)
		} else if err != nil {
			return
		}
		if q, err := lang.Parse("f", []byte(p.String())); err == nil && q.String() != p.String() || err != nil && !strings.Contains(err.Error(), "limit") {
			t.Fatalf("%v\n%s", err, p)
		}
	})
}
