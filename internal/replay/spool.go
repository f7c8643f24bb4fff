package replay

import (
	"bytes"
	"context"
	"encoding/gob"
	"fmt"
	"os"
	"slices"
	"sort"
	"sync"
	"time"

	"skewd/config"
	"skewd/internal/shared/health"
	"skewd/internal/shared/playback"
	"skewd/positioning"
)

// A spool takes at most spoolFiles temporary files of about spoolFileSize bytes.
const (
	spoolFiles    = 8
	spoolFileSize = 64 << 20
)

// spool keeps a replay's reports on disk, numbered from 0, so that any can be shown again. When it is full, add waits
// until half has been played and then drops the oldest file. One goroutine may add while others read.
type spool struct {
	fileSize int64
	// These belong to whoever adds.
	timeline timeline
	recap    *recap
	room     int

	mu     sync.Mutex
	files  []*spoolFile
	stored []storedBlock
	// open is the block that is being filled.
	open block
	end  playback.Moment
	// played counts the frames that need not be kept, and freed is signalled when it grows.
	played int
	freed  signal
}

type spoolFile struct {
	*os.File
	size int64
	// first is the number of its first frame.
	first int
}

// storedBlock locates a block, and its samples after it.
type storedBlock struct {
	file               *spoolFile
	at, samplesAt, end int64
	site               *config.Site
	first              int
	start              playback.Moment
}

// signal wakes one goroutine, now or when it next waits.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) send() {
	select {
	case s <- struct{}{}:
	default:
	}
}

func newSpool(fileSize int64) *spool {
	return &spool{fileSize: fileSize, recap: newRecap(), freed: newSignal()}
}

// add appends a report. It asks for the status when one is due.
func (s *spool) add(ctx context.Context, report *positioning.Report, site *config.Site, status func() *health.Snapshot) error {
	before := s.timeline.position
	f := frame{Position: s.timeline.place(report, site.Period()), Report: report, Zoned: zoned(report)}
	if len(s.open.Frames) > 0 && (s.room <= 0 || site != s.open.site) {
		if err := s.store(ctx); err != nil {
			return err
		}
	}
	open := s.open
	if len(open.Frames) == 0 {
		open.site, open.Recap = site, s.recap.before(report)
		s.room = blockItems + 4*items(open.Recap[len(open.Recap)-1]) // so that a large site's recaps take little of the disk
	}
	if len(open.Frames) == 0 || f.Position/time.Second != before/time.Second {
		f.Status = status()
		s.room -= len(f.Status.Anchors)
	}
	open.Frames = append(open.Frames, f)
	s.room -= items(report)
	s.recap.add(report)

	s.mu.Lock()
	defer s.mu.Unlock()
	s.open, s.end = open, f.moment()
	return nil
}

