// Package conf reads herd's .cfg files, which name a model, a bell file and a file of macros.
package conf

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// A Conf has the paths of those, each of which may be "".
type Conf struct {
	Model, Bell, Macros string
	Variants            []string
}

// drawing lists the keys that only say how herd draws or prints.
var drawing = strings.Fields(`arrowsize bgcolor classes debug doshow dotheader dotmode dumplem dumptex edgeattr edgemerge extrachars fixedsize
	fontname fontsize graph hexa initrf initwrites labelinit legend margin mono movelabel noid oneinit outputdir pad penwidth scale shift
	shortlegend show showevents showfinalrf showinitrf showinitwrites showkind showlegend showobserved showraw showthread splines squished
	suffix symetric texmacros tikz unshow verbose view web xscale yscale`)

// knownVariants are those of herd's that we follow.
var knownVariants = []string{"lkmmv1", "lkmmv2"}

// Read reads a file. What it names is looked for beside it, and then in some directories.
func Read(path string, dirs []string) (*Conf, error) {
	f, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	return Parse(f, append([]string{filepath.Dir(path)}, dirs...))
}

// Parse gives an error of type *textfile.Error.
func Parse(f *textfile.File, dirs []string) (*Conf, error) {
	c, offset := &Conf{}, 0
	paths := map[string]*string{"model": &c.Model, "cat": &c.Model, "bell": &c.Bell, "macros": &c.Macros}
	for line := range strings.Lines(f.Text) {
		keyAt := offset + len(line) - len(strings.TrimLeftFunc(line, unicode.IsSpace))
		offset += len(line)
		words := strings.Fields(line)
		if len(words) == 0 || words[0][0] == '#' {
			continue
		}
		key := words[0]
		value := strings.TrimSpace(f.Text[keyAt+len(key) : offset])
		valueAt := keyAt + len(key) + strings.Index(f.Text[keyAt+len(key):], value)
		switch {
		case slices.Contains(drawing, key):
		case paths[key] == nil && key != "variant":
			known := append([]string{"model", "bell", "macros", "variant"}, drawing...)
			return nil, f.Errorf(keyAt, "the setting %.40q is not supported%s", key, textfile.Suggest(key, known))
		case value == "":
			return nil, f.Errorf(valueAt, "expected a value for %s", key)
		case key == "variant":
			for variant := range strings.SplitSeq(value, ",") {
				if !slices.Contains(knownVariants, strings.TrimSpace(variant)) {
					return nil, f.Errorf(valueAt, "herd's variant %.40q is not supported", variant)
				}
				c.Variants = append(c.Variants, strings.TrimSpace(variant))
			}
		case strings.EqualFold(filepath.Ext(value), ".cfg"):
			return nil, f.Errorf(valueAt, "one .cfg file cannot name another")
		default:
			*paths[key] = find(value, dirs)
			if *paths[key] == "" {
				return nil, f.Errorf(valueAt, "cannot find %.80q beside this file or on the search path", value)
			}
		}
	}
	return c, nil
}

func find(name string, dirs []string) string {
	for _, dir := range dirs {
		path := name
		if !filepath.IsAbs(name) {
			path = filepath.Join(dir, name)
		}
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			return path
		}
	}
	return ""
}
