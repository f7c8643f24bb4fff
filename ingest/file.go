package ingest

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"

	"skewd/drivers"
	"skewd/ingest/internal/capture"
	"skewd/internal/shared/textfile"
)

// headLength is how much of a file is looked at to tell its format.
const headLength = 64 << 10

// file is an open input, uncompressed.
type file struct {
	path      string
	format    drivers.Format
	isCapture bool
	*bufio.Reader
	head []byte
	raw  *os.File
	// driver is what decodes a dump, as far as is known.
	driver string
}

// openFile opens a path, or standard input for "-", and adds the bytes that it reads to progress.
func openFile(path string, progress *atomic.Int64) (*file, error) {
	f := &file{path: path, raw: os.Stdin}
	var err error
	if path != "-" {
		if f.raw, err = os.Open(path); err != nil {
			return nil, err
		}
	}
	unpacked, err := textfile.Unpack(path, f.raw, func(n int) { progress.Add(int64(n)) })
	if err != nil {
		f.close()
		return nil, err
	}
	f.Reader = bufio.NewReaderSize(unpacked, headLength)
	head, err := f.Peek(headLength)
	if err != nil && !errors.Is(err, io.EOF) {
		if len(head) == 0 {
			f.close()
			return nil, fmt.Errorf("%s cannot be read from its start: %w", path, err)
		}
		// Peek has taken the error, which belongs after the bytes that were good.
		f.Reader = bufio.NewReader(io.MultiReader(bytes.NewReader(head), failing{err}))
	}
	f.head, f.format, f.isCapture = bytes.Clone(head), drivers.Sniff(head), capture.Sniff(head)
	return f, nil
}

func (f *file) close() { _ = f.raw.Close() }

// stem is the file's name without its folder and endings.
func (f *file) stem() string {
	name := strings.TrimSuffix(strings.TrimSuffix(filepath.Base(f.path), ".gz"), ".zip")
	return strings.TrimSuffix(name, filepath.Ext(name))
}

type failing struct{ err error }

func (f failing) Read([]byte) (int, error) { return 0, f.err }
