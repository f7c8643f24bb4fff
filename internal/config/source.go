package config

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
	// Baud fixes the serial speed. Without it the driver's speeds are tried in turn.
	Baud int `json:"baud,omitempty"`
	// DTR and RTS set the serial control lines, which otherwise stay high.
	DTR *bool `json:"dtr,omitempty"`
	RTS *bool `json:"rts,omitempty"`
	// Insecure lets a listening link bind beyond loopback, where anyone can send it ranges.
	Insecure bool `json:"insecure,omitempty"`
}
