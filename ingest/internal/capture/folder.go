package capture

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"skewd/internal/shared/host"
)

const (
	// filesPerBudget sets the size of a file, so that deleting the oldest loses a small share of the history.
	filesPerBudget = 8
	maxFileSize    = 64 << 20
	// syncInterval bounds what a power loss can take. A shorter one would wear a flash card for little gain.
	syncInterval = 5 * time.Second
)

// folder writes numbered files, and keeps the finished ones compressed and within the budget.
type folder struct {
	dir               string
	budget, fileLimit int64
	log               *slog.Logger
	current           atomic.Pointer[os.File]
	// number is the latest file's, which a listing can miss while it is being compressed.
	number int
	// rotated wakes the goroutine that does the slow work, which must not delay writing.
	rotated chan struct{}
	cancel  context.CancelFunc
	done    chan struct{}
}

func openFolder(settings Settings, log *slog.Logger) *folder {
	budget := int64(settings.MaxMegabytes * 1e6)
	ctx, cancel := context.WithCancel(context.Background())
	f := &folder{
		dir: settings.Dir, budget: budget, fileLimit: min(budget/filesPerBudget, maxFileSize), log: log,
		rotated: make(chan struct{}, 1), cancel: cancel, done: make(chan struct{}),
	}
	go f.maintain(ctx)
	return f
}

func (f *folder) write(newFile bool, data []byte) error {
	if newFile {
		return f.create(data)
	}
	file := f.current.Load()
	if file == nil {
		return errors.New("no capture file is open")
	}
	_, err := file.Write(data)
	if err != nil {
		f.finish()
	}
	return err
}

func (f *folder) create(opening []byte) error {
	f.finish()
	// Pruning may free the space that this file needs, so it runs even if the file fails.
	defer func() {
		select {
		case f.rotated <- struct{}{}:
		default:
		}
	}()
	if err := os.MkdirAll(f.dir, 0o750); err != nil {
		return err
	}
	existing, err := list(f.dir)
	if err != nil {
		return err
	}
	number := f.number + 1
	if len(existing) > 0 {
		number = max(number, existing[len(existing)-1].number+1)
	}
	// The number orders the files, since a gateway's clock may be wrong.
	name := fmt.Sprintf("%06d-%s%s", number, time.Now().UTC().Format("20060102T150405Z"), extension)
	file, err := os.OpenFile(filepath.Join(f.dir, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o640)
	if err != nil {
		return err
	}
	// The lock tells every skewd that shares the folder that the file is in use.
	host.Lock(file)
	if _, err := file.Write(opening); err != nil {
		_ = file.Close()
		_ = os.Remove(file.Name())
		return err
	}
	f.number = number
	f.current.Store(file)
	return nil
}

func (f *folder) finish() {
	if file := f.current.Swap(nil); file != nil {
		if err := file.Close(); err != nil {
			f.log.Warn("the end of a capture may be lost", "error", err)
		}
	}
}

func (f *folder) close() {
	f.cancel()
	f.sync()
	f.finish()
	<-f.done
}

func (f *folder) sync() {
	if file := f.current.Load(); file != nil {
		_ = file.Sync() // a fault that lasts shows in the next write
	}
}

func (f *folder) maintain(ctx context.Context) {
	defer close(f.done)
	ticker := time.NewTicker(syncInterval)
	defer ticker.Stop()
	failing := false
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			f.sync()
		case <-f.rotated:
			// Room is kept for the file being written and for the copy that compressing it makes.
			err := tidy(ctx, f.dir, f.budget-2*f.fileLimit)
			if err != nil && !failing && ctx.Err() == nil {
				f.log.Warn("cannot compress or prune captures", "error", err)
			}
			failing = err != nil
		}
	}
}

// Settings say where captures go.
type Settings struct {
	Dir string `json:"dir"`
	// MaxMegabytes is the folder's budget: the oldest captures are deleted to keep within it.
	MaxMegabytes float64 `json:"max_mb"`
}
