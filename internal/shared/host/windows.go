//go:build windows

package host

import (
	"errors"
	"math"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// What sockets' errors wrap. Package syscall has the Unix names here too, but no call returns them.
const (
	ErrAddressInUse = windows.WSAEADDRINUSE
	ErrRefused      = windows.WSAECONNREFUSED
	ErrReset        = windows.WSAECONNRESET
)

// Lock waits for an advisory lock, which lasts until f is closed.
func Lock(f *os.File) { _ = lock(f, 0) }

// TryLock is Lock, but reports false at once if another has the lock.
func TryLock(f *os.File) bool {
	return !errors.Is(lock(f, windows.LOCKFILE_FAIL_IMMEDIATELY), windows.ERROR_LOCK_VIOLATION)
}

// lock takes a byte far past the end of any file, because others cannot read what is locked.
func lock(f *os.File, flags uint32) error {
	return windows.LockFileEx(windows.Handle(f.Fd()), windows.LOCKFILE_EXCLUSIVE_LOCK|flags, 0, 1, 0, &windows.Overlapped{OffsetHigh: math.MaxInt32})
}

// Remove deletes an open file, which it must first close.
func Remove(f *os.File) error {
	_ = f.Close()
	return os.Remove(f.Name())
}

// ReplaceFile writes a file in one step, as far as Windows can.
func ReplaceFile(path string, data []byte, _ os.FileMode) error {
	f, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path))
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.Write(data)
	if err = errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}
