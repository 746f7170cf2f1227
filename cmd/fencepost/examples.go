package main

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/examples"
	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/durable"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/view/terminal"
)

// unpacked is the line of examples --json.
type unpacked struct {
	Dir     string `json:"dir"`
	Written int    `json:"written"`
	// Kept counts the paths that were there already.
	Kept int `json:"kept"`
}

func (a *app) examples() *cobra.Command {
	return a.command(command{
		use: "examples [DIR]", short: "Write out the examples and the findings that the docs use", args: cobra.MaximumNArgs(1),
		long:    "They go to examples/ and findings/known/ under DIR, or under the working directory.\nWhatever is there already is left as it is.",
		example: "  fencepost examples\n  fencepost run examples/programs/mp-nt.fp",
		run: func(_ context.Context, args []string) error {
			u := unpacked{Dir: "."}
			if len(args) == 1 {
				u.Dir = args[0]
			}
			if err := durable.CheckDir(u.Dir); err != nil {
				return err
			}
			if err := u.unpack(); err != nil {
				return err
			}
			a.print(u, u.String)
			return nil
		},
	})
}

func (u *unpacked) unpack() error {
	for _, f := range findings.Known() {
		stored := *f // Save notes its path
		if err := u.place(f.Path, stored.Save); err != nil {
			return err
		}
	}
	return fs.WalkDir(examples.Files, ".", func(name string, d fs.DirEntry, err error) error {
		if err != nil || d.IsDir() {
			return err
		}
		data, err := examples.Files.ReadFile(name)
		if err != nil {
			return err
		}
		return u.place("examples/"+name, func(path string) error { return durable.WriteFile(path, data) })
	})
}

// place writes something under its name, unless that is taken.
func (u *unpacked) place(name string, write func(path string) error) error {
	path := filepath.Join(u.Dir, filepath.FromSlash(name))
	if _, err := os.Lstat(path); err == nil {
		u.Kept++
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	u.Written++
	return write(path)
}

func (u unpacked) String() string {
	text := fmt.Sprintf("wrote %s under %s and %s", terminal.Plural(u.Written, "path"), filepath.Join(u.Dir, "examples"), filepath.Join(u.Dir, "findings", "known"))
	if u.Kept > 0 {
		text += fmt.Sprintf(", and left %d that were there", u.Kept)
	}
	return textfile.Printable(text) + "\n"
}
