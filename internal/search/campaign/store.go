package campaign

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/gofrs/flock"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/durable"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// The files of a campaign, beside its findings.
const (
	stateFile   = "campaign.json"
	backupFile  = "campaign.backup.json"
	lockFile    = ".lock"
	incidentDir = "incidents"
)

// Exists reports whether dir holds a campaign.
func Exists(dir string) bool {
	return exists(filepath.Join(dir, stateFile)) || exists(filepath.Join(dir, backupFile))
}

// Read opens a campaign, running or not, and changes nothing. What is damaged is
// listed in Damaged, and the rest is read.
func Read(dir string) (*Campaign, error) {
	if !Exists(dir) {
		return nil, textfile.Usagef("%s holds no campaign; name the --out directory of one", dir)
	}
	c, _, err := read(dir)
	if err != nil {
		return nil, err
	}
	probe := flock.New(filepath.Join(dir, lockFile), flock.SetFlag(os.O_RDONLY))
	free, err := probe.TryRLock()
	c.Running = !free && err == nil
	_ = probe.Close() // nothing was written
	return c, nil
}

// read also lists the damaged files and directories. It passes over whatever else
// the directory holds, which may be anybody's.
func read(dir string) (c *Campaign, damaged []string, err error) {
	c = &Campaign{Dir: dir, Findings: map[string]*findings.Finding{}}
	note := func(path string, err error) (fatal bool) {
		c.Damaged = append(c.Damaged, err)
		damaged = append(damaged, path)
		_, fatal = errors.AsType[*textfile.NewerError](err)
		return fatal
	}
	for _, name := range []string{stateFile, backupFile} {
		path := filepath.Join(dir, name)
		state, err := readState(path)
		if err != nil && !errors.Is(err, fs.ErrNotExist) && note(path, err) {
			return nil, nil, err
		}
		if err == nil && c.Format == 0 {
			c.State = state
		}
	}
	entries, err := os.ReadDir(dir)
	for _, e := range entries {
		path := filepath.Join(dir, e.Name())
		if !e.IsDir() || !findingName().MatchString(e.Name()) {
			continue
		}
		f, err := findings.Load(path)
		_, newer := errors.AsType[*textfile.NewerError](err)
		switch {
		case err == nil && f.Name() == e.Name():
			c.Findings[f.Name()] = f
		case err != nil && (c.wrote(e.Name()) || newer && c.Format != 0) && note(path, err):
			return nil, nil, err
		}
	}
	return c, damaged, err
}

var findingName = textfile.Pattern(`^[^.].*-[0-9a-f]{6}$`)

// wrote reports whether the state lists a finding of that name.
func (s *State) wrote(name string) bool {
	return slices.ContainsFunc(s.Laws, func(p *Progress) bool { return p.Causes[name] != nil })
}

// claim refuses a directory in which another program's file has the name of one of
// ours. A damaged file of ours still begins as ours do, or has a twin that does.
func claim(dir string) error {
	var stranger string
	for _, name := range []string{stateFile, backupFile, shardsFile} {
		path := filepath.Join(dir, name)
		data, err := os.ReadFile(path)
		if _, invalid := readState(path); invalid == nil || ourBeginning().Match(data) {
			return nil
		}
		if err == nil {
			stranger = cmp.Or(stranger, path)
		}
	}
	// Both copies may be lost to a crash. The lock then shows whose they were.
	if stranger == "" || exists(filepath.Join(dir, backupFile)) && exists(filepath.Join(dir, lockFile)) {
		return nil
	}
	return textfile.Usagef("%s is not Fencepost's, and a campaign would replace it; choose another --out", stranger)
}

var ourBeginning = textfile.Pattern(`^\{\s*"format": ?\d+,\s*"(kind|states)"`)

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// tidy finishes or undoes what a crash left half done.
func tidy(dir string) error {
	state, err := readState(filepath.Join(dir, stateFile))
	if err != nil {
		state, _ = readState(filepath.Join(dir, backupFile)) // without either, no finding is known to be ours
	}
	return durable.Recover(dir, func(name string) bool {
		return name == stateFile || name == backupFile || name == shardsFile || state.valid() && state.wrote(name)
	})
}

func readState(path string) (s State, err error) {
	data, err := os.ReadFile(path)
	if err == nil {
		err = textfile.DecodeJSON(path, data, format, &s)
	}
	if err == nil && !s.valid() {
		err = &textfile.Error{File: path, Msg: "the file is damaged: its shard, model or laws are missing"}
	}
	return s, err
}

// maxShards is far beyond any cluster's job arrays.
const maxShards = 1_000_000

func (s *State) valid() bool {
	return s.Shard.Index < s.Shard.Count && s.Shard.Count <= maxShards && s.Model.Hash != "" && !slices.ContainsFunc(s.Laws, func(p *Progress) bool {
		if p == nil || p.Stride > maxShards {
			return true
		}
		for _, cause := range p.Causes {
			if cause == nil {
				return true
			}
		}
		return false
	})
}

// acquire makes this process the only writer of dir, and reads what is there.
// If accept agrees, whatever is damaged is then moved to damaged/.
func acquire(dir string, accept func(*Campaign) error) (c *Campaign, release func(), err error) {
	if err := cmp.Or(durable.CheckDir(dir), claim(dir)); err != nil {
		return nil, nil, err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, nil, fmt.Errorf("cannot make the campaign's directory: %w", err)
	}
	// A reader's probe holds the lock for an instant, so wait a little.
	ctx, cancel := context.WithTimeout(context.Background(), 300*time.Millisecond)
	defer cancel()
	// NFS gives an exclusive lock only on a file that is open for writing.
	lock := flock.New(filepath.Join(dir, lockFile), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	if _, err := lock.TryLockContext(ctx, 20*time.Millisecond); errors.Is(err, context.DeadlineExceeded) {
		return nil, nil, textfile.Usagef("%s is in use by another running campaign; stop it, or choose another --out", dir)
	} else if err != nil {
		return nil, nil, fmt.Errorf("cannot lock %s: %w", dir, err)
	}
	release = func() { _ = lock.Close() } // the system frees it at exit anyway
	var damaged []string
	err = tidy(dir)
	if err == nil {
		c, damaged, err = read(dir)
	}
	if err == nil {
		err = accept(c)
	}
	for _, path := range damaged {
		if err == nil {
			err = setAside(path)
		}
	}
	if err != nil {
		release()
		return nil, nil, err
	}
	return c, release, nil
}

func setAside(path string) error {
	dir := filepath.Join(filepath.Dir(path), "damaged")
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	for n := 1; ; n++ {
		kept := filepath.Join(dir, filepath.Base(path)+"."+strconv.Itoa(n))
		if _, err := os.Lstat(kept); err != nil {
			return os.Rename(path, kept)
		}
	}
}

func (c *Campaign) save(files ...string) error {
	for _, name := range files {
		if c.Dir == "" {
			break
		}
		if err := durable.WriteFile(filepath.Join(c.Dir, name), textfile.JSONFile(&c.State)); err != nil {
			return err
		}
	}
	return nil
}

func (c *Campaign) saveFinding(f *findings.Finding) error {
	if c.Dir == "" {
		return nil
	}
	return f.Save(filepath.Join(c.Dir, f.Name()))
}
