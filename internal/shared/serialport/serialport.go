// Package serialport opens serial ports, and says what to do when that fails.
package serialport

import (
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"time"

	"go.bug.st/serial"
)

// ErrPermission explains a serial port that this user may not open.
var ErrPermission = errors.New("permission denied; serial ports belong to the dialout group: " +
	`run "sudo usermod -aG dialout $USER" and log in again, or give the service SupplementaryGroups=dialout`)

// ErrNoPort explains a path at which there is no device.
var ErrNoPort = errors.New("no such port; plug the device in, or look for it " + wherePortsAre())

var errUnplugged = errors.New("the device was unplugged")

func wherePortsAre() string {
	switch runtime.GOOS {
	case "windows":
		return "under Ports in Device Manager"
	case "darwin":
		return "among /dev/cu.*"
	}
	return "under /dev/serial/by-id"
}

// Port is an open serial port.
type Port struct {
	serial.Port
	reader reader
}

// Open opens a port. Control lines are left alone on one that has none, such as a pty.
func Open(path string, mode *serial.Mode) (*Port, error) {
	reader, readerErr := openReader(path)
	port, err := serial.Open(path, mode)
	if mode.InitialStatusBits != nil && hasCode(err, serial.InvalidSerialPort) {
		port, err = serial.Open(path, &serial.Mode{BaudRate: mode.BaudRate})
	}
	if err != nil {
		reader.close()
		return nil, explain(err)
	}
	if readerErr != nil {
		_ = port.Close()
		return nil, explain(readerErr)
	}
	return &Port{port, reader}, nil
}

// ReadWithin returns 0 and no error when nothing arrives in time. Close must not be called meanwhile.
func (p *Port) ReadWithin(buffer []byte, timeout time.Duration) (int, error) {
	return p.reader.read(p.Port, buffer, timeout)
}

// Close first discards unsent output, for which the kernel would wait up to 30 s.
func (p *Port) Close() error {
	p.reader.close()
	return errors.Join(p.ResetOutputBuffer(), p.Port.Close())
}

func hasCode(err error, code serial.PortErrorCode) bool {
	portError, ok := errors.AsType[*serial.PortError](err)
	return ok && portError.Code() == code
}

func explain(err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist), hasCode(err, serial.PortNotFound):
		return ErrNoPort
	case hasCode(err, serial.PermissionDenied), errors.Is(err, fs.ErrPermission):
		return ErrPermission
	case hasCode(err, serial.PortBusy):
		return errors.New("another program has the port open; close any terminal, gpsd, ModemManager or other skewd that uses it")
	case hasCode(err, serial.InvalidSerialPort):
		return fmt.Errorf("not a usable serial port (%w); to read a file, use skewd replay", err)
	}
	return err
}
