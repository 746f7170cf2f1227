package validate

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
)

// An Input is a file with what becomes of it: a second file, the output of its command, or its own @tgt.
type Input struct {
	cc.Job
	After string
}

// A Unit is an input that has been compiled and parsed.
type Unit struct {
	*Input
	*emitted.Pairing
	// Pairs has the name of each function in the source, and in the target.
	Pairs   [][2]string
	version func() string
	// text is that of a source which is in no file.
	text string
}

// Compiled gives the unit of a text that a compiler has translated. source is its IR before any pass.
func Compiled(c *cc.Compiler, text string, source, target *emitted.Output) *Unit {
	job := c.Job()
	return &Unit{
		Input: &Input{Job: *job}, Pairing: emitted.Pair(source, target, c.Language == cc.C),
		version: func() string { return c.Version }, text: text,
	}
}

// Only gives the unit with some of its functions, so that the others are not looked through for peers.
func (u *Unit) Only(names []string) *Unit {
	part := *u
	part.Pairs = nil
	for _, name := range names {
		part.Pairs = append(part.Pairs, [2]string{name, name})
	}
	return &part
}

// Load compiles an input if it must, and finds its functions.
func (in *Input) Load(ctx context.Context) (*Unit, error) {
	language, known := cc.LanguageOf(in.File)
	switch {
	case in.Words == nil && known && language != cc.IR:
		return nil, textfile.Usagef("%s needs a compiler; name one, as in --cc '%s'", in.File, map[cc.Language]string{cc.C: "clang -O2", cc.Rust: "rustc -O"}[language])
	case in.Words != nil && !known:
		return nil, textfile.Usagef("%s is not C, C++, Rust or LLVM IR, by its extension", in.File)
	}
	before, after, err := in.files(ctx, language)
	if err != nil {
		return nil, err
	}
	source := emitted.Parse(emitted.IR, before)
	target := source
	err = cmp.Or(source.Stray, source.Refusal)
	if err == nil && after != nil {
		target, err = emitted.Recognise(after, source)
	}
	if err != nil {
		return nil, err
	}
	if target.Refusal != nil {
		return nil, target.Refusal
	}
	if flag := target.PairsFlag; flag != "" {
		target.AtomicPairs = target.AtomicPairs || textfile.Pattern(flag)().MatchString(in.Command())
	}
	u := &Unit{Input: in, Pairing: emitted.Pair(source, target, in.Words != nil && language == cc.C)}
	u.version = sync.OnceValue(func() string { return in.Version(context.WithoutCancel(ctx)) })
	return u, u.pair()
}

// files gives the source's IR, and the target unless it is in the same file.
func (in *Input) files(ctx context.Context, language cc.Language) (before, after *textfile.File, err error) {
	var both errgroup.Group
	both.Go(func() (err error) {
		if in.After != "" {
			after, err = textfile.ReadUpTo(in.After, cc.MaxOutput)
		} else if in.Words != nil {
			after, err = in.Target(ctx)
		}
		return err
	})
	if in.Words == nil || language == cc.IR {
		before, err = textfile.ReadUpTo(in.File, cc.MaxOutput)
		err = cmp.Or(err, both.Wait())
		return before, after, err
	}
	before, err = in.Source(ctx)
	err = cmp.Or(both.Wait(), err) // the user's own compiler has the first word
	return before, after, err
}

// pair matches the functions by name. In one file, @src_x goes with @tgt_x.
func (u *Unit) pair() error {
	source, target := u.Source, u.Target
	for _, name := range source.Functions() {
		suffix, isSource := strings.CutPrefix(name, "src")
		switch {
		case source != target && (target.Has(name) || !source.Optional(name)):
			u.Pairs = append(u.Pairs, [2]string{name, name})
		case source == target && isSource && target.Has("tgt"+suffix):
			u.Pairs = append(u.Pairs, [2]string{name, "tgt" + suffix})
		}
	}
	if source == target && u.Pairs == nil {
		return source.File.Errorf(0, "expected functions @src and @tgt; or give a second file, or a command such as --cc 'opt -O2'")
	}
	if u.Pairs != nil && !slices.ContainsFunc(u.Pairs, func(names [2]string) bool { return target.Has(names[1]) }) && u.After != "" {
		return target.File.Errorf(0, "expected IR or assembly with the functions of %s, such as %s", u.File, u.Pairs[0][1])
	}
	return nil
}

// named gives the pairs that have one of some names, or all if there are none.
func (u *Unit) named(names []string) [][2]string {
	return slices.DeleteFunc(slices.Clone(u.Pairs), func(p [2]string) bool {
		return len(names) > 0 && !slices.ContainsFunc(names, func(name string) bool { return isCalled(p[0], name) })
	})
}
