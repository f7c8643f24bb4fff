package dwm1001

import (
	"bytes"
	"slices"
	"time"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

// prompts are those of PANS and LEAPS. No line end follows one, so output continues on its line.
var prompts = []string{"dwm> ", "leaps> "}

// form is the layout of a line of data.
type form uint8

const (
	noData    form = iota
	lesRanges      // CD37[x,y,z]=range ...
	lecRanges      // DIST,n,AN0,... or POS,x,y,z,q,MEAS,n,AN0,...
	ownFix         // POS,x,y,z,q
	heardFix       // a listener's POS,0,TAG,... or 0) TAG[...]
)

// shell parses the lines of the text shell.
type shell struct {
	reporter
	// last and lastForm are the previous round, and sinceRanges counts the tag's own fixes after it.
	// With two of les, lec and lep switched on, each round comes twice and must count once.
	last        []reading
	lastForm    form
	sinceRanges int
	// clock is the uptime in the heading above a listener's fixes.
	clock obs.DeviceClock
}

func (s *shell) parse(line []byte, emit wire.Emit) bool {
	line, prompted := afterPrompt(line)
	data, ok := parseData(line)
	switch {
	case ok:
		s.use(data, emit)
		return true
	case data.form != noData:
		emit.Corrupt("damaged line")
	case s.readLog(line), isBanner(line):
		return true
	case !prompted && !isChatter(line):
		emit.Corrupt("unrecognised line")
	}
	return prompted
}

func (s *shell) use(data dataLine, emit wire.Emit) {
	switch data.form {
	case lesRanges, lecRanges:
		s.sinceRanges = 0
		if data.form != s.lastForm && s.lastForm != noData && slices.Equal(data.round, s.last) {
			return
		}
		s.last, s.lastForm = data.round, data.form
		s.report(data.round, emit)
	case ownFix:
		s.sinceRanges = min(s.sinceRanges+1, 2)
		if data.hasFix && (s.lastForm == noData || s.sinceRanges > 1) {
			emit(obs.Observation{Value: data.fix})
		}
	case heardFix:
		if data.hasFix {
			fix := obs.Observation{Tag: data.tag, Value: data.fix}
			if data.underHeading {
				fix.Clock = s.clock
			}
			emit(fix)
		}
	}
}

// readLog reads a line of the form "[000045.400 INF] text", which is also how a listener heads its fixes.
func (s *shell) readLog(line []byte) bool {
	c := wire.NewCursor(line)
	c.Expect("[")
	seconds := c.Uint()
	c.Expect(".")
	milliseconds := c.Uint()
	c.Expect(" ")
	c.Require(len(c.While(func(b byte) bool { return 'A' <= b && b <= 'Z' })) == 3)
	c.Expect("]")
	if c.Accept(" loc_data") {
		const modulus = 1e9 // six digits of seconds
		s.clock = obs.DeviceClock{
			Uptime: obs.Counter{Value: (seconds*1000 + milliseconds) % modulus, Modulus: modulus},
			Unit:   time.Millisecond,
		}
	}
	return c.OK()
}

func afterPrompt(line []byte) (rest []byte, prompted bool) {
	for _, prompt := range prompts {
		if c, found := wire.CursorAfter(line, prompt); found {
			return c.Rest(), true
		}
	}
	return line, false
}

func isBanner(line []byte) bool { return bytes.Contains(line, []byte("Real Time Location System")) }

// isChatter knows the rest of the banner, echoed commands and the TLV mode's answer to text.
func isChatter(line []byte) bool {
	line = bytes.Trim(line, " @\x00\x01")
	return slices.Contains([]string{"", "si", "les", "lec", "lep", "quit", "reset"}, string(line)) ||
		wire.HasAnyPrefix(line, "Copyright", "License", "Compiled", "Help", "Command not found")
}
