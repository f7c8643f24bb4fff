//go:build unix

package host

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"

	"github.com/google/renameio/v2"
)

// What sockets' errors wrap.
const (
	ErrAddressInUse = syscall.EADDRINUSE
	ErrRefused      = syscall.ECONNREFUSED
	ErrReset        = syscall.ECONNRESET
)

// Lock waits for an advisory lock, which lasts until f is closed. Where files cannot be locked it does nothing.
func Lock(f *os.File) { _ = syscall.Flock(int(f.Fd()), syscall.LOCK_EX) }

// TryLock is Lock, but reports false at once if another has the lock.
func TryLock(f *os.File) bool {
	return !errors.Is(syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK)
}

// Remove deletes an open file, which is then good only for closing.
func Remove(f *os.File) error { return os.Remove(f.Name()) }

// ReplaceFile writes a file in one step, so that a reader or a power loss finds the old one or the new.
// One that exists keeps its mode.
func ReplaceFile(path string, data []byte, mode os.FileMode) error {
	dir := filepath.Dir(path)
	if err := renameio.WriteFile(path, data, mode, renameio.WithTempDir(dir)); err != nil {
		return err
	}
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer folder.Close()
	return folder.Sync()
}
