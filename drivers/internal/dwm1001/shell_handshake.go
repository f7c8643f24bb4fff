package dwm1001

import (
	"time"

	"skewd/internal/shared/wire"
)

const (
	askInfo    = "si\r"
	enterShell = "\r\r"
	toggle     = "lec\r"
	// tlvRefusal is how the TLV mode answers text.
	tlvRefusal = "\x40\x01\x01"
)

const (
	listenFor    = 700 * time.Millisecond
	answerWithin = 400 * time.Millisecond
	bannerWithin = 1500 * time.Millisecond
	// resumeWithin is the time that a stream left on before "quit" has to show itself on re-entry.
	resumeWithin = 250 * time.Millisecond
	// toggleNoSooner lets a stream of 1 Hz show itself.
	toggleNoSooner = 1300 * time.Millisecond
	// commandGap lets the shell finish one command before the next.
	commandGap = 100 * time.Millisecond
	// checkAfter is the silence after which the module is asked whether it has rebooted out of the shell.
	checkAfter = 2 * time.Second
	// usualRestPeriod stands in for a resting tag's period until "si" has given it.
	usualRestPeriod = 10 * time.Second
)

type shellPhase uint8

const (
	listening shellPhase = iota // for data, until the deadline
	asking                      // "si" is out; its answer shows the mode
	entering                    // two CRs are out
	settling                    // in the shell; the stream may yet show itself
	toggled                     // "lec" is out and "si" must follow
)

// shellHandshake switches the stream on. "lec" is a toggle that cannot be read and outlives the connection,
// and an empty line repeats the last command. So it is sent only after a silence, and never left as the last command.
type shellHandshake struct {
	phase    shellPhase
	deadline time.Duration
	watch    wire.Watch
	lines    *wire.Lines
	// quietSince is when data last came or "lec" last went.
	quietSince time.Duration
	// streamed says that data has come since the shell was entered, and toggles counts "lec" since either.
	streamed   bool
	toggles    int
	restPeriod time.Duration
}

func newShellHandshake() *shellHandshake {
	h := &shellHandshake{deadline: listenFor, restPeriod: usualRestPeriod}
	h.lines = wire.NewLines(h.readLine)
	return h
}

// readLine reports whether line shows the stream to be on.
func (h *shellHandshake) readLine(line []byte, _ wire.Emit) bool {
	if c, found := wire.CursorAfter(line, "upd_rate_stat="); found {
		// The unit is 100 ms, and a minute is the most that the module accepts.
		if steps := c.Uint(); c.Accept(" ") && steps <= 600 {
			h.restPeriod = time.Duration(steps) * 100 * time.Millisecond
		}
	}
	data, _ := parseData(line)
	return data.form != noData
}

func (h *shellHandshake) Step(now time.Duration, received []byte) []byte {
	before := h.lines.Recognised()
	h.lines.Decode(received, wire.Discard)
	h.watch.Add(received)
	if h.lines.Recognised() != before && h.phase != toggled {
		h.quietSince, h.streamed, h.toggles = now, true, 0
		return h.enter(listening, now+checkAfter, "")
	}
	due := now >= h.deadline
	switch h.phase {
	case listening:
		if due {
			return h.enter(asking, now+answerWithin, askInfo)
		}
	case asking:
		return h.awaitMode(now, due)
	case entering:
		if h.watch.Saw(prompts...) {
			return h.enter(settling, now+resumeWithin, askInfo)
		} else if due {
			return h.enter(asking, now+answerWithin, askInfo)
		}
	case settling:
		if due {
			h.quietSince, h.toggles = now, h.toggles+1
			return h.enter(toggled, now+commandGap, toggle)
		}
	case toggled:
		if due {
			return h.enter(listening, now+checkAfter, askInfo)
		}
	}
	return nil
}

func (h *shellHandshake) awaitMode(now time.Duration, due bool) []byte {
	switch {
	case h.watch.Saw(prompts...):
		if !h.streamed && h.toggles == 0 {
			return h.enter(settling, max(now+commandGap, toggleNoSooner), "")
		}
		if now-h.quietSince > h.patience() {
			return h.enter(settling, now+commandGap, "")
		}
		return h.enter(listening, now+checkAfter, "")
	case h.watch.Saw(tlvRefusal):
		h.streamed, h.toggles = false, 0
		return h.enter(entering, now+bannerWithin, enterShell)
	case due:
		// Were it in the shell after all, two empty lines would leave any toggle as it was.
		return h.enter(entering, now+bannerWithin, enterShell)
	}
	return nil
}

// patience is the silence after which "lec" is sent again. A tag at rest, or out of its anchors' reach, is as silent
// as a stream that is off. One that has streamed is most likely still on, so the other setting is tried
// briefly at first and then ever more rarely.
func (h *shellHandshake) patience() time.Duration {
	rest := h.restPeriod + checkAfter
	switch {
	case !h.streamed:
		return rest
	case h.toggles == 1:
		return toggleNoSooner
	case h.toggles%2 == 1:
		return rest
	}
	return rest << min(h.toggles, 4)
}

func (h *shellHandshake) enter(phase shellPhase, deadline time.Duration, send string) []byte {
	h.phase, h.deadline = phase, deadline
	h.watch.Clear()
	if send == "" {
		return nil
	}
	return []byte(send)
}
