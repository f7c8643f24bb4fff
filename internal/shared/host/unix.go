//go:build unix

package host

import (
	"errors"
	"os"
	"syscall"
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

// SyncFolder puts a folder's entries on the disk.
func SyncFolder(folder *os.File) error { return folder.Sync() }
