package dwm3001

import (
	"bytes"
	"time"

	"skewd/internal/shared/wire"
)

const (
	// askStatus asks twice, since whatever was sent before may spoil the first line. An empty line
	// would clear that too, but should the device be a DWM1001 it would repeat a command.
	askStatus = "STAT\r\nSTAT\r\n"
	stop      = "STOP\r\n"
	// Both start an initiator with address 0 that ranges to responders 1 to 8, with the firmware's default timing.
	// Nothing is saved.
	startQM33  = "INITF -MULTI -ADDR=0 -PADDR=[1,2,3,4,5,6,7,8]\r\n"
	startOlder = "INITF 4 2400 200 25 2 42 01:02:03:04:05:06:07:08 1 0 0 1 2 3 4 5 6 7 8\r\n"
)

const (
	// listenFor lets a session of 1 Hz show itself.
	listenFor    = 1100 * time.Millisecond
	answerWithin = 300 * time.Millisecond
	stopWithin   = 200 * time.Millisecond
	startWithin  = 1500 * time.Millisecond
	// checkAfter is the silence after which a session is taken to have ended.
	checkAfter = 3 * time.Second
)

type phase uint8

const (
	listening phase = iota
	asking
	stopping
	starting
)

// handshake starts a session on a board that has none. It leaves alone one that is ranging, and one that is
// a responder, which is silent only for want of an initiator.
type handshake struct {
	phase    phase
	deadline time.Duration
	lines    *wire.Lines
	// older says which SDK's start command to try. A refusal or silence changes it.
	older bool
	heard heard
}

// heard is what the lines of one step showed.
type heard struct{ block, notification, status, responder, refusal bool }

func newHandshake() *handshake {
	h := &handshake{deadline: listenFor}
	h.lines = wire.NewLines(h.readLine)
	return h
}

func (h *handshake) readLine(line []byte, _ wire.Emit) bool {
	switch {
	case bytes.Contains(line, []byte(blockOpening)):
		h.heard.block = true
	case bytes.Contains(line, []byte(notificationOpening)):
		h.heard.notification = true
	case bytes.Contains(line, []byte(statusApp)):
		h.heard.status, h.heard.responder = true, bytes.Contains(line, []byte(statusApp+`"RESPF"`))
	case wire.HasAnyPrefix(line, "KO", "error"):
		h.heard.refusal = true
	}
	return false
}

func (h *handshake) Step(now time.Duration, received []byte) []byte {
	h.heard = heard{}
	h.lines.Decode(received, wire.Discard)
	due := now >= h.deadline
	switch {
	case h.phase == stopping:
		if !due {
			return nil
		} else if h.older {
			return h.enter(starting, now+startWithin, startOlder)
		}
		return h.enter(starting, now+startWithin, startQM33)
	case h.phase == starting && h.heard.block && !h.older:
		// The older SDK has ignored options that it does not know, and is ranging to one responder only.
		h.older = true
		return h.enter(stopping, now+stopWithin, stop)
	case h.heard.block || h.heard.notification, h.heard.responder:
		h.older = h.heard.block
		return h.enter(listening, now+checkAfter, "")
	case h.phase == starting && (due || h.heard.refusal):
		h.older = !h.older
		return h.enter(stopping, now+stopWithin, stop)
	case h.phase == asking && (due || h.heard.status):
		return h.enter(stopping, now+stopWithin, stop)
	case due:
		return h.enter(asking, now+answerWithin, askStatus)
	}
	return nil
}

func (h *handshake) enter(next phase, deadline time.Duration, send string) []byte {
	h.phase, h.deadline = next, deadline
	if send == "" {
		return nil
	}
	return []byte(send)
}
