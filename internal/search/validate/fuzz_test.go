package validate

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
)

// answersOrRefuses wants a verdict or an error, whatever two files hold. With no second one, the first is a pair.
func answersOrRefuses(t *testing.T, theory *Theory, before, after string) (judged int) {
	dir := t.TempDir()
	in := &Input{Job: cc.Job{File: testkit.Write(dir, "before.ll", before)}}
	if after != "" {
		in.After = testkit.Write(dir, "after", after)
	}
	u, err := in.Load(t.Context())
	if err != nil {
		return 0
	}
	w := &Worker{Theory: theory, effort: usualEffort, Timeout: time.Second, Contexts: perScenario}
	for _, names := range u.Pairs {
		r := w.Judge(t.Context(), u, names)
		if strings.Contains(r.Reason, "internal error") {
			t.Errorf("%s\n%s\n%s", r.Reason, before, after)
		}
		if r.Verdict != Unknown {
			judged++
		}
	}
	return judged
}

// samples gives pairs of texts: those in testdata/functions and promises.ll, and some IR with what llc made of it for each processor.
func samples() (pairs [][2]string) {
	for _, file := range testkit.Must(filepath.Glob("testdata/functions/*.ll")) {
		pairs = append(pairs, [2]string{textOf(file)})
	}
	const declared = "@x = global i32 0\n@slot = global ptr null\ndeclare void @take(ptr)\n"
	for pair := range strings.SplitSeq(textOf("testdata/promises.ll"), "\n\n") {
		if strings.HasPrefix(pair, "define") && strings.Contains(pair, "%p") {
			pairs = append(pairs, [2]string{declared + pair})
		}
	}
	for _, file := range testkit.Must(filepath.Glob("testdata/compiled/*.s")) {
		pairs = append(pairs, [2]string{textOf(strings.TrimSuffix(file, ".s") + ".ll"), textOf(file)})
	}
	return pairs
}

func FuzzPair(f *testing.F) {
	for _, pair := range samples() {
		f.Add(pair[0], pair[1])
	}
	theory := NewTheory(f.Context(), nil)
	f.Fuzz(func(t *testing.T, before, after string) { answersOrRefuses(t, theory, before, after) })
}

func FuzzInlineAssembly(f *testing.F) {
	f.Add("lock xaddl $0, $1", "=r,=*m,0,~{memory}")
	f.Add("1: movl $1, ${0:k}; cmpl $2, $0; jne 1b", "=&r,*m,ir")
	f.Add("$(movnti $2, $1$|movnti $1, $2$); sfence", "={ax},=*m,r,~{memory}")
	f.Add("lock btsl $2, $1", "={@ccc},=*m,Ir")
	theory := NewTheory(f.Context(), nil)
	f.Fuzz(func(t *testing.T, template, constraints string) {
		call := []string{`%v = call i32 asm sideeffect "` + template + `", "` + constraints + `"(ptr elementtype(i32) %p, i32 1)` + "\nstore i32 %v, ptr %a"}
		answersOrRefuses(t, theory, define("src", call)+define("tgt", call), "")
	})
}

// Changing bytes seldom leaves a function that can be read, so this gives one the words of another.
func TestMangledPairsAreJudgedOrRefused(t *testing.T) {
	word, w := regexp.MustCompile(`[\w.%@]+`), testkit.NewWriter(t)
	theory, pairs := NewTheory(t.Context(), nil), samples()
	judged := 0
	for range testkit.Count(t, "FENCEPOST_PROGRAMS", 150) {
		pair := pairs[w.IntN(len(pairs))]
		text := &pair[w.IntN(1+min(len(pair[1]), 1))]
		words := slices.Compact(slices.Sorted(slices.Values(word.FindAllString(*text, -1))))
		places := word.FindAllStringIndex(*text, -1)
		at := places[w.IntN(len(places))]
		*text = (*text)[:at[0]] + w.OneOf(words...) + (*text)[at[1]:]
		judged += answersOrRefuses(t, theory, pair[0], pair[1])
	}
	if judged == 0 {
		t.Error("nothing was judged")
	}
}

func TestAPairReadsAlikeHoweverItIsSaved(t *testing.T) {
	theory := NewTheory(t.Context(), nil)
	testkit.ReadsAlike(t, textOf("testdata/functions/last-owner.ll"), ";", func(text []byte) (string, error) {
		u, err := (&Input{Job: cc.Job{File: testkit.Write(t.TempDir(), "pair.ll", string(text))}}).Load(t.Context())
		if err != nil {
			return "", err
		}
		r := newWorker(t, theory).Judge(t.Context(), u, u.Pairs[0])
		return string(r.Verdict) + r.Reason, nil
	})
}
