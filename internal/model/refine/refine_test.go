package refine

import (
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
)

func states(values ...int64) *engine.States {
	s := new(engine.States)
	s.Reset(1)
	for _, v := range values {
		s.Add([]int64{v}, 1)
	}
	return s
}

func TestVerdicts(t *testing.T) {
	whole := Side{States: states(0, 1), Complete: true}
	for name, c := range map[string]struct {
		source, target Side
		want           string
	}{
		"fewer states":                  {whole, Side{States: states(1), Complete: true}, Sound},
		"a new state":                   {whole, Side{States: states(2), Complete: true}, Unsound},
		"a new state before the bound":  {whole, Side{States: states(2)}, Unsound},
		"nothing new before the bound":  {whole, Side{States: states(1)}, Unknown},
		"a source that may yet have it": {Side{States: states(0)}, whole, Unknown},
		"a new race":                    {whole, Side{Undefined: true}, Unsound},
		"a new hang":                    {whole, Side{Hangs: true, Complete: true}, Unsound},
		"an old hang":                   {Side{Hangs: true, Complete: true}, Side{Hangs: true, Complete: true}, Sound},
		"an undefined source":           {Side{Undefined: true}, whole, Vacuous},
	} {
		if got := Judge(c.source, c.target); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
