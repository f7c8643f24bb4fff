package textfile

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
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
	// coarse says that the stamps are whole seconds.
	coarse bool
	// The first ready lines of queue have their final times.
	queue []loggedLine
	ready int
	err   error
}

type loggedLine struct {
	text    []byte
	at      obs.Time
	stamped bool
}

// maxLinesASecond bounds the lines that wait for the end of their second.
const maxLinesASecond = 2000

// NewTerminalLog reports whether head, the first bytes of r, has a PuTTY header or a time stamp before most lines.
// If not, it has read nothing from r.
func NewTerminalLog(head []byte, r io.Reader) (*TerminalLog, bool) {
	var total, bracketed, bare int
	var putty bool
	log := &TerminalLog{coarse: true}
	hasStamp := func(pattern *regexp.Regexp, line []byte) bool {
		_, at, ok := (&TerminalLog{stamp: pattern}).cutStamp(line)
		log.coarse = log.coarse && at%obs.Time(time.Second) == 0
		return ok
	}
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

// Next returns the device's next line, ending in CRLF, or io.EOF.
func (t *TerminalLog) Next() (line []byte, at obs.Time, stamped bool, err error) {
	if t.ready == 0 {
		t.readAhead()
	}
	if t.ready == 0 {
		return nil, 0, false, t.err
	}
	next := t.queue[0]
	t.queue, t.ready = t.queue[1:], t.ready-1
	return next.text, next.at, next.stamped, nil
}

// readAhead readies one line or, where stamps are whole seconds, spreads the lines of one second over it.
func (t *TerminalLog) readAhead() {
	if len(t.queue) == 0 && !t.readLine() {
		return
	}
	first := t.queue[0]
	for t.ready = 1; t.coarse && first.stamped && t.ready < maxLinesASecond && t.readLine(); t.ready++ {
		if next := t.queue[t.ready]; next.stamped && next.at != first.at {
			break
		}
	}
	for i := range t.ready {
		t.queue[i].at = first.at.Add(time.Second * time.Duration(i) / time.Duration(t.ready))
	}
}

func (t *TerminalLog) readLine() bool {
	for t.err == nil {
		var line Line
		if line, t.err = t.lines.Next(); t.err == nil && !puttyHeader.Match(line.Text) {
			text, at, stamped := t.cutStamp(line.Text)
			t.queue = append(t.queue, loggedLine{slices.Concat(text[:min(len(text), wire.MaxLine+1)], []byte("\r\n")), at, stamped})
			return true
		}
	}
	return false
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
