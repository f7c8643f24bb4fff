// Package rangejson reads and writes skewd's own range message, which home-made firmware and forwarding gateways send:
//
//	{"tag":"cart","time":1767225600.25,"ranges":[{"anchor":"A1","range":3.21}]}
package rangejson

import (
	"time"

	"skewd/internal/shared/wire"
)

// Driver reads range messages.
var Driver = wire.Driver{
	Name:       "json",
	Device:     "JSON range messages",
	Bauds:      []int{115200, 921600, 460800, 230400, 57600, 38400, 19200, 9600},
	Rate:       10,
	Silence:    time.Minute,
	NewDecoder: func() wire.Decoder { return new(decoder) },
}

// defaultModulus is where seq wraps unless the message says otherwise.
const defaultModulus = 1 << 32
