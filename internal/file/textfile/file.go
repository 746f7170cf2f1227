// Package textfile reads the text files that users write, and reports errors in
// them. Every format that Fencepost parses comes in through here.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// Limits on any input file.
const (
	MaxSize  = 1 << 20
	MaxDepth = 200
)

// A File is decoded text: UTF-8, with "\n" line ends and no byte-order mark.
type File struct {
	Name string
	Text string
}

// Read reads and decodes the file at path.
func Read(path string) (*File, error) { return ReadUpTo(path, MaxSize) }

// ReadUpTo is Read, with another limit.
func ReadUpTo(path string, most int) (*File, error) {
	data, err := readBytes(path, most)
	if err != nil {
		return nil, err
	}
	return decode(path, data, most)
}

// ReadBytes reads enough of a file for Decode to accept or refuse it.
func ReadBytes(path string) ([]byte, error) { return readBytes(path, MaxSize) }

func readBytes(path string, most int) ([]byte, error) {
	f, err := open(path)
	if err != nil {
		return nil, unreadable(path, err)
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, int64(most)+1))
	if err != nil {
		return nil, unreadable(path, err)
	}
	return data, nil
}

func unreadable(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return &Error{File: path, Msg: fmt.Sprintf("cannot read it: %v", err)}
}

// Word processors and web pages leave these behind, and none is visible.
var invisible = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u00a0", " ", "\ufeff", "", "\u200b", "", "\x1a", "")

// Decode turns the bytes of a file, as an editor saved them, into a File.
func Decode(name string, data []byte) (*File, error) { return decode(name, data, MaxSize) }

func decode(name string, data []byte, most int) (*File, error) {
	if len(data) > most {
		return nil, &Error{File: name, Line: 1, Column: 1, Msg: fmt.Sprintf("the file is over the limit of %d MiB", most>>20)}
	}
	if enc := detect(data); enc != nil {
		decoded, err := enc.NewDecoder().Bytes(data)
		if err != nil {
			return nil, &Error{File: name, Msg: fmt.Sprintf("cannot decode it: %v; save it as UTF-8", err)}
		}
		data = decoded
	}
	f := &File{Name: name, Text: string(data)}
	if slices.ContainsFunc(data, func(b byte) bool { return b == '\r' || b == 0x1a || b >= utf8.RuneSelf }) {
		f.Text = invisible.Replace(f.Text)
	}
	if i := strings.IndexByte(f.Text, 0); i >= 0 {
		return nil, f.Errorf(i, "this is not a text file; save it as UTF-8")
	}
	return f, nil
}

// detect returns nil for UTF-8. Every format starts with an ASCII character,
// so a zero among the first two bytes means UTF-16 without a mark.
func detect(data []byte) encoding.Encoding {
	if len(data) >= 2 {
		switch a, b := data[0], data[1]; {
		case a == 0xff && b == 0xfe, a != 0 && b == 0:
			return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
		case a == 0xfe && b == 0xff, a == 0 && b != 0:
			return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
		}
	}
	switch {
	case utf8.Valid(data):
		return nil
	case bytes.HasPrefix(data, []byte("\ufeff")):
		return unicode.UTF8
	}
	return charmap.Windows1252
}
