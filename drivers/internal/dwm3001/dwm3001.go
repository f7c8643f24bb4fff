// Package dwm3001 drives the Qorvo DWM3001CDK with the command-line firmware of either SDK.
package dwm3001

import (
	"bytes"
	"encoding/json"
	"time"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

// Driver reads the older SDK's JSON and the QM33 SDK's notifications. The address in either is the peer's.
var Driver = wire.Driver{
	Name:         "dwm3001",
	Device:       "Qorvo DWM3001CDK",
	Bauds:        []int{115200},
	Rate:         5,
	Silence:      30 * time.Second,
	NewDecoder:   func() wire.Decoder { return wire.NewRecords(new(parser).parse, boundary) },
	NewHandshake: func() wire.Handshake { return newHandshake() },
	Probe:        wire.Probe{Ask: []byte(askStatus), Answers: []string{statusOpening}},
}

const (
	blockOpening        = `{"Block"`
	notificationOpening = "SESSION_INFO_NTF: {"
	statusOpening       = `{"Info":`
	statusApp           = `"Current App":`
)

var boundary = wire.Openings(blockOpening, notificationOpening, "SESSION_STATUS_NTF", "RANGE_DIAGNOSTICS_NTF")

type parser struct {
	record *record
	// inDump is set within the list of parameters that a starting session prints.
	inDump bool
}

func (p *parser) parse(line []byte, emit wire.Emit) bool {
	if c, found := wire.CursorAfter(line, notificationOpening); found {
		// STOP can cut a record short.
		if p.record != nil {
			emit.Corrupt("record cut short")
		}
		p.record, p.inDump = openRecord(&c), false
		return p.continueRecord(&c, emit)
	}
	if at := bytes.LastIndex(line, []byte(blockOpening)); at >= 0 {
		return parseBlock(line[at:], emit)
	}
	line = bytes.TrimSpace(line)
	if p.record != nil && bytes.HasPrefix(line, []byte(measurementOpening)) {
		c := wire.NewCursor(line)
		return p.continueRecord(&c, emit)
	}
	if !p.isChatter(line) {
		emit.Corrupt("unrecognised line")
	}
	return wire.HasAnyPrefix(line, "SESSION_STATUS_NTF: {", `{"Session Stopped"`, statusApp)
}

func (p *parser) continueRecord(c *wire.Cursor, emit wire.Emit) bool {
	r := p.record
	complete := r.read(c)
	switch {
	case !c.Done():
		p.record = nil
		emit.Corrupt("damaged record")
		return false
	case complete:
		p.record = nil
		emit(round(r.block, r.ranges))
	}
	return true
}

func (p *parser) isChatter(line []byte) bool {
	if p.inDump || bytes.HasPrefix(line, []byte("FiRa Session Parameters")) {
		p.inDump = !bytes.HasPrefix(line, []byte("}"))
		return true
	}
	return len(line) == 0 || wire.HasAnyPrefix(line,
		"ok", "KO", "error", "STOP", "STAT", "INITF", "RESPF", "SAVE", "SETAPP", "DIAG", "si",
		"JS", `"`, "}", `{"Session Stopped"`, "SESSION_STATUS_NTF", "RANGE_DIAGNOSTICS_NTF", "[msg_id=")
}

// parseBlock reads one round in the older SDK's form.
func parseBlock(line []byte, emit wire.Emit) bool {
	var block struct {
		Block   uint64
		Results []struct {
			Addr, Status string
			Centimetres  *float64 `json:"D_cm"`
		}
	}
	ok := json.Unmarshal(line, &block) == nil && block.Results != nil && len(block.Results) <= obs.MaxRangesPerRound
	ranges := obs.Ranges{}
	for _, result := range block.Results {
		c := wire.NewCursor([]byte(result.Addr))
		readAddress(&c)
		if ok = ok && c.Done() && (result.Status != "Ok" || result.Centimetres != nil); ok && result.Status == "Ok" {
			ranges = append(ranges, obs.Range{Anchor: result.Addr, Metres: *result.Centimetres / 100})
		}
	}
	if !ok {
		emit.Corrupt("damaged line")
		return false
	}
	emit(round(block.Block, ranges))
	return true
}

func readAddress(c *wire.Cursor) string {
	c.Expect("0x")
	return "0x" + string(c.HexText(4, 4))
}

// round numbers a round by its block, which both ends agree on and which goes on counting through lost rounds.
func round(block uint64, ranges obs.Ranges) obs.Observation {
	const modulus = 1 << 32
	return obs.Observation{Clock: obs.DeviceClock{Sequence: obs.Counter{Value: block % modulus, Modulus: modulus}}, Value: ranges}
}
