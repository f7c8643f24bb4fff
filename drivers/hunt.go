package drivers

import (
	"slices"
	"time"

	"skewd/internal/shared/wire"
)

// NoBaud is the speed of a link that has none, such as TCP.
const NoBaud = -1

// StepInterval is the longest pause between calls of Hunt.Step while a device is being found or spoken to.
const StepInterval = wire.StepInterval

const (
	// listenFor outlasts the pause between the reports of a 1 Hz device.
	listenFor = 1200 * time.Millisecond
	// answerWithin is the time that a device has to answer a probe.
	answerWithin = 250 * time.Millisecond
	// returnWithin is the time that the last connection's device has to itself, if the line carries no noise.
	returnWithin = 5 * time.Second
	// askEvery and askTimes pace the question of whether a device speaks a better protocol too.
	askEvery = time.Second
	askTimes = 3
	// noiseEnough is more bytes than any binary protocol needs to be recognised, wherever it is joined.
	noiseEnough = 8 << 10
)

// Action is what a link must do next.
type Action struct {
	// Baud, unless zero, is a new speed. The stream breaks there.
	Baud int
	// Send goes out in one write.
	Send []byte
}

// Hunt finds a link's speed and protocol, and then runs that protocol's handshake. At each speed it listens first,
// and sends nothing into noise. It lasts across reconnections and tries first what worked last.
// Like a driver it reads no clock and does no I/O.
type Hunt struct {
	drivers []wire.Driver
	// named is the configured driver, or nil for auto.
	named *wire.Driver
	// bauds are the speeds to try, with the last good one first.
	bauds []int
	last  *wire.Driver
	// tried counts the speeds given up on this connection.
	tried int
	// stirred is set once anything has been heard at one of them.
	stirred bool
	try     *attempt
}

// NewHunt prepares a hunt for driver, which may be "auto". A baud of 0 tries all of the driver's speeds.
func NewHunt(driver Driver, baud int) *Hunt {
	h := &Hunt{drivers: driver.rivals, bauds: slices.Clone(driver.protocol.Bauds)}
	if driver.Name != auto.Name {
		h.named = &driver.protocol
	}
	if baud != 0 {
		h.bauds = []int{baud}
	}
	h.Open()
	return h
}

// Open begins a connection and returns the speed to open it at.
func (h *Hunt) Open() (baud int) {
	h.tried, h.stirred = 0, false
	h.begin(0, h.bauds[0])
	if h.named == nil && h.last != nil {
		h.try.speakAs(h.last)
	}
	return h.try.baud
}

// Found returns the protocol that is heard on this connection, which need not be the configured one, and its speed.
func (h *Hunt) Found() (driver Driver, baud int, ok bool) {
	if h.try.found == nil {
		return Driver{}, 0, false
	}
	return describe(*h.try.found), h.try.baud, true
}

// Silence is how long the link may stay quiet before it is reopened.
func (h *Hunt) Silence() time.Duration {
	switch {
	case h.named != nil:
		return h.named.Silence
	case h.try.found != nil:
		return h.try.found.Silence
	}
	return auto.Silence
}

// Step takes the time since Open and the bytes just read. Call it after every read and every StepInterval.
func (h *Hunt) Step(elapsed time.Duration, received []byte) Action {
	if h.named != nil && len(h.bauds) == 1 && h.try.found == h.named {
		// Nothing is left to decide, so a busy stream need not be decoded twice.
		return Action{Send: h.try.converse(elapsed, received)}
	}
	if heard := h.try.hear(elapsed, received); heard != nil {
		h.adopt(heard)
	}
	send := h.try.converse(elapsed, received)
	if h.try.found == nil && len(h.bauds) > 1 && h.try.noisy() {
		send = nil
	}
	switch {
	case len(send) > 0:
	case h.try.found != nil && elapsed-h.try.understood > h.Silence():
		return h.moveOn(elapsed)
	case h.try.found != nil:
		send = h.askForBetter(elapsed)
	default:
		return h.search(elapsed)
	}
	return Action{Send: send}
}

func (h *Hunt) begin(now time.Duration, baud int) {
	h.try = newAttempt(h.drivers, baud, now)
	if h.named != nil {
		h.try.speakAs(h.named)
	}
}

func (h *Hunt) adopt(driver *wire.Driver) {
	if h.named != nil && related(h.named, driver) {
		driver = h.named
	}
	h.try.found, h.try.asked, h.last, h.tried = driver, 0, driver, 0
	rest := slices.DeleteFunc(h.bauds, func(baud int) bool { return baud == h.try.baud })
	h.bauds = slices.Insert(rest, 0, h.try.baud)
	if h.named == nil {
		h.try.speakAs(driver)
	}
}

// related reports whether one device could be heard as either driver.
func related(a, b *wire.Driver) bool {
	return a.Name == b.Name || slices.Contains(a.Supersedes, b.Name) || slices.Contains(b.Supersedes, a.Name)
}

// search listens, then probes, then moves on.
func (h *Hunt) search(now time.Duration) Action {
	try := h.try
	switch age := now - try.began; {
	case try.noisy() && (age >= listenFor || try.heard > noiseEnough):
		return h.moveOn(now)
	case age < listenFor, now < try.nextAsk:
		return Action{}
	case h.last != nil && h.tried == 0 && now < returnWithin:
		return Action{}
	}
	if probes := h.probes(); try.asked < len(probes) {
		try.asked, try.nextAsk = try.asked+1, now+answerWithin
		try.probed = true
		try.speakAs(nil) // a dialogue that has got nowhere would talk over the probes
		return Action{Send: probes[try.asked-1]}
	}
	return h.moveOn(now)
}

// probes lists the questions for devices that are silent until asked. Most are put twice,
// since a sleeping device loses the first and one probe can spoil the next one's line.
func (h *Hunt) probes() (asks [][]byte) {
	if h.named != nil {
		return nil
	}
	var last [][]byte
	for _, driver := range h.drivers {
		switch {
		case len(driver.Probe.Answers) == 0 || len(h.bauds) > 1 && !slices.Contains(driver.Bauds, h.try.baud):
		case driver.Probe.Once:
			last = append(last, driver.Probe.Ask)
		default:
			asks = append(asks, driver.Probe.Ask)
		}
	}
	return slices.Concat(asks, asks, last)
}

// askForBetter asks a device that was heard in one protocol whether it speaks one that supersedes it.
func (h *Hunt) askForBetter(now time.Duration) (send []byte) {
	try := h.try
	if h.named != nil || try.asked >= askTimes || now < try.nextAsk {
		return nil
	}
	try.asked, try.nextAsk = try.asked+1, now+askEvery
	for _, driver := range h.drivers {
		if slices.Contains(driver.Supersedes, try.found.Name) {
			send = append(send, driver.Probe.Ask...)
		}
	}
	return send
}

func (h *Hunt) moveOn(now time.Duration) Action {
	previous := h.try
	switch {
	case len(h.bauds) == 1:
		// A frame may be half read, so the detector stays. So does a named driver's dialogue.
		previous.restart(now)
		return Action{}
	case previous.found == nil && previous.readable():
		// Text in no known protocol, such as a board's start-up messages, shows that the speed is right.
		previous.restart(now)
		return Action{}
	}
	if previous.heard > 0 && !h.stirred && h.tried%len(h.bauds) != 0 {
		// The device has only now begun to send, so the likeliest speeds have not had their chance.
		h.tried = len(h.bauds)
	} else {
		h.tried++
	}
	h.stirred = h.stirred || previous.heard > 0
	h.begin(now, h.bauds[h.tried%len(h.bauds)])
	return Action{Baud: h.try.baud}
}
