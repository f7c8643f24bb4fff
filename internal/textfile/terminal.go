package textfile

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"skewd/internal/obs"
)

var (
	puttyHeader = regexp.MustCompile(`^(=~)+= PuTTY log .*`)
	// A stamp in brackets is as minicom, Tera Term and grabserial write it; a bare one as ts, CoolTerm and the Arduino IDE do.
	bracketedStamp = regexp.MustCompile(`^\[\s*(?:[A-Z][a-z]{2} )?(?:[A-Z][a-z]{2} +\d{1,2} )?(\d[^\]]{2,40}?)(?: \d{4}| \d+\.\d+)?\]:?[ \t]?`)
	bareStamp      = regexp.MustCompile(`^(?:[A-Z][a-z]{2} +\d{1,2} )?((?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T ])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?(?: [AP]M)?(?:Z|[-+]\d\d:?\d\d)?|\d{10}\.\d+)` +
		`(?: ?->| ?>| -| \||:)?(?:[ \t]|$)`)
	seconds = regexp.MustCompile(`^\d{1,10}[.,]\d+$`)
)

// TerminalLog reads what a terminal program saved of a device's output, without the program's additions.
type TerminalLog struct {
	lines *Lines
	// stamp is nil for a log that has no times.
	stamp *regexp.Regexp
	clock Clock
	line  []byte
}

// NewTerminalLog reports whether head, the first bytes of r, has a PuTTY header or a time stamp before most lines.
// If not, it has read nothing from r.
func NewTerminalLog(head []byte, r io.Reader) (*TerminalLog, bool) {
	var total, bracketed, bare int
	var putty bool
	for lines := NewLines(bytes.NewReader(head)); total < 200; {
		line, err := lines.Next()
		if err != nil {
			break
		}
		switch {
		case len(line.Text) == 0:
			continue
		case puttyHeader.Match(line.Text):
			putty = true
			continue
		case hasStamp(bracketedStamp, line.Text):
			bracketed++
		case hasStamp(bareStamp, line.Text):
			bare++
		}
		total++
	}
	log := &TerminalLog{}
	switch {
	case 2*bracketed > total:
		log.stamp = bracketedStamp
	case 2*bare > total:
		log.stamp = bareStamp
	case !putty || bytes.Count(head, []byte{0}) > len(head)/50 && decoderFor(head) == nil:
		// Binary frames under a PuTTY header must not be cut into lines; their decoders skip the header.
		return nil, false
	}
	log.lines = NewLines(r)
	return log, true
}

func hasStamp(pattern *regexp.Regexp, line []byte) bool {
	_, _, ok := (&TerminalLog{stamp: pattern}).cutStamp(line)
	return ok
}

// Next returns the device's next line, ending in CRLF and valid until the next call, or io.EOF.
func (t *TerminalLog) Next() (line []byte, at obs.Time, stamped bool, err error) {
	for {
		next, err := t.lines.Next()
		if err != nil {
			return nil, 0, false, err
		}
		if puttyHeader.Match(next.Text) {
			continue
		}
		text, at, stamped := t.cutStamp(next.Text)
		t.line = append(append(t.line[:0], text...), "\r\n"...)
		return t.line, at, stamped, nil
	}
}

func (t *TerminalLog) cutStamp(line []byte) (rest []byte, at obs.Time, ok bool) {
	if t.stamp == nil {
		return line, 0, false
	}
	m := t.stamp.FindSubmatch(line)
	if m == nil {
		return line, 0, false
	}
	stamp, rest := string(m[1]), line[len(m[0]):]
	if seconds.MatchString(stamp) {
		value, err := strconv.ParseFloat(strings.Replace(stamp, ",", ".", 1), 64)
		return rest, obs.FromSeconds(value), err == nil && value < 9e9
	}
	at, err := t.clock.Parse(stamp)
	if errors.Is(err, ErrAmbiguousDate) { // the time of day still spaces the lines rightly
		at, err = t.clock.Parse(stamp[len(datePattern.FindString(stamp)):])
	}
	if err != nil {
		return line, 0, false
	}
	return rest, at, true
}
