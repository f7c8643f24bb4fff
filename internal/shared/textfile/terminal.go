package textfile

import (
	"errors"
	"io"
	"strconv"
	"strings"
	"time"

	"skewd/internal/shared/lazy"
	"skewd/positioning/obs"
)

var seconds = lazy.Regexp(`^\d{1,10}[.,]\d+$`)

// TerminalLog reads what a terminal program or a logger saved of a device's output, without the program's additions.
type TerminalLog struct {
	lines    *Lines
	wrapping Wrapping
	clock    Clock
	// continued says that the next line is more of one that was too long.
	continued bool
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

// maxStamp is the longest stamp, with what goes around it, in bytes.
const maxStamp = 200

// maxLinesASecond bounds the lines that wait for the end of their second.
const maxLinesASecond = 2000

// NewTerminalLog starts reading r.
func NewTerminalLog(w Wrapping, r io.Reader) *TerminalLog {
	lines := NewLines(r)
	lines.inPieces = true
	return &TerminalLog{lines: lines, wrapping: w}
}

// Next returns the device's bytes on the log's next line, or io.EOF.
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
	for t.ready = 1; t.wrapping.coarse && first.stamped && t.ready < maxLinesASecond && !t.continued && t.readLine(); t.ready++ {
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
		if line, t.err = t.lines.Next(); t.err == nil && !puttyHeader().Match(line.Text) {
			next := loggedLine{text: line.Text}
			if !t.continued {
				if next.text, next.at, next.stamped = t.cutStamp(line.Text); next.stamped || t.wrapping.stamp == nil {
					next.text = t.wrapping.cutWords(next.text)
				}
			}
			next.text = t.wrapping.notation.appendBytes(nil, next.text)
			if t.continued = line.TooLong; t.wrapping.notation.endsLines && !t.continued {
				next.text = append(next.text, "\r\n"...)
			}
			t.queue = append(t.queue, next)
			return true
		}
	}
	return false
}

func (t *TerminalLog) cutStamp(line []byte) (rest []byte, at obs.Time, ok bool) {
	if t.wrapping.stamp == nil {
		return line, 0, false
	}
	m := t.wrapping.stamp.FindSubmatch(line[:min(len(line), maxStamp)])
	if m == nil {
		return line, 0, false
	}
	stamp, rest := string(m[2]), line[len(m[0]):]
	if len(m[1]) > 0 {
		if since, ok := sinceMidnight(stamp); ok {
			return rest, t.clock.onDay(whole(string(m[1])), since), true
		}
	}
	if seconds().MatchString(stamp) {
		value, err := strconv.ParseFloat(strings.Replace(stamp, ",", ".", 1), 64)
		return rest, obs.FromSeconds(value), err == nil && value < 9e9
	}
	at, err := t.clock.Parse(stamp)
	if errors.Is(err, ErrAmbiguousDate) { // the time of day still spaces the lines rightly
		at, err = t.clock.Parse(stamp[len(datePattern().FindString(stamp)):])
	}
	if err != nil {
		return line, 0, false
	}
	return rest, at, true
}
