package links

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"time"

	"go.bug.st/serial"
)

// errPermission explains a serial port that this user may not open.
var errPermission = errors.New("permission denied; serial ports belong to the dialout group: " +
	`run "sudo usermod -aG dialout $USER" and log in again, or give the service SupplementaryGroups=dialout`)

var (
	errNoPort    = errors.New("no such port; plug the device in, or look for it under /dev/serial/by-id")
	errUnplugged = errors.New("the device was unplugged")
)

type serialDevice struct{ serial.Port }

func (l *link) openSerial(_ context.Context, baud int) (device, error) {
	mode := &serial.Mode{BaudRate: baud}
	if dtr, rts := l.source.DTR, l.source.RTS; dtr != nil || rts != nil {
		// Both lines are set in one step, since an ESP32 resets when they differ.
		mode.InitialStatusBits = &serial.ModemOutputBits{DTR: dtr == nil || *dtr, RTS: rts == nil || *rts}
	}
	port, err := serial.Open(l.source.Link, mode)
	if mode.InitialStatusBits != nil && hasCode(err, serial.InvalidSerialPort) {
		port, err = serial.Open(l.source.Link, &serial.Mode{BaudRate: baud}) // a pty has no control lines
	}
	if err != nil {
		return nil, explainOpen(err)
	}
	// What the kernel has kept from before would be stamped as new.
	if err := port.ResetInputBuffer(); err != nil {
		_ = port.Close()
		return nil, fmt.Errorf("cannot clear the port: %w", err)
	}
	return serialDevice{port}, nil
}

func hasCode(err error, code serial.PortErrorCode) bool {
	portError, ok := errors.AsType[*serial.PortError](err)
	return ok && portError.Code() == code
}

func explainOpen(err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return errNoPort
	case hasCode(err, serial.PermissionDenied), errors.Is(err, fs.ErrPermission):
		return errPermission
	case hasCode(err, serial.PortBusy):
		return errors.New("another program has the port open; close any terminal, gpsd, ModemManager or other skewd that uses it")
	case hasCode(err, serial.InvalidSerialPort):
		return fmt.Errorf("not a usable serial port (%w); to read a file, use skewd replay", err)
	}
	return err
}

// read waits in the library's select, and is never interrupted by Close, as the same goroutine calls both.
func (d serialDevice) read(p []byte, timeout time.Duration) (n int, err error) {
	defer func() {
		if fault := recover(); fault != nil {
			// The library's descriptor set is a fixed array, which descriptors from 1024 up overrun.
			if _, overrun := fault.(runtime.Error); !overrun {
				panic(fault)
			}
			err = errors.New("skewd has too many files and connections open to watch a serial port")
		}
	}()
	if err := d.SetReadTimeout(timeout); err != nil {
		return 0, err
	}
	if n, err = d.Read(p); hasCode(err, serial.PortClosed) {
		err = errUnplugged
	}
	return n, err
}

func (d serialDevice) setBaud(baud int) error {
	if err := d.SetMode(&serial.Mode{BaudRate: baud}); err != nil {
		return fmt.Errorf("cannot set %d baud: %w", baud, err)
	}
	return d.ResetInputBuffer()
}

// Close first discards unsent output, for which the kernel would wait up to 30 s.
func (d serialDevice) Close() error { return errors.Join(d.ResetOutputBuffer(), d.Port.Close()) }
