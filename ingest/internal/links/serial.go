package links

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"go.bug.st/serial"

	"skewd/internal/shared/serialport"
)

var errUnplugged = errors.New("the device was unplugged")

type serialDevice struct{ serial.Port }

func (l *link) openSerial(_ context.Context, baud int) (device, error) {
	mode := &serial.Mode{BaudRate: baud}
	if dtr, rts := l.source.DTR, l.source.RTS; dtr != nil || rts != nil {
		// Both lines are set in one step, since an ESP32 resets when they differ.
		mode.InitialStatusBits = &serial.ModemOutputBits{DTR: dtr == nil || *dtr, RTS: rts == nil || *rts}
	}
	port, err := serialport.Open(l.source.Link, mode)
	if err != nil {
		return nil, err
	}
	// What the kernel has kept from before would be stamped as new.
	if err := port.ResetInputBuffer(); err != nil {
		_ = port.Close()
		return nil, fmt.Errorf("cannot clear the port: %w", err)
	}
	return serialDevice{port}, nil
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
	if n, err = d.Read(p); serialport.HasCode(err, serial.PortClosed) {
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
