package prove

import (
	"context"
	"embed"
	"errors"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/proof/checker"
	"github.com/fencepost-fuzz/fencepost/internal/proof/lemma"
)

// A certificate is that of a part's problem, or else has one for each of its legs.
type certificate struct {
	checker.Certificate
	Legs []checker.Certificate `json:"legs,omitempty"`
}

// A Leg is a problem with its certificate.
type Leg struct {
	*checker.Problem
	*checker.Certificate
}

// Proof gives the legs of the part's proof, which is mostly one. It gives none if it has no certificate.
func (p *Part) Proof() []Leg { return p.legsOf(p.certificate) }

// legsOf gives none for a certificate of other legs.
func (p *Part) legsOf(c *certificate) (list []Leg) {
	switch {
	case c == nil || p.problem.Builder == nil:
		return nil
	case len(c.Legs) == 0:
		return []Leg{{&p.problem.Problem, &c.Certificate}}
	}
	problems := legs(p.problem.Builder)
	for i := 0; len(problems) == len(c.Legs) && i < len(problems); i++ {
		list = append(list, Leg{&problems[i].Problem, &c.Legs[i]})
	}
	return list
}

func checkLegs(ctx context.Context, list []Leg) error {
	if len(list) == 0 {
		return errors.New("it has the wrong number of legs")
	}
	for _, leg := range list {
		if err := checker.Check(ctx, leg.Problem, leg.Certificate); err != nil {
			return err
		}
	}
	return nil
}

// legs lists easier problems that together show one, in the order to try them. It gives nil if it knows none.
func legs(b *lemma.Builder) []*lemma.Builder {
	if bridge := bridgeFor(b.Target.Machine); bridge != nil {
		return b.Over(bridge)
	}
	return b.Choosing(mustSee)
}

// bridges has one for each machine whose mappings need it, by the machine's name.
//
//go:embed bridges
var bridges embed.FS

func bridgeFor(m *arch.Machine) *cat.Model {
	if m == nil {
		return nil
	}
	name := "bridges/" + m.Name + ".cat"
	text, err := bridges.ReadFile(name)
	if err != nil {
		return nil
	}
	bridge, _ := cat.Compile(&textfile.File{Name: name, Text: string(text)}, cat.Search{Closed: true}) // a test compiles each
	return bridge
}

// certifyPart tries the legs of a problem. If a bridge is of no use, it tries the whole.
func certifyPart(ctx context.Context, b *lemma.Builder, limit int64, refutes func([]*cycle) bool) (*certificate, *failure, error) {
	if problems := legs(b); problems != nil {
		c, f, err := certifyLegs(ctx, problems, limit, refutes)
		isSettled := c != nil || f != nil && f.isRefuted || errors.Is(err, checker.ErrSteps) || ctx.Err() != nil
		if isSettled || b.DropsALoad() {
			return c, f, err
		}
	}
	whole, f, err := certify(ctx, b, limit, refutes)
	if whole == nil {
		return nil, f, err
	}
	return &certificate{Certificate: *whole}, nil, nil
}

func certifyLegs(ctx context.Context, problems []*lemma.Builder, limit int64, refutes func([]*cycle) bool) (*certificate, *failure, error) {
	c := &certificate{Legs: make([]checker.Certificate, len(problems))}
	for i, b := range problems {
		if b.Skeleton { // its cycles are not of the law's source
			refutes = nil
		}
		leg, f, err := certify(ctx, b, limit, refutes)
		if leg == nil {
			return nil, f, err
		}
		c.Legs[i] = *leg
	}
	return c, nil, nil
}
