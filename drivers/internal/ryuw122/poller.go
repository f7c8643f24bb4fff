package ryuw122

import (
	"slices"
	"strings"
	"time"

	"skewd/internal/shared/wire"
)

const (
	// listenFor lets a sketch that polls for itself show that it does.
	listenFor = 1100 * time.Millisecond
	// yieldFor is how long such a sketch is left alone after each of its replies.
	yieldFor     = 10 * time.Second
	answerWithin = 200 * time.Millisecond
	// A peer that has missed so many polls in a row is asked only every so many rounds, since each miss takes answerWithin.
	absentAfter, absentEvery = 3, 8
)

type phase uint8

const (
	listening phase = iota
	askingMode
	polling
)

// poller puts the module in its asking mode, unless it is in it, and then asks each peer in turn.
type poller struct {
	peers  []string
	missed []int
	lines  *wire.Lines

	phase phase
	due   time.Duration
	// turn counts the peers' turns, and asked is the one that was polled last.
	turn, asked int
	heard       heard
}

// heard is what the lines of one step showed.
type heard struct{ reply, asking, reset bool }

func newPoller(peers []string) *poller {
	// What is no address could end the command and start another.
	peers = slices.DeleteFunc(slices.Clone(peers), func(peer string) bool {
		return peer == "" || len(peer) > maxAddress || strings.ContainsFunc(peer, func(r rune) bool { return r <= ' ' || r > '~' || r == ',' })
	})
	p := &poller{peers: peers, missed: make([]int, len(peers)), due: listenFor}
	p.lines = wire.NewLines(func(line []byte, _ wire.Emit) bool {
		p.heard.reply = p.heard.reply || wire.ContainsAny(line, reply)
		p.heard.asking = p.heard.asking || wire.ContainsAny(line, "+MODE=1")
		p.heard.reset = p.heard.reset || wire.ContainsAny(line, "+READY")
		return false
	})
	return p
}

func (p *poller) Step(now time.Duration, received []byte) []byte {
	p.heard = heard{}
	p.lines.Decode(received, wire.Discard)
	due := now >= p.due
	switch {
	case len(p.peers) == 0:
	case p.phase == listening && p.heard.reply:
		p.due = now + yieldFor
	case p.phase == listening && due, p.phase == polling && p.heard.reset:
		p.phase, p.due = askingMode, now+answerWithin
		return []byte("AT+MODE?\r\n")
	case p.phase == askingMode && p.heard.asking:
		return p.poll(now)
	case p.phase == askingMode && due: // the mode is kept in flash, so it is set only when it must be
		p.phase, p.due = polling, now+answerWithin
		return []byte("AT+MODE=1\r\n")
	case p.phase == polling && p.heard.reply:
		p.missed[p.asked] = 0
		return p.poll(now)
	case p.phase == polling && due:
		p.missed[p.asked]++
		return p.poll(now)
	}
	return nil
}

func (p *poller) poll(now time.Duration) []byte {
	for waits := true; waits; p.turn++ {
		p.asked = p.turn % len(p.peers)
		waits = p.missed[p.asked] >= absentAfter && (p.turn/len(p.peers)+p.asked)%absentEvery != 0
	}
	p.phase, p.due = polling, now+answerWithin
	return []byte("AT+ANCHOR_SEND=" + p.peers[p.asked] + ",1,R\r\n")
}
