package job

import (
	"context"
	"fmt"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/generate/contexts"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/search/validate"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// Load reads a program, a litmus test, or C whose functions P0, P1 and so on are threads.
func (s *Sources) Load(ctx context.Context, m *oracle.Model, path string) (*input.File, error) {
	if language, known := cc.LanguageOf(path); !known || language != cc.C {
		return input.LoadFor(m, path)
	}
	j := &cc.Job{File: path}
	if s.Compiler != "" {
		var err error
		j.Words, err = cc.Split(s.Compiler)
		if err != nil {
			return nil, err
		}
	}
	text, err := j.Source(ctx)
	if err != nil {
		return nil, err
	}
	source := emitted.Parse(emitted.IR, text)
	threads, err := threadsOf(emitted.Pair(source, source, true), path)
	if err != nil {
		return nil, err
	}
	return &input.File{Path: path, Program: contexts.Whole(threads), FromC: true}, nil
}

func threadsOf(p *emitted.Pairing, path string) (threads []*emitted.Open, err error) {
	names := p.Source.Functions()
	for {
		at := slices.IndexFunc(names, func(name string) bool { return validate.Readable(name) == fmt.Sprint("P", len(threads)) })
		if at < 0 && threads == nil {
			return nil, textfile.Usagef("%s has no function P0; the threads are the functions P0, P1 and so on, which may not be static", path)
		}
		if at < 0 {
			return threads, nil
		}
		f, err := p.OpenSource(names[at])
		if err == nil {
			err = checkThread(f)
		}
		if err != nil {
			return nil, inSource(p.Source, err)
		}
		threads = append(threads, f)
	}
}

func checkThread(f *emitted.Open) (err error) {
	switch {
	case len(f.Parameters) > 0 || len(f.Results) > 1:
		return f.File.Errorf(f.Start, "a thread takes no argument, and returns one number or nothing")
	case slices.ContainsFunc(f.Globals, func(g *emitted.Global) bool { return g.Kind == emitted.ThreadLocal }):
		return f.File.Errorf(f.Start, "a thread-local variable is not supported here")
	}
	lang.Walk(f.Code, func(s *lang.Stmt) {
		role := emitted.RoleOf(s.Kind)
		if s.Op == lang.AnyRun && role != emitted.Allocates && role != emitted.Frees && s.Kind != "abort" && s.Kind != "__assert_fail" {
			err = f.File.Errorf(int(s.Pos), "this calls %s, which the file does not define", validate.Readable(s.Kind))
		}
	})
	return err
}

// inSource moves an error from a line of IR to the line of C that it came from.
func inSource(ir *emitted.Output, err error) error {
	fault, is := err.(*textfile.Error) //nolint:errorlint // the reader wraps none
	if !is || fault.Line == 0 {
		return err
	}
	origin, found := ir.LineOf(ir.File.Offset(fault.Line))
	file, unread := textfile.Read(origin.File)
	if !found || unread != nil {
		return err
	}
	return file.Errorf(file.Offset(origin.Number), "%s", fault.Msg)
}
