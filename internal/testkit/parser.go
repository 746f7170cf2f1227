package testkit

import (
	"errors"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// Refuses checks that each text is refused as bad input, with a position and with
// a message that holds the given words.
func Refuses(t *testing.T, parse func([]byte) error, cases map[string]string) {
	t.Helper()
	for text, want := range cases {
		err := parse([]byte(text))
		if e, ok := errors.AsType[*textfile.Error](err); !ok || e.Line == 0 || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q:\n got %.300v\nwant %s", text, err, want)
		}
	}
}

// ReadsAlike checks that text means the same however an editor saves it. comment
// starts a comment that runs to the end of a line.
func ReadsAlike(t *testing.T, text, comment string, meaning func([]byte) (string, error)) {
	t.Helper()
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		return Must(unicode.UTF16(order, mark).NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n")))
	}
	want := Must(meaning([]byte(text)))
	for name, saved := range map[string]string{
		"BOM": "\ufeff" + text, "CRLF": strings.ReplaceAll(text, "\n", "\r\n"), "tabs": strings.ReplaceAll(text, " ", "\t"),
		"UTF-16LE": utf16(unicode.LittleEndian, unicode.UseBOM), "UTF-16BE": utf16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16 unmarked": utf16(unicode.LittleEndian, unicode.IgnoreBOM), "Latin-1": "\n\n" + comment + "caf\xe9\n" + text,
		"no final newline": strings.TrimSpace(text),
	} {
		if got, err := meaning([]byte(saved)); err != nil || got != want {
			t.Errorf("%s: %v\n%s", name, err, got)
		}
	}
}
