package prove

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/fencepost-fuzz/fencepost/internal/file/durable"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/file/version"
	"github.com/fencepost-fuzz/fencepost/internal/law"
)

const (
	// format is the version of proof.json that this release writes.
	format = 1
	// method is that of the numbers in a certificate: of labels, shapes, states and nodes. Raise it
	// when a stored certificate may no longer check, and Replay will then search again.
	method = 4
)

// The files of a proof.
const (
	recordFile      = "proof.json"
	certificateFile = "certificate.json.gz"
	rulesFile       = "law.rules"
	sourceFile      = "model.cat"
	targetFile      = "target-model.cat"
)

// An origin says where a stored proof's law comes from.
type origin string

const (
	builtIn   origin = "built-in"
	fromRules origin = "rules"
	twoModels origin = "models"
)

// originOf is for a law that a proof can cover.
func originOf(l *law.Law) origin {
	switch {
	case l.Builtin:
		return builtIn
	case l.Group != nil:
		return fromRules
	}
	return twoModels
}

type record struct {
	Format int `json:"format"`
	Method int `json:"method"`
	*Result
	Origin      origin `json:"origin"`
	TargetModel string `json:"target_model"`
	// Hashes has that of the words of each file of text.
	Hashes map[string]string `json:"hashes"`
	Tool   string            `json:"tool"`
	// Seal ties the names of the law and its models to their texts. Release 4b90513 wrote none.
	Seal string `json:"seal,omitempty"`
}

func (r *record) seal() string {
	return hash(textfile.JSONLine([]string{r.Law, r.Model, r.TargetModel, r.Hashes[rulesFile], r.Hashes[sourceFile], r.Hashes[targetFile]}))
}

// hash is of the words, so an editor may change the spaces. It only tells of an edit: what is
// checked is the text as it then reads.
func hash(text []byte) string {
	return fmt.Sprintf("sha256:%x", sha256.Sum256(bytes.Join(bytes.Fields(text), []byte(" "))))
}

// rulesText is that of a law, with its paths turned to the models that are stored beside it.
func rulesText(l *law.Law) []byte {
	text := regexp.MustCompile(`\bfrom\s*"[^"\n]*"`).ReplaceAllString(l.Text, `from "`+sourceFile+`"`)
	text = regexp.MustCompile(`\bto\s*"[^"\n]*"`).ReplaceAllString(text, `to "`+targetFile+`"`)
	if l.Condition != "" {
		text = "# Only if " + l.Condition + ".\n" + text
	}
	return []byte(text)
}

// Save stores the certificates, whole or not at all, in a directory of dir's that is named after
// the law and its models. With no certificate, or no dir, it stores nothing.
func (r *Result) Save(dir string) error {
	certificates := map[string]*certificate{}
	for _, p := range r.Parts {
		if p.Verdict == Proved && p.certificate != nil {
			certificates[p.Name] = p.certificate
		}
	}
	if len(certificates) == 0 || dir == "" {
		return nil
	}
	s := r.subject
	stored := record{Format: format, Method: method, Result: r, Origin: originOf(s.Law), TargetModel: s.Target.Name, Hashes: map[string]string{}, Tool: version.String()}
	files := map[string][]byte{sourceFile: []byte(s.Source.Text), targetFile: []byte(s.Target.Text), rulesFile: rulesText(s.Law)}
	if stored.Origin == twoModels {
		delete(files, rulesFile)
	}
	for name, data := range files {
		stored.Hashes[name] = hash(data)
	}
	r.Path, stored.Seal = "", stored.seal()
	files[recordFile] = textfile.JSONFile(stored)
	files[certificateFile] = pack(certificates)
	sum := sha256.Sum256(textfile.JSONLine(stored.Hashes))
	path := filepath.Join(dir, "proofs", fmt.Sprintf("%s.%x", r.Law, sum[:3]))
	if err := durable.WriteDir(path, files); err != nil {
		return err
	}
	r.Path = path
	return nil
}

// pack writes one JSON object. Its entries are compressed side by side, since gzip reads such pieces as one text.
func pack(certificates map[string]*certificate) []byte {
	pieces := make([][]byte, len(certificates))
	var all sync.WaitGroup
	before := ""
	for i, name := range slices.Sorted(maps.Keys(certificates)) {
		key := before + string(textfile.JSONLine(name)) + ":"
		all.Go(func() { pieces[i] = compress(append([]byte(key), textfile.JSONLine(certificates[name])...)) })
		before = ","
	}
	all.Wait()
	return slices.Concat(compress([]byte("{")), slices.Concat(pieces...), compress([]byte("}\n")))
}

func compress(data []byte) []byte {
	var b bytes.Buffer
	w, _ := gzip.NewWriterLevel(&b, gzip.BestSpeed) // which is a level
	_, _ = w.Write(data)                            // a buffer does not fail
	_ = w.Close()
	return b.Bytes()
}

// maxCertificate bounds the text of the certificates of one law.
const maxCertificate = 1 << 30

func unpack(packed io.Reader) (certificates map[string]*certificate, err error) {
	text, err := gzip.NewReader(packed)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(text, maxCertificate+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxCertificate {
		return nil, fmt.Errorf("it is over the limit of %d MiB", maxCertificate>>20)
	}
	return certificates, json.Unmarshal(data, &certificates)
}

// Find lists the proofs at or under a path, in order of name. One that has lost a file is listed
// too, for Load to say so.
func Find(root string) (dirs []string) {
	if name := filepath.Base(root); name == recordFile || name == certificateFile {
		root = filepath.Dir(root)
	}
	_ = fs.WalkDir(os.DirFS(root), ".", func(path string, d fs.DirEntry, err error) error {
		switch {
		case err != nil, d.IsDir() && path != "." && strings.HasPrefix(d.Name(), "."):
			return fs.SkipDir // what cannot be listed holds nothing that we can open
		case d.Name() == recordFile, d.Name() == certificateFile:
			dirs = append(dirs, filepath.Join(root, filepath.Dir(path)))
			return fs.SkipDir
		}
		return nil
	})
	return dirs
}
