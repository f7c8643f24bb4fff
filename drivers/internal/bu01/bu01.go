// Package bu01 drives the Ai-Thinker BU01 with its AT firmware, which the M5Stack UWB unit has too.
package bu01

import (
	"time"

	"skewd/drivers/internal/sketch"
	"skewd/internal/shared/wire"
)

var rangeLine = sketch.NewForm(`^an\d: *-?\d+\.\d+m *$`, "an{anchor}:{range}m", "")

// Driver reads a tag's ranges to anchors 0 to 3.
var Driver = func() wire.Driver {
	d := sketch.Driver("bu01", "Ai-Thinker BU01 or M5Stack UWB unit", wire.Openings("an0:", "an1:", "an2:", "an3:"), isChatter, rangeLine)
	d.NewHandshake = func() wire.Handshake { return &handshake{due: listenFor} }
	d.Probe = wire.Probe{Ask: []byte("AT+version?\r\n"), Answers: []string{"AIT-BU01"}, Once: true}
	return d
}()

func isChatter(line []byte) bool {
	return wire.HasAnyPrefix(line, "OK", "ERROR", "AT", "+", "AIT-", "hello", "init", "device:")
}

// start is what makes a tag range. The interval is how many ranges it averages for one line, and 5 is the least.
var start = []string{"AT+interval=5\r\n", "AT+switchdis=1\r\n"}

const (
	listenFor    = 1100 * time.Millisecond
	answerWithin = 200 * time.Millisecond
	// restartAfter is the silence after which the module is taken to have been reset.
	restartAfter = 3 * time.Second
)

// handshake starts a tag that is silent. Both commands can be repeated, and an anchor ignores them.
type handshake struct {
	watch wire.Watch
	due   time.Duration
	next  int
}

func (h *handshake) Step(now time.Duration, received []byte) []byte {
	if h.watch.Add(received); h.watch.Saw("an0:", "an1:", "an2:", "an3:") {
		h.watch.Clear()
		h.due, h.next = now+restartAfter, 0
	}
	if now < h.due {
		return nil
	}
	command := start[h.next]
	if h.due, h.next = now+answerWithin, (h.next+1)%len(start); h.next == 0 {
		h.due = now + restartAfter
	}
	return []byte(command)
}
