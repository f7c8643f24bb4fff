// Package dwm1001 drives the Qorvo DWM1001 with PANS or LEAPS firmware, through its text shell or its binary TLV mode.
package dwm1001

import (
	"time"

	"skewd/internal/shared/wire"
)

// Shell reads a tag's ranges or a listener's positions from the text shell.
var Shell = wire.Driver{
	Name:   "dwm1001",
	Device: "Qorvo DWM1001 or MDEK1001",
	Bauds:  []int{115200},
	Rate:   10,
	// A tag at rest may report only once a minute.
	Silence: 75 * time.Second,
	NewDecoder: func() wire.Decoder {
		return wire.NewRecords(new(shell).parse, wire.Boundary{Marks: ",[", Find: nextRecord})
	},
	NewHandshake: func() wire.Handshake { return newShellHandshake() },
	Probe:        wire.Probe{Ask: []byte(askInfo), Answers: append([]string{tlvRefusal}, prompts...)},
}

// TLV polls a tag in the binary mode that it starts in.
var TLV = wire.Driver{
	Name:   "dwm1001-tlv",
	Device: "Qorvo DWM1001 in TLV mode",
	Bauds:  []int{115200},
	Rate:   10,
	// Every poll is answered, whether or not there is news.
	Silence:      10 * time.Second,
	NewDecoder:   func() wire.Decoder { return wire.NewFrames(new(tlvFormat)) },
	NewHandshake: func() wire.Handshake { return newPoller() },
}
