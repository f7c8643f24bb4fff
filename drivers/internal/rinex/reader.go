// Package rinex reads RINEX 2, 3 and 4 observation and navigation files.
package rinex

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

const (
	versionLabel = "RINEX VERSION / TYPE"
	compactLabel = "CRINEX VERS   / TYPE"
	// labelColumn is where a header line's label starts.
	labelColumn = 60
)

var byteOrderMark = []byte("\xef\xbb\xbf")

// Sniff says from the start of a file whether it is RINEX, and if so whether it holds navigation data.
func Sniff(head []byte) (isRINEX, isNavigation bool) {
	line, _, _ := bytes.Cut(bytes.TrimLeft(bytes.TrimPrefix(head, byteOrderMark), "\r\n"), []byte("\n"))
	switch label(line) {
	case versionLabel:
		return true, holdsNavigation(line)
	case compactLabel:
		return true, false
	}
	return false, false
}

func holdsNavigation(versionLine []byte) bool {
	return bytes.ContainsAny(column(versionLine, 20, 1), "NGHELJCnghel")
}

// Reader gives the contents of one file in order.
type Reader struct {
	name  string
	input *bufio.Scanner
	// line is the current line, which is valid until the next. If held, advance gives it again.
	line   []byte
	held   bool
	number int

	version float64
	body    interface {
		// header takes in the current line, which is a header line.
		header(label string) error
		// next reads on to the next thing worth reporting, and gives nil at the end of the input.
		next() obs.Value
	}
}

// NewReader reads the header. The name is for error messages.
func NewReader(name string, input io.Reader) (*Reader, error) {
	r := &Reader{name: name, input: bufio.NewScanner(input)}
	r.input.Buffer(nil, 4*wire.MaxLine)
	if err := r.readHeader(); err != nil {
		return nil, r.locate(cmp.Or(r.inputError(), err))
	}
	return r, nil
}

func (r *Reader) readHeader() error {
	if err := r.readVersion(); err != nil {
		return err
	}
	for r.advance() {
		name := label(r.line)
		if err := r.body.header(name); err != nil {
			return err
		}
		if name == endLabel {
			return nil
		}
	}
	return errors.New("the header has no END OF HEADER line; the file is cut short, so fetch or convert it again")
}

const endLabel = "END OF HEADER"

func (r *Reader) readVersion() error {
	for r.advance() {
		if r.line = bytes.TrimPrefix(r.line, byteOrderMark); !blank(r.line) {
			break
		}
	}
	switch label(r.line) {
	case compactLabel:
		return errors.New("this is Hatanaka-compressed RINEX; expand it with crx2rnx first")
	case versionLabel:
	default:
		return errors.New("not a RINEX file: it must start with a RINEX VERSION / TYPE line")
	}
	r.version, _ = number(column(r.line, 0, 9))
	kind := string(bytes.ToUpper(column(r.line, 20, 1)))
	switch {
	case !(r.version >= 2 && r.version < 5):
		return fmt.Errorf("RINEX version %q is not supported; convert the file to version 2, 3 or 4", bytes.TrimSpace(column(r.line, 0, 9)))
	case kind == "O":
		r.body = newObservations(r)
	case holdsNavigation(r.line):
		r.body = newNavigation(r, kind[0])
	default:
		return fmt.Errorf("RINEX type %q holds neither observations nor navigation data; leave this file out", kind)
	}
	return nil
}

// Next returns an obs.Epoch with Clock.UTC set, an obs.Navigation, or an obs.Corrupt for a record
// that it skipped. At the end it returns io.EOF.
func (r *Reader) Next() (obs.Observation, error) {
	switch value := r.body.next().(type) {
	case nil:
		if err := r.inputError(); err != nil {
			return obs.Observation{}, r.locate(err)
		}
		return obs.Observation{}, io.EOF
	case obs.Epoch:
		return obs.Observation{Clock: obs.DeviceClock{UTC: obs.FromWall(value.Time.UTC())}, Value: value}, nil
	default:
		return obs.Observation{Value: value}, nil
	}
}

// Line is the number of the last line read, for a message about a skipped record.
func (r *Reader) Line() int { return r.number }

// advance moves to the next line, and reports false at the end of the input.
func (r *Reader) advance() bool {
	if r.held {
		r.held = false
		return true
	}
	if !r.input.Scan() {
		r.line = nil
		return false
	}
	r.line = r.input.Bytes()
	r.number++
	return true
}

func (r *Reader) inputError() error {
	err := r.input.Err()
	if errors.Is(err, bufio.ErrTooLong) {
		return errors.New("the next line is far too long for RINEX; the file is damaged, so fetch or convert it again")
	}
	return err
}

func (r *Reader) locate(err error) error {
	return fmt.Errorf("%s:%d: %w", r.name, max(r.number, 1), err)
}
