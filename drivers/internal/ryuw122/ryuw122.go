// Package ryuw122 drives the Reyax RYUW122, which ranges to one peer each time that it is asked.
package ryuw122

import (
	"bytes"
	"time"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

const (
	reply = "+ANCHOR_RCV="
	// calibration answers a question that Reyax's LoRa modules, which share the other commands, do not know.
	calibration = "+CAL="
	maxAddress  = 8
)

// Driver reads the replies to a sketch's own polls. WithPeers makes it poll.
var Driver = withPeers(nil)

func withPeers(peers []string) wire.Driver {
	return wire.Driver{
		Name:   "ryuw122",
		Device: "Reyax RYUW122",
		Bauds:  []int{115200},
		Rate:   3,
		// An absent peer gives no reply.
		Silence: 2 * time.Minute,
		NewDecoder: func() wire.Decoder {
			return wire.NewRecords((&parser{polls: len(peers) > 0}).parse, wire.Openings(reply, "+OK"))
		},
		NewHandshake: func() wire.Handshake { return newPoller(peers) },
		Probe:        wire.Probe{Ask: []byte("AT+CAL?\r\n"), Answers: []string{calibration}, Once: true},
		WithPeers:    withPeers,
	}
}

type parser struct{ polls, explained bool }

func (p *parser) parse(line []byte, emit wire.Emit) bool {
	c, found := wire.CursorAfter(line, reply)
	switch {
	case found:
		one := readReply(&c)
		if !c.Done() {
			emit.Corrupt("damaged line")
			return false
		}
		emit(obs.Observation{Value: obs.Ranges{one}})
		return true
	case bytes.HasPrefix(line, []byte(calibration)):
		if !p.polls && !p.explained {
			p.explained = true
			emit(obs.Observation{Value: obs.Unused{Reason: "an RYUW122 ranges only to peers that it is given; set the source's driver to ryuw122 and list their addresses as anchors, or as its peers"}})
		}
		return true
	case !wire.HasAnyPrefix(line, "+", "AT") && !wire.IsBootText(line):
		emit.Corrupt("unrecognised line")
	}
	return false
}

// readReply reads "NODE0001,2,OK,386 cm,-78". The data may hold commas, so it is passed over by its length.
func readReply(c *wire.Cursor) (one obs.Range) {
	one.Anchor = string(bytes.TrimSpace(c.While(func(b byte) bool { return b != ',' && b >= ' ' && b <= '~' })))
	c.Require(one.Anchor != "" && len(one.Anchor) <= maxAddress)
	c.Expect(",")
	c.SkipBlanks()
	length := c.Uint()
	c.Expect(",")
	c.While(func(byte) bool { length--; return int64(length) >= 0 })
	c.Expect(",")
	c.SkipBlanks()
	one.Metres = c.Decimal(0) / 100
	c.SkipBlanks()
	if c.Expect("cm"); c.Accept(",") {
		c.SkipBlanks()
		one.Power = c.Decimal(0)
		c.SkipBlanks()
		c.Accept("dBm")
	}
	return one
}
