package textfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
)

// A NewerError says that a file was written by a later release. It is not
// damaged, and must be left alone.
type NewerError struct{ Err *Error }

func (e *NewerError) Error() string { return e.Err.Error() }
func (e *NewerError) Unwrap() error { return e.Err }

// DecodeJSON reads a stored file whose "format" is from 1 to newest.
func DecodeJSON(name string, data []byte, newest int, into any) error {
	f := &File{Name: name, Text: string(data)}
	if len(data) <= MaxSize { // only those that we alone write are larger
		var err error
		f, err = Decode(name, data)
		if err != nil {
			return err
		}
	}
	var head struct{ Format int }
	err := json.Unmarshal([]byte(f.Text), &head)
	switch {
	case err != nil:
	case head.Format > newest:
		return &NewerError{&Error{File: name, Msg: fmt.Sprintf("it has format %d, and this release reads up to %d; upgrade Fencepost", head.Format, newest)}}
	case head.Format < 1:
		err = errors.New(`it has no "format"`)
	default:
		err = json.Unmarshal([]byte(f.Text), into)
	}
	if err == nil {
		return nil
	}
	offset := 0
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		offset = int(syntax.Offset) - 1
	} else if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		offset = int(mistyped.Offset) - 1
	}
	return f.Errorf(offset, "the file is damaged: %v", err)
}

// JSONLine spells a value on one line, with its line end.
func JSONLine(value any) []byte { return encodeJSON(value, "") }

// JSONFile spells a value so that it reads well in a diff.
func JSONFile(value any) []byte { return encodeJSON(value, "  ") }

func encodeJSON(value any, indent string) []byte {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetIndent("", indent)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		panic(err) // our own types always encode
	}
	return b.Bytes()
}
