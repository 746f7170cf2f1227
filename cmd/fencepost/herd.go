package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

func (a *app) confFlags(root *cobra.Command) {
	flags := root.PersistentFlags()
	flags.StringVar(&a.conf.File, "conf", "", "take the model, the bell file and the macros from this .cfg `file`, as herd7 does")
	flags.StringVar(&a.conf.Bell, "bell", "", "take the tags of Linux's events from this .bell `file`")
	flags.StringVar(&a.conf.Macros, "macros", "", "take Linux's primitives from this .def `file`")
}

// followConf makes the model of --conf the usual one. For regress that is the baseline.
func (a *app) followConf(cmd *cobra.Command) {
	for _, name := range []string{"model", "baseline"} {
		if flag := cmd.Flags().Lookup(name); flag != nil && !flag.Changed && a.conf.File != "" {
			_ = cmd.Flags().Set(name, a.conf.File) // any text is a name
		}
	}
}

// kernelTests names the directory of tests that the kernel keeps beside its .cfg file, if there is one.
func (a *app) kernelTests() []string {
	dir := filepath.Join(filepath.Dir(a.conf.File), "litmus-tests")
	if info, err := os.Stat(dir); a.conf.File == "" || err != nil || !info.IsDir() {
		return nil
	}
	return []string{dir}
}

// herdFlags has those of herd7's that we have, in our spelling.
var herdFlags = map[string]string{
	"-conf": "--conf", "-bell": "--bell", "-macros": "--macros", "-model": "--model", "-cat": "--model", "-unroll": "--unroll", "-version": "--version",
}

// fromHerd gives the arguments of a command line. Under the name herd7 the program is "run --format herd", so
// that it can stand in for herd7 in a script.
func fromHerd(line []string) []string {
	args := slices.Clone(line[1:])
	for i, arg := range args {
		if ours, is := herdFlags[arg]; is && !slices.Contains(args[:i], "--") {
			args[i] = ours
		}
	}
	if strings.TrimSuffix(filepath.Base(line[0]), ".exe") != "herd7" || slices.Contains(args, "--version") {
		return args
	}
	return append([]string{"run", "--format", "herd"}, args...)
}
