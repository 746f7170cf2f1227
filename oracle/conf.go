package oracle

import (
	"cmp"
	"path/filepath"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/read/conf"
	"github.com/fencepost-fuzz/fencepost/internal/read/macros"
	"github.com/fencepost-fuzz/fencepost/lang/litmus"
)

// A Conf has the paths that herd7 takes as -conf, -bell and -macros. The last two replace what the first names.
type Conf struct{ File, Bell, Macros string }

// Load is the package's Load, with the bell file and the macros. The name "" stands for the model that File names.
// A built-in model, or one for a processor, takes neither.
func (c Conf) Load(nameOrPath string, dirs ...string) (*Model, error) {
	named := &conf.Conf{}
	if c.File != "" {
		var err error
		named, err = conf.Read(c.File, dirs)
		if err != nil {
			return nil, err
		}
		dirs = append(slices.Clip(dirs), filepath.Dir(c.File))
	}
	nameOrPath = cmp.Or(nameOrPath, named.Model)
	if nameOrPath == "" {
		return nil, textfile.Usagef("no model is named; give one with --model, or add a line such as \"model linux-kernel.cat\" to the .cfg file")
	}
	kernel, err := readKernel(cmp.Or(c.Bell, named.Bell), cmp.Or(c.Macros, named.Macros))
	if err != nil {
		return nil, err
	}
	kernel.Variants = named.Variants
	return load(nameOrPath, cat.Search{Dirs: dirs, Builtin: builtinText, Kernel: kernel})
}

func readKernel(bell, defs string) (k cat.Kernel, err error) {
	switch {
	case bell == "" && defs == "":
		return k, nil
	case bell == "":
		return k, textfile.Usagef("the macros of %s need a bell file for their tags; name one with --bell", defs)
	}
	k.Bell, err = textfile.Read(bell)
	if err != nil || defs == "" {
		return k, err
	}
	f, err := textfile.Read(defs)
	if err != nil {
		return k, err
	}
	k.Macros = f.Text
	return k, checkMacros(f)
}

func checkMacros(f *textfile.File) error {
	set, err := macros.Parse(f)
	if err == nil {
		_, err = litmus.MacroInstructions(set)
	}
	return err
}
