package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"time"

	"skewd/ingest/internal/capture"
)

// captureFile is a capture waiting its turn. Only a pipe is kept open, since a folder may hold thousands.
type captureFile struct {
	path   string
	run    time.Time
	part   int
	reader *capture.Reader
}

func (r *Recording) addCapture(f *file, canReopen bool) error {
	reader, err := capture.NewReader(f)
	if err != nil {
		f.close()
		return fmt.Errorf("%s: %w", f.path, err)
	}
	c := captureFile{path: f.path, run: reader.Header.Run, part: reader.Header.Part, reader: reader}
	if canReopen {
		f.close()
		c.reader = nil
		r.read.Store(0) // it will be read again
	}
	r.captures = append(r.captures, c)
	return nil
}

// orderCaptures puts each run's parts in order. Runs stay as given, because a gateway's clock may be wrong.
func (r *Recording) orderCaptures() {
	rank := map[int64]int{}
	for _, c := range r.captures {
		if _, seen := rank[c.run.UnixNano()]; !seen {
			rank[c.run.UnixNano()] = len(rank)
		}
	}
	slices.SortStableFunc(r.captures, func(a, b captureFile) int {
		return cmp.Or(cmp.Compare(rank[a.run.UnixNano()], rank[b.run.UnixNano()]), cmp.Compare(a.part, b.part))
	})
	// A pattern such as captures/* can match a file and its compressed copy.
	r.captures = slices.CompactFunc(r.captures, func(a, b captureFile) bool { return a.run.Equal(b.run) && a.part == b.part })
}

// Records calls each with the captures' records. A Header starts the pipeline afresh:
// it is left out where a file continues the one before.
func (r *Recording) Records(each func(Record) error) error {
	for i, c := range r.captures {
		continues := i > 0 && c.run.Equal(r.captures[i-1].run) && c.part == r.captures[i-1].part+1
		if err := r.readCapture(c, continues, each); err != nil {
			return err
		}
	}
	return nil
}

func (r *Recording) readCapture(c captureFile, continues bool, each func(Record) error) error {
	if c.reader == nil {
		f, err := openFile(c.path, &r.read)
		if errors.Is(err, fs.ErrNotExist) { // a running daemon may have compressed it since
			if f, err = openFile(c.path+".gz", &r.read); errors.Is(err, fs.ErrNotExist) {
				return fmt.Errorf("%s was deleted during the replay; copy a running daemon's oldest captures first", c.path)
			}
		}
		if err != nil {
			return err
		}
		defer f.close()
		if c.reader, err = capture.NewReader(f); err != nil {
			return fmt.Errorf("%s: %w", c.path, err)
		}
	}
	if !continues {
		if err := each(c.reader.Header); err != nil {
			return err
		}
	}
	gaps := 0
	for {
		record, err := c.reader.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return fmt.Errorf("%s: %w", c.path, err)
		}
		if _, isGap := record.(Gap); isGap {
			gaps++
		}
		if err := each(record); err != nil {
			return err
		}
	}
	if gaps > 0 {
		r.options.Warn(fmt.Sprintf("%s lacks records in %d places, from damage or a slow disk; fixes after the first may differ from the live ones", c.path, gaps))
	}
	if c.reader.Cut {
		r.warnCut(c.path)
	}
	return nil
}
