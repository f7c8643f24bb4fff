package serialport

import (
	"errors"
	"io"
	"os"
	"syscall"
	"time"

	"go.bug.st/serial"
)

// reader is a second descriptor of the port, which waits in Go's poller. The library waits in a system call,
// and the runtime's watch over that costs more than tracking a tag does.
type reader struct{ file *os.File }

// openReader must come first, since the library then claims the port for itself.
func openReader(path string) (reader, error) {
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NOCTTY|syscall.O_NONBLOCK, 0)
	return reader{file}, err
}

func (r reader) read(_ serial.Port, p []byte, timeout time.Duration) (int, error) {
	if err := r.file.SetReadDeadline(time.Now().Add(timeout)); err != nil {
		return 0, err
	}
	switch n, err := r.file.Read(p); {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return n, nil
	case errors.Is(err, io.EOF), errors.Is(err, syscall.EIO):
		return n, errUnplugged
	default:
		return n, err
	}
}

func (r reader) close() { _ = r.file.Close() }
