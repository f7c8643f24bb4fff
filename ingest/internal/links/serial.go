package links

import (
	"context"
	"fmt"
	"time"

	"go.bug.st/serial"

	"skewd/internal/shared/serialport"
)

type serialDevice struct{ *serialport.Port }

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

func (d serialDevice) read(p []byte, timeout time.Duration) (int, error) {
	return d.ReadWithin(p, timeout)
}

func (d serialDevice) setBaud(baud int) error {
	if err := d.SetMode(&serial.Mode{BaudRate: baud}); err != nil {
		return fmt.Errorf("cannot set %d baud: %w", baud, err)
	}
	return d.ResetInputBuffer()
}
