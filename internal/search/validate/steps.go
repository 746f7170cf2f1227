package validate

import (
	"context"
	_ "embed"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/proof/function"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

//go:embed steps.rules
var ownRules []byte

var ownLaws = sync.OnceValues(func() ([]*transform.Law, error) { return transform.ParseRules("steps.rules", ownRules) })

// steps answers for a proof whether a rewrite may be made. It may if it is an instance of one of a few laws,
// whose rule is proved under the model.
type steps struct {
	ctx   context.Context
	model *oracle.Model
	// reference says that the source's model is one for which plain loads are argued by hand.
	reference bool
	subjects  memo[string, *trial.Subject]
	rules     memo[[2]string, bool]
	asked     memo[question, bool]
}

type question struct {
	law           string
	first, second function.Shape
	to            lang.Mode
}

// withEveryReadUsed gives a model in which a read that races does harm whatever becomes of it. The prover
// cannot follow uses, so the proof of a function does that itself.
func withEveryReadUsed(m *oracle.Model) (*oracle.Model, error) {
	return oracle.Parse(m.Name()+".cat", []byte(strings.ReplaceAll(m.Text(), "USED", "R")))
}

func (t *Theory) stepsUnder(m *oracle.Model) (s *steps, err error) {
	s = &steps{ctx: t.ctx, model: m, reference: isReference(m)}
	switch {
	case s.reference: // with every read used, llvm is proved to be that, and it has a record
		s.model, err = oracle.Load(ofC)
	case m.Name() == ofAsmInIR && t.model == nil: // it was made from that
		s.model, err = oracle.Load(ofAsm)
	case engine.Of(m).SeesUses:
		s.model, err = withEveryReadUsed(m)
	}
	return s, err
}

func (s *steps) subject(name string) (*trial.Subject, error) {
	return s.subjects.get(name, func() (*trial.Subject, error) {
		own, err := ownLaws()
		if err != nil {
			return nil, err
		}
		l, err := transform.Lookup(name, own...)
		if err != nil {
			return nil, err
		}
		return trial.Bind(law.Of(l), engine.Of(s.model))
	})
}

// lemmaTime is what the prover gets for one rule.
const lemmaTime = 30 * time.Second

// isProved is for one rule of a law, or for the whole of it if rule is "". A built-in law under a built-in model
// is taken from the record, if the model has one.
func (s *steps) isProved(subject *trial.Subject, rule string) bool {
	if record := prove.OnRecord(s.model.Name()); engine.Of(s.model).Builtin && record != nil && subject.Law.Builtin {
		return slices.Contains(record, subject.Law.Name)
	}
	proved, _ := s.rules.get([2]string{subject.Law.Name, rule}, func() (bool, error) { return prove.Rule(s.ctx, subject, rule, lemmaTime), nil })
	return proved
}

// leads reports whether a proved rule of a law rewrites some statements to others, which are compared by their events.
func (s *steps) leads(name string, before, after []lang.Stmt) (found bool) {
	subject, err := s.subject(name)
	source := &lang.Program{Threads: [][]lang.Stmt{before}}
	if err != nil || !subject.Admits(source) {
		return false
	}
	subject.Sites(source, false, func(site law.Site) {
		for at := range site.Instances(trial.Every) {
			if c, ok := subject.At(source, at); !found && ok && slices.EqualFunc(eventsIn(c.Target.Threads[0]), after, sameEvent) {
				found = s.isProved(subject, subject.Law.Rules[at.Rule])
			}
		}
	})
	return found
}

func eventsIn(block []lang.Stmt) []lang.Stmt {
	return slices.DeleteFunc(slices.Clone(block), func(s lang.Stmt) bool { return !s.Op.Memory() })
}

func sameEvent(a, b lang.Stmt) bool {
	return a.Op == b.Op && a.Mode == b.Mode && a.FailMode == b.FailMode && a.Loc == b.Loc && a.Value.Equal(b.Value)
}

// statement gives one that makes an event of a shape. Every update makes the event of an exchange.
func statement(shape function.Shape, loc string, n int64) lang.Stmt {
	s := lang.Stmt{Mode: shape.Mode, Loc: loc, Reg: program.Result(int(n)), Value: lang.Int(n)}
	switch shape.Kind {
	case symbolic.Load:
		s.Op, s.Value = lang.Load, nil
	case symbolic.Store:
		s.Op, s.Reg = lang.Store, ""
	case symbolic.Update:
		s.Op = lang.Xchg
	case symbolic.Failure:
		s.Op, s.Expected = lang.CAS, lang.Int(n+1)
	default:
		s = lang.Stmt{Op: lang.Fence, Mode: shape.Mode}
	}
	return s
}

func (s *steps) ask(q question, answer func() bool) bool {
	holds, _ := s.asked.get(q, func() (bool, error) { return answer(), nil })
	return holds
}

func (s *steps) Swaps(first, second function.Shape) bool {
	return s.ask(question{"reorder", first, second, 0}, func() bool {
		a, b := statement(first, "x", 1), statement(second, "y", 2)
		return s.leads("reorder", []lang.Stmt{a, b}, []lang.Stmt{b, a})
	})
}

func (s *steps) Raises(shape function.Shape, to lang.Mode) bool {
	return s.ask(question{law: "strengthen", first: shape, to: to}, func() bool {
		return s.leads("strengthen", []lang.Stmt{statement(shape, "x", 1)}, []lang.Stmt{statement(function.Shape{Kind: shape.Kind, Mode: to}, "x", 1)})
	})
}

// Merges lets the one that goes be strengthened first.
func (s *steps) Merges(first, second function.Shape, kept lang.Mode) bool {
	return s.ask(question{"merge", first, second, kept}, func() bool {
		pair, goes := []function.Shape{first, second}, 1
		if second.Kind == symbolic.Store {
			goes = 0
		}
		return slices.ContainsFunc([]lang.Mode{pair[goes].Mode, kept, lang.Rlx, lang.Acq, lang.SC}, func(to lang.Mode) bool {
			both := []lang.Stmt{statement(first, "x", 1), statement(second, "x", 2)}
			both[goes].Mode = to
			return (to == pair[goes].Mode || s.Raises(pair[goes], to)) && s.leads("merge", both, both[1-goes:][:1])
		})
	})
}

func (s *steps) AddsFence(m lang.Mode) bool {
	return s.ask(question{law: "add-fence", to: m}, func() bool {
		around := statement(function.Shape{Kind: symbolic.Store, Mode: lang.Rlx}, "x", 1)
		return s.leads("add-fence", []lang.Stmt{around}, []lang.Stmt{around, {Op: lang.Fence, Mode: m}})
	})
}

// DropsPlainLoads spares the usual models a proof of some seconds, which a test makes.
func (s *steps) DropsPlainLoads() bool { return s.reference || s.provesDroppedLoads() }

func (s *steps) provesDroppedLoads() bool {
	return s.ask(question{law: "drop-load"}, func() bool {
		return s.leads("drop-load", []lang.Stmt{{Op: lang.Load, Mode: lang.NA, Loc: "x"}}, nil)
	})
}

func (s *steps) PassesReads() bool { return s.reference }
