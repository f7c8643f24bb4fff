package drivers

import (
	"time"

	"skewd/internal/shared/wire"
)

// backlogSize is how much of what was heard is kept for a handshake that starts later.
const backlogSize = 2048

// attempt is the part of a hunt that is spent at one speed.
type attempt struct {
	baud     int
	detector *detector
	backlog  []byte
	// opened is when the speed was set, and began when the present round of listening and probing did.
	opened, began time.Duration
	// heard counts this round's bytes, unprintable those that are not text, and lines the line ends.
	heard, unprintable, lines int

	probed  bool
	asked   int
	nextAsk time.Duration

	found *wire.Driver
	// understood is when the last message was recognised.
	understood time.Duration

	speaker   string
	handshake wire.Handshake
	// briefed is set once the handshake has been shown the backlog.
	briefed bool
}

func newAttempt(drivers []wire.Driver, baud int, now time.Duration) *attempt {
	return &attempt{baud: baud, detector: newDetector(drivers), opened: now, began: now}
}

// restart begins another round at the same speed.
func (a *attempt) restart(now time.Duration) {
	a.began, a.heard, a.unprintable, a.lines, a.asked = now, 0, 0, 0, 0
	a.found, a.probed = nil, false
}

// hear returns the driver that received shows the device to have, if that is news.
func (a *attempt) hear(now time.Duration, received []byte) *wire.Driver {
	if len(received) == 0 {
		return nil
	}
	a.backlog = append(a.backlog[max(0, len(a.backlog)-backlogSize):], received...)
	before := a.detector.Recognised()
	a.detector.Decode(received, wire.Discard)
	if driver, ok := a.detector.Detected(); ok && a.detector.Recognised() != before {
		a.understood = now
		if a.found == nil || a.found.Name != driver.Name {
			return &driver
		}
	}
	if a.found != nil {
		return nil
	}
	a.tally(received)
	for _, driver := range a.detector.drivers {
		if (a.probed || a.speaker == driver.Name) && wire.ContainsAny(a.backlog, driver.Probe.Answers...) {
			a.understood = now
			return &driver
		}
	}
	return nil
}

func (a *attempt) tally(received []byte) {
	a.heard += len(received)
	for _, b := range received {
		switch {
		case b == '\n':
			a.lines++
		case b > '~' || b < ' ' && b != '\r' && b != '\t':
			a.unprintable++
		}
	}
}

// noisy reports whether the line looks as it does at the wrong speed. Plugging in alone can cause a few odd bytes.
func (a *attempt) noisy() bool { return a.unprintable > 8 && a.unprintable > a.heard/10 }

func (a *attempt) readable() bool { return a.lines > 0 && a.heard >= 20 && a.unprintable <= a.heard/50 }

// speakAs hands the dialogue to a driver, or to none.
func (a *attempt) speakAs(driver *wire.Driver) {
	if driver != nil && driver.Name == a.speaker {
		return
	}
	a.speaker, a.handshake, a.briefed = "", nil, false
	if driver != nil {
		a.speaker = driver.Name
		if driver.NewHandshake != nil {
			a.handshake = driver.NewHandshake()
		}
	}
}

// converse steps the handshake. One that joins late is told what was heard and for how long,
// so it need not listen all over again.
func (a *attempt) converse(now time.Duration, received []byte) []byte {
	if a.handshake == nil {
		return nil
	}
	if !a.briefed {
		received, a.briefed = a.backlog, true
	}
	return a.handshake.Step(now-a.opened, received)
}
