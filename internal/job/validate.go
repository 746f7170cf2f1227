package job

import (
	"context"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/search/validate"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
)

// Sources says how a user's files are compiled. Each is "" unless it was given.
type Sources struct{ Compiler, Front, Project string }

// A Validation is a run of validate.
type Validation struct {
	Sources
	validate.Options
	// KnownIn, unless "", is the directory of the findings that the user has already.
	KnownIn string
}

// An Outcome is the result on a function or the error of a file, with that file's place among all.
type Outcome struct {
	validate.Outcome
	Source string
	Files  int
}

// Run judges each function of some paths. Its error is one of usage.
func (v *Validation) Run(ctx context.Context, paths []string, deliver func(Outcome)) error {
	inputs, err := v.inputs(paths)
	if err == nil && v.KnownIn != "" {
		v.Known, err = validate.LoadKnown(v.KnownIn)
	}
	if err != nil {
		return err
	}
	validate.Run(ctx, inputs, v.Options, func(o validate.Outcome) { deliver(Outcome{o, inputs[o.Input].File, len(inputs)}) })
	return nil
}

func (s *Sources) inputs(paths []string) (inputs []*validate.Input, err error) {
	var words, front []string
	if s.Compiler != "" {
		words, err = cc.Split(s.Compiler)
	}
	if s.Front != "" && err == nil {
		front, err = cc.Split(s.Front)
	}
	switch {
	case err != nil:
		return nil, err
	case s.Project != "" && (words != nil || len(paths) > 0):
		return nil, textfile.Usagef("-p takes its files and their commands from compile_commands.json, so give neither")
	case s.Project != "":
		return s.project(front)
	case len(paths) == 0:
		return nil, textfile.Usagef("give a file, as in: fencepost validate lock.c --cc 'gcc -O2'")
	case words == nil && len(paths) > 2:
		return nil, textfile.Usagef("without --cc, give one file with @src and @tgt, or IR and what became of it")
	case words == nil:
		return []*validate.Input{{Job: cc.Job{File: paths[0]}, After: append(paths, "")[1]}}, nil
	}
	for _, path := range paths {
		inputs = append(inputs, &validate.Input{Job: cc.Job{File: path, Words: words, Front: front}})
	}
	return inputs, nil
}

func (s *Sources) project(front []string) (inputs []*validate.Input, err error) {
	jobs, err := cc.Database(s.Project)
	for _, j := range jobs {
		j.Front = front
		inputs = append(inputs, &validate.Input{Job: *j})
	}
	return inputs, err
}
