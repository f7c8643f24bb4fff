package ingest

import (
	"time"

	"skewd/positioning/obs"
)

// A link only ever delays a message, so the least delayed of a device's recent messages gives the offset
// between its clock and ours. The rest are then stamped by the device's own time, which undoes batching.
const (
	// The offset rises, to follow drift or a slower path, only after a window of messages that were all late.
	offsetWindow  = 3 * time.Second
	offsetSamples = 4
	// maxSlip is how far a device's time may fall behind ours in one window and still be of use.
	maxSlip = 200 * time.Millisecond
	// reorderSpan is how far a device's time may run backwards before that means a reboot or a stepped clock.
	reorderSpan = 2 * time.Second
	// A message dated up to maxOvertaken back is only late, if the sender's clock has advanced within stepAfter.
	maxOvertaken = time.Minute
	stepAfter    = time.Second
	// earliestDate, in 2001, tells a date from an uptime that is sent as one.
	earliestDate = obs.Time(1e9 * time.Second)
	// A synchronised gateway takes a receiver's UTC as it is, if it implies a delay within these bounds.
	minReceiverDelay = -50 * time.Millisecond
	maxReceiverDelay = 700 * time.Millisecond
)

// deviceClock maps one device's time onto the pipeline's clock.
type deviceClock struct {
	uptime   unwrapper
	sequence pacer

	started bool
	// offset is the pipeline's time less the device's.
	offset time.Duration
	// newest is by the device, and advanced is when it arrived.
	newest, advanced obs.Time
	heard            obs.Time
	// slipping says that the device's time stood still or ran slow in the last window.
	slipping bool
	// fine says that the device's UTC has shown a fraction of a second.
	fine bool
	// floor keeps stamps in order when the offset drops, as it does while a backlog drains.
	floor, floorAt obs.Time

	windowStart   obs.Time
	windowSamples int
	// firstDelay is that of the window's first message.
	firstDelay, leastDelay time.Duration
}

// reading is an observation's time by its device's clock. The zero value means that it has none.
type reading struct {
	clock *deviceClock
	at    obs.Time
	// trueUTC marks a GNSS receiver's time, which needs no offset if our own clock is right.
	trueUTC bool
}

func (c *deviceClock) read(said obs.DeviceClock, arrival obs.Time) reading {
	elapsed := arrival.Sub(c.heard)
	c.heard = arrival
	at, continuous := said.UTC, true
	switch {
	case said.UTC != 0:
	case said.Uptime.Modulus != 0:
		at, continuous = c.uptime.advance(said.Uptime, said.Unit, elapsed)
	default:
		at, continuous = c.sequence.advance(said.Sequence, arrival)
	}
	c.fine = c.fine || said.UTC%obs.Time(time.Second) != 0
	behind := c.newest.Sub(at)
	overtaken := said.UTC > earliestDate && behind < maxOvertaken && arrival.Sub(c.advanced) < stepAfter
	if !c.started || !continuous || (behind > reorderSpan && !overtaken) {
		c.started, c.offset, c.newest, c.windowSamples = true, arrival.Sub(at), at, 0
		c.floorAt = at
	}
	if at >= c.newest {
		c.newest, c.advanced = at, arrival
	}
	c.follow(arrival.Sub(at)-c.offset, arrival)
	if c.slipping {
		return reading{}
	}
	return reading{clock: c, at: at}
}

// follow moves the offset by what one message's delay shows.
func (c *deviceClock) follow(delay time.Duration, arrival obs.Time) {
	if delay < 0 {
		c.offset += delay
		delay = 0
	}
	// While the delay keeps falling, a backlog is draining, and the clock is not to blame.
	if c.windowSamples == 0 || delay <= c.leastDelay && delay > maxSlip && c.firstDelay-delay > maxSlip {
		c.windowStart, c.windowSamples, c.firstDelay, c.leastDelay = arrival, 0, delay, delay
	}
	c.windowSamples++
	c.leastDelay = min(c.leastDelay, delay)
	if c.windowSamples >= offsetSamples && arrival.Sub(c.windowStart) >= offsetWindow {
		c.offset += c.leastDelay
		c.windowSamples, c.slipping = 0, c.leastDelay > maxSlip
	}
}

// stamp returns when the observation was measured, by the pipeline's clock.
func (r reading) stamp(arrival obs.Time, wall WallClock) obs.Time {
	c := r.clock
	if c == nil {
		return arrival
	}
	offset := c.offset
	if delay := offset + wall.Offset; r.trueUTC && wall.Synchronised && delay >= minReceiverDelay && delay <= maxReceiverDelay {
		offset = -wall.Offset
	}
	stamp := min(r.at.Add(offset), arrival)
	if r.at >= c.floorAt {
		stamp = max(stamp, c.floor)
		c.floor, c.floorAt = stamp, r.at
	}
	return stamp
}
