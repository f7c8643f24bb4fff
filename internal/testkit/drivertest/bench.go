package drivertest

import (
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/wire"
	"skewd/internal/sim/devices"
	"skewd/positioning/obs"
)

// Bench is a serial line to an emulated device, in simulated time.
type Bench struct {
	Device devices.Device
	// Anchors are the IDs that it ranges to.
	Anchors []string
	// Period is the time between its rounds, a multiple of wire.StepInterval. At zero it measures nothing.
	Period time.Duration
	// Sent lists the host's writes.
	Sent []string

	uptime  time.Duration
	rounds  int
	pending []byte
}

// Round makes round n of tag 7. Its ranges are whole centimetres and differ from those of the rounds around it.
func Round(n int, uptime time.Duration, anchors ...string) devices.Round {
	at := map[string]r3.Vec{}
	round := devices.Round{Tag: 7, Number: n, Uptime: uptime, AnchorAt: func(id string) r3.Vec { return at[id] }}
	for i, id := range anchors {
		at[id] = r3.Vec{X: float64(i), Y: -1.5, Z: 2}
		round.Ranges = append(round.Ranges, obs.Range{Anchor: id, Metres: float64(100*(i+1)+n%100) / 100})
	}
	return round
}

// Read lets wire.StepInterval pass and returns what the device has sent.
func (b *Bench) Read() []byte {
	b.uptime += wire.StepInterval
	received := b.pending
	b.pending = nil
	if b.Period > 0 && b.uptime%b.Period == 0 {
		b.rounds++
		received = append(received, b.Device.Measure(Round(b.rounds, b.uptime, b.Anchors...))...)
	}
	return received
}

// Write sends data to the device, unless there is none.
func (b *Bench) Write(data []byte) {
	if len(data) > 0 {
		b.Sent = append(b.Sent, string(data))
		b.pending = append(b.pending, b.Device.Receive(b.uptime, data)...)
	}
}

// Connection is a driver at the host's end of a bench.
type Connection struct {
	bench     *Bench
	handshake wire.Handshake
	decoder   wire.Decoder
	elapsed   time.Duration
}

// Connect opens the line afresh. The device keeps its state.
func (b *Bench) Connect(driver wire.Driver) *Connection {
	b.Sent, b.pending = nil, nil
	return &Connection{bench: b, handshake: driver.NewHandshake(), decoder: driver.NewDecoder()}
}

// Outcome is what came of running a connection.
type Outcome struct {
	Rounds []obs.Ranges
	// First is how long the first round took to come.
	First   time.Duration
	Corrupt int
}

// Run lets time pass.
func (c *Connection) Run(duration time.Duration) (outcome Outcome) {
	for start := c.elapsed; c.elapsed < start+duration; {
		c.elapsed += wire.StepInterval
		received := c.bench.Read()
		c.decoder.Decode(received, func(o obs.Observation) { outcome.Add(o, c.elapsed-start) })
		c.bench.Write(c.handshake.Step(c.elapsed, received))
	}
	return outcome
}

// Add takes note of an observation.
func (outcome *Outcome) Add(o obs.Observation, elapsed time.Duration) {
	switch value := o.Value.(type) {
	case obs.Ranges:
		if outcome.Rounds = append(outcome.Rounds, value); len(outcome.Rounds) == 1 {
			outcome.First = elapsed
		}
	case obs.Corrupt:
		outcome.Corrupt++
	}
}

// Within reports whether rounds came, the first of them within limit.
func (outcome *Outcome) Within(limit time.Duration) bool {
	return len(outcome.Rounds) > 0 && outcome.First <= limit
}
