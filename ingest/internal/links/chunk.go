package links

import (
	"cmp"
	"fmt"
	"strings"

	"skewd/drivers"
	"skewd/positioning/obs"
)

// Chunk is one event on a link, stamped on arrival. A capture is a log of these.
type Chunk struct {
	Time   obs.Time
	Source string
	// Stream tells apart the senders of a source that has several: a TCP client or UDP sender by its
	// address, an MQTT message by the tag in its topic. It is empty on a point-to-point link.
	Stream string
	Kind   ChunkKind
	// Data belongs to the receiver.
	Data []byte
}

// ChunkKind says what happened on a link. Captures store these numbers.
type ChunkKind uint8

const (
	// Bytes continue the stream, and may end anywhere.
	Bytes ChunkKind = 0
	// Break ends the stream: the link closed, changed speed or lost bytes, so a partial frame is void.
	Break ChunkKind = 1
	// Message is a whole MQTT payload. Its Stream is the tag, unless the payload names another.
	Message ChunkKind = 2
	// Datagram is a whole UDP payload, which ends a line or frame as a line end would.
	Datagram ChunkKind = 3
)

// MaxStreams is the most senders that one source serves at once.
const MaxStreams = 256

// Source is one device or listening port.
type Source struct {
	Name string `json:"name"`
	// Driver defaults to auto.
	Driver string `json:"driver"`
	// Link is a serial device's path, tcp://host:port, tcp-listen://addr:port, udp://addr:port or mqtt.
	Link string `json:"link"`
	// Tag names the one tag that this source speaks for, in place of any ID in the stream.
	// Without it the stream's own IDs are used, and Name where the stream has none.
	Tag string `json:"tag,omitempty"`
	// Anchor says that the device is this anchor, so the peers that it prints are tags.
	Anchor string `json:"anchor,omitempty"`
	// Pattern reads any line of text, in place of a driver. Unit is that of its ranges.
	Pattern string `json:"pattern,omitempty"`
	Unit    string `json:"unit,omitempty"`
	// Peers are the addresses that a polled device ranges to. It is a pointer so that sources stay comparable.
	Peers *[]string `json:"peers,omitempty"`
	// Baud fixes the serial speed. Without it the driver's speeds are tried in turn.
	Baud int `json:"baud,omitempty"`
	// DTR and RTS set the serial control lines, which otherwise stay high.
	DTR *bool `json:"dtr,omitempty"`
	RTS *bool `json:"rts,omitempty"`
	// Insecure lets a listening link bind beyond loopback, where anyone can send it ranges.
	Insecure bool `json:"insecure,omitempty"`
}

// DriverOf returns a source's driver, with its settings.
func DriverOf(s Source) (drivers.Driver, error) {
	driver, known := drivers.Lookup(cmp.Or(s.Driver, "auto"))
	if !known {
		return driver, fmt.Errorf("there is no driver %q; use one of %s", s.Driver, strings.Join(drivers.Names(), ", "))
	}
	settings := drivers.Settings{Pattern: s.Pattern, Unit: s.Unit, Anchor: s.Anchor, Tag: s.Tag}
	if s.Peers != nil {
		settings.Peers = *s.Peers
	}
	return driver.With(settings)
}
