package drivers

import (
	"time"

	"skewd/drivers/internal/detect"
	"skewd/internal/shared/wire"
)

const (
	// NoBaud is the speed of a link that has none, such as TCP.
	NoBaud = detect.NoBaud
	// StepInterval is the longest pause between calls of Hunt.Step while a device is being found or spoken to.
	StepInterval = wire.StepInterval
)

// Hunt finds a link's speed and protocol, and then runs that protocol's handshake. At each speed it listens first,
// and sends nothing into noise. It lasts across reconnections, and tries first what worked last.
type Hunt struct{ hunt *detect.Hunt }

// Action is what a link must do next.
type Action struct {
	// Baud, unless zero, is a new speed. The stream breaks there.
	Baud int
	// Send goes out in one write.
	Send []byte
}

// NewHunt prepares a hunt for driver, which may be "auto". A baud of 0 tries all of the driver's speeds.
func NewHunt(driver Driver, baud int) *Hunt { return &Hunt{detect.NewHunt(driver.protocol, baud)} }

// Open begins a connection and returns the speed to open it at.
func (h *Hunt) Open() (baud int) { return h.hunt.Open() }

// Step takes the time since Open and the bytes just read. Call it after every read and every StepInterval.
func (h *Hunt) Step(elapsed time.Duration, received []byte) Action {
	return Action(h.hunt.Step(elapsed, received))
}

// Found returns the protocol that is heard on this connection, which need not be the one asked for, and its speed.
func (h *Hunt) Found() (driver Driver, baud int, ok bool) {
	protocol, baud, ok := h.hunt.Found()
	return describe(protocol), baud, ok
}

// Silence is how long the link may stay quiet before it should be reopened.
func (h *Hunt) Silence() time.Duration { return h.hunt.Silence() }
