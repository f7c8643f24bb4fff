// Package serialport opens serial ports, and says what to do when that fails.
package serialport

import (
	"errors"
	"fmt"
	"io/fs"
	"runtime"

	"go.bug.st/serial"
)

// ErrPermission explains a serial port that this user may not open.
var ErrPermission = errors.New("permission denied; serial ports belong to the dialout group: " +
	`run "sudo usermod -aG dialout $USER" and log in again, or give the service SupplementaryGroups=dialout`)

// ErrNoPort explains a path at which there is no device.
var ErrNoPort = errors.New("no such port; plug the device in, or look for it " + wherePortsAre())

func wherePortsAre() string {
	switch runtime.GOOS {
	case "windows":
		return "under Ports in Device Manager"
	case "darwin":
		return "among /dev/cu.*"
	}
	return "under /dev/serial/by-id"
}

// Open opens a port. Control lines are left alone on one that has none, such as a pty.
func Open(path string, mode *serial.Mode) (serial.Port, error) {
	port, err := serial.Open(path, mode)
	if mode.InitialStatusBits != nil && HasCode(err, serial.InvalidSerialPort) {
		port, err = serial.Open(path, &serial.Mode{BaudRate: mode.BaudRate})
	}
	if err != nil {
		return nil, explain(err)
	}
	return discarding{port}, nil
}

// HasCode says whether err is the library's error of that code.
func HasCode(err error, code serial.PortErrorCode) bool {
	portError, ok := errors.AsType[*serial.PortError](err)
	return ok && portError.Code() == code
}

func explain(err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist), HasCode(err, serial.PortNotFound):
		return ErrNoPort
	case HasCode(err, serial.PermissionDenied), errors.Is(err, fs.ErrPermission):
		return ErrPermission
	case HasCode(err, serial.PortBusy):
		return errors.New("another program has the port open; close any terminal, gpsd, ModemManager or other skewd that uses it")
	case HasCode(err, serial.InvalidSerialPort):
		return fmt.Errorf("not a usable serial port (%w); to read a file, use skewd replay", err)
	}
	return err
}

type discarding struct{ serial.Port }

// Close first discards unsent output, for which the kernel would wait up to 30 s.
func (d discarding) Close() error { return errors.Join(d.ResetOutputBuffer(), d.Port.Close()) }