// store moves the open block to disk.
func (s *spool) store(ctx context.Context) error {
	var data bytes.Buffer
	if err := gob.NewEncoder(&data).Encode(&s.open); err != nil {
		return err
	}
	framesSize := int64(data.Len())
	if err := gob.NewEncoder(&data).Encode(s.open.samples()); err != nil {
		return err
	}
	file, err := s.fileWithRoom(ctx)
	if err == nil {
		_, err = file.WriteAt(data.Bytes(), file.size)
	}
	if err != nil {
		return fmt.Errorf("cannot keep the playback in a temporary file: %w; set TMPDIR to a folder with room", err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	at := file.size
	file.size += int64(data.Len())
	s.stored = append(s.stored, storedBlock{file, at, at + framesSize, file.size, s.open.site, s.open.first, s.open.Frames[0].moment()})
	s.open = block{first: s.open.first + len(s.open.Frames)}
	return nil
}

func (s *spool) fileWithRoom(ctx context.Context) (*spoolFile, error) {
	if n := len(s.files); n > 0 && s.files[n-1].size < s.fileSize {
		return s.files[n-1], nil
	}
	for len(s.files) == spoolFiles && !s.dropOldest() {
		select {
		case <-s.freed:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	file, err := os.CreateTemp("", "skewd-playback-")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(file.Name()) // where an open file can be removed, even a kill leaves nothing behind
	s.files = append(s.files, &spoolFile{File: file, first: s.open.first})
	return s.files[len(s.files)-1], nil
}

func (s *spool) dropOldest() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.played < s.files[spoolFiles/2].first {
		return false
	}
	s.stored = slices.DeleteFunc(s.stored, func(b storedBlock) bool { return b.file == s.files[0] })
	s.files[0].discard()
	s.files = slices.Delete(s.files, 0, 1)
	return true
}

func (f *spoolFile) discard() {
	f.Close()
	_ = os.Remove(f.Name())
}

// close must follow all other calls.
func (s *spool) close() {
	for _, file := range s.files {
		file.discard()
	}
}

// release allows the frames before n to be dropped.
func (s *spool) release(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.played = n
	s.freed.send()
}

// extent returns the first and last moments that are kept, and how many frames there have been.
func (s *spool) extent() (start, end playback.Moment, count int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.stored) > 0 {
		start = s.stored[0].start
	} else if len(s.open.Frames) > 0 {
		start = s.open.Frames[0].moment()
	}
	return start, s.end, s.open.first + len(s.open.Frames)
}

// A target says whether a block starts beyond what is wanted.
type target func(first int, position float64) bool

func frameNumber(n int) target { return func(first int, _ float64) bool { return first > n } }

func atPosition(wanted float64) target {
	return func(_ int, position float64) bool { return position > wanted }
}

// find returns the block that holds a target, or the oldest if that has been dropped. The open block comes with its
// frames. A stored one comes as the encoding of either its frames or its samples.
func (s *spool) find(beyond target, wantSamples bool) (b block, encoded []byte, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.stored) == 0 || len(s.open.Frames) > 0 && !beyond(s.open.first, s.open.Frames[0].Position.Seconds()) {
		return s.open, nil, nil
	}
	i := sort.Search(len(s.stored), func(i int) bool { return beyond(s.stored[i].first, s.stored[i].start.Position) })
	stored := s.stored[max(i-1, 0)]
	from, to := stored.at, stored.samplesAt
	if wantSamples {
		from, to = stored.samplesAt, stored.end
	}
	encoded = make([]byte, to-from)
	_, err = stored.file.ReadAt(encoded, from)
	return block{site: stored.site, first: stored.first}, encoded, err
}

// block reads the block that holds a target. The spool must not be empty.
func (s *spool) block(t target) (block, error) {
	b, encoded, err := s.find(t, false)
	if encoded != nil && err == nil {
		err = gob.NewDecoder(bytes.NewReader(encoded)).Decode(&b)
		b.restoreZones()
	}
	return b, err
}

// samples reads the samples of the block that holds a target, and gives the number of the frame after them.
func (s *spool) samples(t target) (found *samples, next int, err error) {
	b, encoded, err := s.find(t, true)
	switch {
	case err != nil:
		return nil, 0, err
	case encoded == nil:
		found = b.samples()
	default:
		found = &samples{}
		err = gob.NewDecoder(bytes.NewReader(encoded)).Decode(found)
	}
	return found, b.first + len(found.Moments), err
}

// cursor reads a spool's frames in order.
type cursor struct {
	spool *spool
	block block
	// next is the number of the frame to read.
	next int
}

// peek returns the next frame, whose Report is nil if there is none yet.
func (c *cursor) peek() (f frame, err error) {
	if c.next >= c.block.first+len(c.block.Frames) {
		if _, _, count := c.spool.extent(); c.next >= count {
			return frame{}, nil
		}
		if c.block, err = c.spool.block(frameNumber(c.next)); err != nil {
			return frame{}, err
		}
		c.next = max(c.next, c.block.first)
	}
	return c.block.Frames[c.next-c.block.first], nil
}
