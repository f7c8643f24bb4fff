package capture

import (
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"skewd/internal/shared/host"
	"skewd/internal/shared/lazy"
)

const (
	extension  = ".skewd"
	compressed = ".gz"
	unfinished = ".tmp"
)

// fileName matches the files that a recorder makes. No other file in the folder is ever touched.
var fileName = lazy.Regexp(`^(\d{6,9})-\d{8}T\d{6}Z\.skewd(\.gz)?$`)

type file struct {
	path   string
	number int
}

// list returns a folder's captures, oldest first.
func list(dir string) ([]file, error) {
	entries, err := os.ReadDir(dir)
	var files []file
	for _, entry := range entries {
		if match := fileName().FindStringSubmatch(entry.Name()); match != nil {
			number, _ := strconv.Atoi(match[1])
			files = append(files, file{filepath.Join(dir, entry.Name()), number})
		}
	}
	slices.SortStableFunc(files, func(a, b file) int { return cmp.Compare(a.number, b.number) })
	return files, err
}

// Files returns the paths of a folder's captures, oldest first.
func Files(dir string) ([]string, error) {
	files, err := list(dir)
	var paths []string
	for i, f := range files {
		// A file stands beside its compressed copy for a moment, or for longer after a power loss.
		if i == 0 || f.path != files[i-1].path+compressed {
			paths = append(paths, f.path)
		}
	}
	return paths, err
}

// tidy compresses the finished captures, newest first, and deletes those that are past the budget in bytes.
// It deletes the oldest first, so that being stopped leaves no hole in the history.
func tidy(ctx context.Context, dir string, budget int64) error {
	paths, err := Files(dir)
	if err != nil {
		return err
	}
	var faults []error
	oldest := len(paths)
	for budget >= 0 && oldest > 0 {
		oldest--
		faults = append(faults, whileFinished(paths[oldest], func(f *os.File, size int64) (err error) {
			// An empty file may be one that a recorder has made and is about to lock.
			if size > 0 && !strings.HasSuffix(f.Name(), compressed) {
				var packed int64
				if packed, err = compress(ctx, f); err == nil {
					paths[oldest], size = f.Name()+compressed, packed
				}
			}
			budget -= size
			return err
		}))
	}
	// A compression that was cancelled counted at its full size, which must not cost any file.
	if budget < 0 && ctx.Err() == nil {
		for _, path := range paths[:min(oldest+1, len(paths))] {
			faults = append(faults, whileFinished(path, func(f *os.File, _ int64) error { return host.Remove(f) }))
		}
	}
	return errors.Join(faults...)
}

// whileFinished calls do with a file locked, unless a recorder is still writing it.
func whileFinished(path string, do func(f *os.File, size int64) error) error {
	f, err := os.Open(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil // another skewd that shares the folder came first
	} else if err != nil {
		return err
	}
	defer f.Close()
	if !host.TryLock(f) {
		return nil
	}
	info, err := os.Stat(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return do(f, info.Size())
}

// compress replaces a file by its gzip, and returns the new size. The original stays until the copy is on the disk.
func compress(ctx context.Context, plain *os.File) (int64, error) {
	out, err := os.OpenFile(plain.Name()+compressed+unfinished, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o640)
	if err != nil {
		return 0, err
	}
	defer os.Remove(out.Name())
	defer out.Close()
	packer, _ := gzip.NewWriterLevel(out, gzip.BestSpeed)
	for err == nil {
		_, err = io.CopyN(packer, plain, 1<<20)
		err = cmp.Or(ctx.Err(), err)
	}
	if !errors.Is(err, io.EOF) {
		return 0, err
	}
	err = packer.Close()
	size, _ := out.Seek(0, io.SeekCurrent)
	if err := errors.Join(err, out.Sync(), out.Close()); err != nil { // Windows renames no open file
		return 0, err
	}
	if err := os.Rename(out.Name(), plain.Name()+compressed); err != nil {
		return 0, err
	}
	return size, host.Remove(plain)
}
