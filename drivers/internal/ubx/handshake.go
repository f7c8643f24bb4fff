package ubx

import (
	"encoding/binary"
	"time"

	"skewd/internal/shared/gnssframe"
	"skewd/internal/shared/wire"
)

const (
	// listenTime is a whole number of epochs at the usual rates, so that it measures the traffic fairly.
	listenTime = 2 * time.Second
	// answerTime is the second that a receiver may take, and a little for the queue on its port.
	answerTime = 1200 * time.Millisecond
	// patientTime is for a receiver that is known to answer: on a full port an answer queues for seconds.
	patientTime = 6 * time.Second
	// watchTime is how often a configured receiver's output is checked.
	watchTime = 10 * time.Second
	// maxUnanswered commands in a row show that the receiver is no u-blox, or cannot hear us.
	maxUnanswered = 4
	// maxOverflows in one watchTime show that the link is too slow for what was switched on.
	maxOverflows = 2
)

type phase uint8

const (
	starting phase = iota
	listening
	askingPort
	configuring
	watching
	// givenUp leaves the receiver to its own output for the rest of the connection.
	givenUp
)

type answer uint8

const (
	unanswered answer = iota
	accepted
	refused
)

// handshake listens, asks which port it is on, and then switches on what is missing and fits the link.
// An acknowledgement names only the type of command, so one is in flight at a time.
// Afterwards it watches for an overflowing link, and for a reset, which loses the settings.
type handshake struct {
	scanner gnssframe.Scanner
	phase   phase
	since   time.Duration // when the phase began, or the last command was sent

	heard traffic
	// before is what was heard before anything was sent.
	before traffic
	port   port

	queue   []setting // its first is in flight while configuring
	awaited uint16    // the type of the command in flight
	answer  answer
	misses  int
	dialect dialect
	// The dialects are tried in turn until one is settled by an acceptance, or there have been as many refusals.
	settled  bool
	refusals dialect

	// What this handshake has switched on or off.
	gavePVT, gaveRaw, trimmed bool
}

func (h *handshake) Step(elapsed time.Duration, received []byte) []byte {
	if h.phase == givenUp {
		return nil
	}
	h.heard.bytes += len(received)
	h.scanner.Scan(received, h.hear, wire.Discard)
	waited := elapsed - h.since
	var send []byte
	switch {
	case h.phase == starting: // bytes handed over now may span any time, so they are not measured
		h.phase = listening
	case h.phase == listening && waited >= listenTime:
		send = h.afterListening()
	case h.phase == askingPort && (h.answer != unanswered || waited >= answerTime):
		send = h.afterPort()
	case h.phase == configuring && (h.answer != unanswered || waited >= patientTime || waited >= answerTime && !h.settled):
		send = h.afterCommand()
	case h.phase == watching && waited >= watchTime:
		send = h.afterWatching()
	default:
		return nil
	}
	h.since, h.heard, h.answer = elapsed, traffic{}, unanswered
	return send
}

func (h *handshake) hear(frame gnssframe.Frame, _ wire.Emit) {
	h.heard.count(frame)
	if frame.Protocol != gnssframe.UBX {
		return
	}
	switch isAnswer := len(frame.Payload) == 2 && binary.BigEndian.Uint16(frame.Payload) == h.awaited; {
	case frame.Type == cfgPRT && h.phase == askingPort:
		h.port, h.answer = parsePort(frame.Payload), accepted
	case frame.Type == ackACK && isAnswer:
		h.answer = accepted
	case frame.Type == ackNAK && isAnswer:
		h.answer = refused
	}
}

func (h *handshake) afterListening() []byte {
	h.before = h.heard
	switch {
	case h.heard.onlyRTCM():
		return nil
	case h.heard.rawx > 0 && h.heard.sfrbx > 0 && h.heard.pvt > 0:
		h.phase = watching
		return nil
	}
	h.phase, h.awaited = askingPort, cfgPRT
	return gnssframe.AppendUBX(nil, cfgPRT, nil)
}

// afterPort plans the settings. NAV-PVT comes first: every model has it, so it finds the dialect.
func (h *handshake) afterPort() []byte {
	h.dialect = keyed
	if h.port.id == 0 {
		h.dialect = legacy
	}
	h.queue = []setting{{outputPVT, true}}
	if _, fitsTrimmed := h.before.roomForRaw(h.port, listenTime); fitsTrimmed {
		h.queue = append(h.queue, setting{outputRAWX, true}, setting{outputSFRBX, true})
	}
	return h.sendNext()
}

func (h *handshake) afterCommand() []byte {
	if h.answer == unanswered {
		if h.misses++; h.misses == maxUnanswered {
			h.phase = givenUp
			return nil
		}
	} else {
		h.misses = 0
	}
	switch {
	case h.answer == accepted:
		h.settled = true
		h.afterAcceptance()
	case h.answer == refused && (h.settled || h.refusals == dialects-1):
		h.queue = nil // the rest is no use without it; the receiver's own fix is still read
	case !h.settled:
		if h.dialect = h.dialect.next(); h.answer == refused {
			h.refusals++
		}
	}
	return h.sendNext()
}

func (h *handshake) afterAcceptance() {
	done := h.queue[0]
	h.queue = h.queue[1:]
	switch done {
	case setting{outputPVT, true}:
		h.gavePVT = true
	case setting{outputRAWX, true}:
		h.gaveRaw = h.before.rawx == 0
		if fits, _ := h.before.roomForRaw(h.port, listenTime); !fits {
			h.trim()
		}
	}
}

// trim queues switching off the spare sentences.
func (h *handshake) trim() {
	h.trimmed = true
	for _, sentence := range spareSentences {
		h.queue = append(h.queue, setting{sentence, false})
	}
}

func (h *handshake) afterWatching() []byte {
	overflowing := h.gaveRaw && h.port.id != usb && h.heard.overflows >= maxOverflows
	switch {
	case overflowing && !h.trimmed:
		h.trim()
	case overflowing:
		h.gaveRaw = false
		h.queue = []setting{{outputRAWX, false}, {outputSFRBX, false}}
	case h.heard.pvt == 0 && (h.gavePVT || h.before.pvt > 0), h.heard.rawx == 0 && (h.gaveRaw || h.before.rawx > 0):
		*h = handshake{scanner: h.scanner}
		return nil
	}
	return h.sendNext()
}

func (h *handshake) sendNext() []byte {
	if len(h.queue) == 0 {
		h.phase = watching
		return nil
	}
	h.phase, h.awaited = configuring, h.dialect.message()
	return h.dialect.command(h.queue[0], h.port)
}
