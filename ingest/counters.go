package ingest

import (
	"math"
	"time"

	"skewd/positioning/obs"
)

// steps returns how far a wrapping counter moved, and false if it more likely went backwards.
func steps(from, to obs.Counter) (uint64, bool) {
	if from.Modulus != to.Modulus || to.Value >= to.Modulus {
		return 0, false
	}
	moved := to.Value - from.Value
	if to.Value < from.Value {
		moved += to.Modulus
	}
	return moved, moved <= to.Modulus/2
}

// maxUptimeLead is how far a device's uptime may outrun the time that passed before it counts as a jump.
const maxUptimeLead = time.Hour

// unwrapper turns a wrapping uptime into a time that only grows.
type unwrapper struct {
	last obs.Counter
	at   obs.Time
}

// advance returns the device's time, and false after a reboot or a silence that may hide a wrap.
func (u *unwrapper) advance(now obs.Counter, unit, elapsed time.Duration) (obs.Time, bool) {
	moved, forward := steps(u.last, now)
	u.last = now
	seconds, wrap := float64(moved)*unit.Seconds(), float64(now.Modulus)*unit.Seconds()
	if !forward || elapsed.Seconds() > wrap/2 || seconds > (elapsed+maxUptimeLead).Seconds() {
		return u.at, false
	}
	u.at = u.at.Add(time.Duration(moved) * unit)
	return u.at, true
}

const (
	// A round's period is trusted once it has been measured over this many rounds and this long.
	paceRounds = 8
	paceSpan   = 2 * time.Second
	// paceSlack is how far rounds may stray from their measured pace before the pace is taken to have changed.
	paceSlack = 500 * time.Millisecond
	// strayMemory is the share of the straying so far that each round carries on, so that small steps add up.
	strayMemory = 0.97
	// paceMemory is the longest that the pace is averaged over, so that a slight change is followed too.
	paceMemory = time.Minute
)

// pacer makes a time out of a round counter, by measuring how long a round takes.
type pacer struct {
	last   obs.Counter
	at     obs.Time
	rounds float64
	// strayed is how much later than their pace recent rounds have come, in s.
	strayed float64
	// first and latest are the arrivals that bound the rounds counted.
	first, latest obs.Time
}

// advance returns the device's time, and false while the pace is unknown.
func (p *pacer) advance(now obs.Counter, arrival obs.Time) (obs.Time, bool) {
	moved, forward := steps(p.last, now)
	p.last = now
	span := p.latest.Sub(p.first)
	known := p.rounds >= paceRounds && span >= paceSpan
	var expected float64 // s
	if known {
		expected = span.Seconds() * float64(moved) / p.rounds
		p.strayed = strayMemory*p.strayed + arrival.Sub(p.latest).Seconds() - expected
		forward = forward && math.Abs(p.strayed) < paceSlack.Seconds()
	}
	p.latest = arrival
	if !forward {
		p.first, p.rounds, p.strayed = arrival, 0, 0
		return p.at, false
	}
	if span > paceMemory && p.rounds >= 2*paceRounds {
		p.first, p.rounds = p.first.Add(span/2), p.rounds/2
	}
	p.rounds += float64(moved)
	p.at = p.at.Add(time.Duration(expected * float64(time.Second)))
	return p.at, known
}
