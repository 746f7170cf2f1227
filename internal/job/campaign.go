// Package job does the part of a command that is neither flags nor printing, where the public
// packages do not do it already.
package job

import (
	"os"
	"strings"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/file/version"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/exhaust"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
)

// A Warn is told of something that does not stop a job.
type Warn func(text string)

// Version names this build.
func Version() string { return version.String() }

// MaxEvents is the most that an exhaustive search takes.
const MaxEvents = exhaust.MaxEvents

// Shard sets that of a campaign, from text such as 3/8, or else from the environment.
func Shard(o *fuzz.Options, text string) error {
	shard, err := campaign.ParseShard(text, os.Getenv)
	o.Shard, o.Shards = shard.Index, shard.Count
	return err
}

// Locate finds the campaigns that paths name, and warns of those that name none.
func Locate(paths []string, warn Warn) (dirs []string, err error) {
	dirs, absent := campaign.Locate(paths)
	if len(dirs) == 0 {
		return nil, textfile.Usagef("%s holds no campaign; name the --out directory of one", strings.Join(absent, ", "))
	}
	for _, path := range absent {
		warn(path + " is missing, or holds no campaign")
	}
	return dirs, nil
}

// Status reads them as one.
func Status(paths []string, warn Warn) (*fuzz.Summary, error) {
	dirs, err := Locate(paths, warn)
	if err != nil {
		return nil, err
	}
	return fuzz.Status(dirs...)
}

// Stored lists the directories of the findings and the proofs under a path.
func Stored(path string, warn Warn) (found, proofs []string, err error) {
	found, err = findings.Find(path)
	proofs = prove.Find(path)
	switch {
	case len(proofs) > 0:
		return found, proofs, nil
	case err != nil || len(found) > 0:
	case campaign.Exists(path):
		warn(path + " has no finding to replay")
	default:
		err = textfile.Usagef("%s holds no finding; name a finding's directory, or a campaign's", path)
	}
	return found, nil, err
}
