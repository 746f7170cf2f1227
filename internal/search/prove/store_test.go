package prove

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
)

// edited gives a copy of the proof that the first release of prove stored, with one file changed.
func edited(t *testing.T, file string, edit func(string) string) string {
	dir := filepath.Join(t.TempDir(), "proof")
	if err := os.CopyFS(dir, os.DirFS("testdata/format-1")); err != nil {
		t.Fatal(err)
	}
	testkit.Write(dir, file, edit(string(testkit.Must(os.ReadFile(filepath.Join(dir, file))))))
	return dir
}

func replace(old, text string) func(string) string {
	return func(s string) string { return strings.Replace(s, old, text, 1) }
}

func TestAStoredProofReplays(t *testing.T) {
	r := testkit.Must(Replay(t.Context(), "testdata/format-1", nil))
	if !r.Replays || !r.IsProved() || r.Searched || !strings.Contains(r.String(), "said too much") {
		t.Errorf("got %s", r)
	}
}

func TestAProofOfAnotherMethodIsSearchedForAgain(t *testing.T) {
	dir := edited(t, certificateFile, func(string) string { return string(pack(map[string]*certificate{"x86": {}})) })
	if r := testkit.Must(Replay(t.Context(), dir, nil)); !r.Replays || !r.Searched {
		t.Errorf("got %s", r)
	}
}

func TestAProofReadsAlikeHoweverItIsSaved(t *testing.T) {
	for _, file := range []string{recordFile, rulesFile, sourceFile, targetFile} {
		dir := edited(t, file, func(s string) string { return "\ufeff" + strings.ReplaceAll(s, "\n", "\t\r\n") + "\r\n" })
		if r, err := Replay(t.Context(), dir, nil); err != nil || !r.Replays || r.Searched {
			t.Errorf("%s: %v %v", file, r, err)
		}
	}
}

func TestADamagedProofIsRefused(t *testing.T) {
	for _, c := range []struct{ file, old, text, want string }{
		{rulesFile, "mfence", "sfence", "not the text that was proved"},
		{sourceFile, "acyclic", "irreflexive", "not the text that was proved"},
		{recordFile, `"format": 1`, `"format": 2`, "upgrade Fencepost"},
		{recordFile, `"law": "`, `"law": "no-`, "there is no law"},
		{recordFile, `"parts"`, `"other"`, "no part that is proved"},
		{recordFile, `"model": "sc"`, `"model": "rc11"`, "not the text of that model"},
		{recordFile, `"target_model": "ex86"`, `"target_model": "power"`, "not the text of that model"},
		{certificateFile, "\x1f", "x", "damaged"},
	} {
		_, err := Replay(t.Context(), edited(t, c.file, replace(c.old, c.text)), nil)
		if _, isInput := errors.AsType[*textfile.Error](err); !isInput || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %s: %v", c.file, c.text, err)
		}
	}
}

func TestAnEmptyCertificateDoesNotReplay(t *testing.T) {
	for _, certificates := range []map[string]*certificate{{}, {"x86": nil}, {"x86": {}}} {
		dir := edited(t, certificateFile, func(string) string { return string(pack(certificates)) })
		record := string(testkit.Must(os.ReadFile(filepath.Join(dir, recordFile))))
		testkit.Write(dir, recordFile, strings.Replace(record, `"method": 1`, fmt.Sprint(`"method": `, method), 1))
		if r := testkit.Must(Replay(t.Context(), dir, nil)); r.Replays || r.IsProved() {
			t.Errorf("got %s", r)
		}
	}
}

// No certificate makes the checker panic, or proves a scheme that has lost its fence.
func FuzzCertificate(f *testing.F) {
	stored := testkit.Must(os.ReadFile(filepath.Join("testdata/format-1", certificateFile)))
	f.Add(testkit.Must(io.ReadAll(testkit.Must(gzip.NewReader(bytes.NewReader(stored))))))
	f.Add([]byte(`{"x86":{"pruning":1,"parts":[{"using":3,"axioms":[0],"cuts":{"0":[{"from":1,"paths":[{"To":1}]}]},"matrices":[[]]}]}}`))
	text := string(testkit.Must(os.ReadFile(filepath.Join("testdata/format-1", rulesFile))))
	part := pose(subject("sc", strings.Replace(text, "; mfence", "", 1))).Parts[0]
	f.Fuzz(func(t *testing.T, data []byte) {
		certificates, err := unpack(bytes.NewReader(compress(data)))
		if c := certificates["x86"]; err == nil && checkLegs(t.Context(), part.legsOf(c)) == nil {
			t.Error("a false scheme is proved")
		}
	})
}
