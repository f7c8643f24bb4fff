//go:build !linux

package serialport

import (
	"errors"
	"runtime"
	"time"

	"go.bug.st/serial"
)

// reader waits in the library, since Go's poller cannot watch a serial port here.
type reader struct{}

func openReader(string) (reader, error) { return reader{}, nil }

func (reader) read(port serial.Port, p []byte, timeout time.Duration) (n int, err error) {
	defer func() {
		if fault := recover(); fault != nil {
			// The library's descriptor set is a fixed array, which descriptors from 1024 up overrun.
			if _, overrun := fault.(runtime.Error); !overrun {
				panic(fault)
			}
			err = errors.New("skewd has too many files and connections open to watch a serial port")
		}
	}()
	if err := port.SetReadTimeout(timeout); err != nil {
		return 0, err
	}
	if n, err = port.Read(p); hasCode(err, serial.PortClosed) {
		err = errUnplugged
	}
	return n, err
}

func (reader) close() {}
