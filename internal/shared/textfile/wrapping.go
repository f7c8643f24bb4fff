package textfile

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"time"

	"skewd/internal/shared/lazy"
	"skewd/positioning/obs"
)

const (
	// lead is what may come before a stamp: a syslog priority, a level as ROS and Python log it, a container's name or a weekday.
	lead = `^(?:<\d{1,3}>(?:1 )?|(?:\[\S+\] )?\[ ?[A-Z]{4,7}\] ?|[A-Z]{4,7}[ :]|\S+ +\| |[A-Z][a-z]{2} )??`
	// sender is the host and process that syslog and the journal put after it.
	sender = `(?:(?:[A-Z]{3,4} )?[\w.-]+ [^\s\[]+\[\d+\]: ?)?`

	// maxPrefixWords is the most words between a stamp and the device's output.
	maxPrefixWords = 8
	// trialLength is how much of a log each way to unwrap it is tried on, in bytes.
	trialLength = 24 << 10
)

var (
	puttyHeader = lazy.Regexp(`^(=~)+= PuTTY log .*`)
	// A stamp in brackets is as minicom, Tera Term and grabserial write it; a bare one as ts, CoolTerm and the Arduino IDE do.
	// Each captures any day of the month that follows a month's name, and then the time.
	bracketedStamp = lazy.Regexp(lead + `\[\s*(?:[A-Z][a-z]{2} )??(?:[A-Z][a-z]{2} +(\d{1,2}) )?(\d[^\]]{2,40}?)(?: \d{4}|,? \d+\.\d+)?\]:?[ \t]?` + sender)
	bareStamp      = lazy.Regexp(lead + `(?:\pL{3,4}\.? +(\d{1,2}) )?((?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T ])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?(?: [AP]M)?(?:Z|[-+]\d\d:?\d\d)?|\d{10}\.\d+)` +
		`(?: ?->| ?>| -| \||:)?(?:[ \t]|[,;]|$)` + sender)
)

// Wrapping is what a terminal program or a logger did to a device's output.
type Wrapping struct {
	// stamp is nil for a log that has no times.
	stamp *regexp.Regexp
	// coarse says that the stamps are whole seconds.
	coarse bool
	// words counts those before the output on each line, after any stamp.
	words    int
	notation notation
}

// FindWrapping reports whether a file that begins with head is a log, and not a device's bare output.
// Its stamps are known by their form. For the rest, each possibility is tried, and worth says how well the bytes then read.
func FindWrapping(head []byte, worth func([]byte) int) (Wrapping, bool) {
	best, putty := findStamps(head)
	isLog := best.stamp != nil || putty
	if bytes.Count(head, []byte{0}) > len(head)/50 && decoderFor(head) == nil && best.stamp == nil {
		return best, false // binary frames must not be cut into lines, and their decoders skip a PuTTY header
	}
	head = head[:min(len(head), trialLength)]
	bare := new(bytes.Buffer)
	_, _ = bare.ReadFrom(Narrow(bytes.NewReader(head))) // the head may end within a character
	most, tried := worth(bare.Bytes()), map[string]bool{}
	for _, notation := range notations {
		for words := range maxPrefixWords + 1 {
			w := Wrapping{best.stamp, best.coarse, words, notation}
			if notation.name == "" && words > 0 && !w.hasSteadyPrefix(head) {
				break
			}
			data := w.unwrap(head)
			if tried[string(data)] {
				continue
			}
			tried[string(data)] = true
			// A log that is known by its stamps is read bare only if a pattern needs them.
			if value := worth(data); len(tried) == 1 && isLog {
				isLog, most = 2*value >= most, max(value, most/2)
			} else if value > 0 && value > most+most/4 {
				best, isLog, most = w, true, value
			}
		}
	}
	return best, isLog
}

// findStamps looks for a PuTTY header, and for a time stamp before most lines.
func findStamps(head []byte) (w Wrapping, putty bool) {
	var total, bracketed, bare int
	w = Wrapping{coarse: true, notation: notations[0]}
	hasStamp := func(pattern *regexp.Regexp, line []byte) bool {
		_, at, ok := (&TerminalLog{wrapping: Wrapping{stamp: pattern}}).cutStamp(line)
		w.coarse = w.coarse && at%obs.Time(time.Second) == 0
		return ok
	}
	for lines := NewLines(bytes.NewReader(head)); total < 200; {
		line, err := lines.Next()
		if err != nil {
			break
		}
		switch {
		case puttyHeader().Match(line.Text):
			putty = true
			continue
		case hasStamp(bracketedStamp(), line.Text):
			bracketed++
		case hasStamp(bareStamp(), line.Text):
			bare++
		case len(line.Text) == 0 || line.Text[0] == ' ' && bracketed+bare > 0: // the rest of a message of several lines
			continue
		}
		total++
	}
	switch {
	case 2*bracketed > total:
		w.stamp = bracketedStamp()
	case 2*bare > total:
		w.stamp = bareStamp()
	}
	return w, putty
}

// hasSteadyPrefix reports whether most lines begin with the same words. Words that change may be a sketch's own, and name an anchor.
func (w Wrapping) hasSteadyPrefix(head []byte) bool {
	counts, total, most := map[string]int{}, 0, 0
	log := NewTerminalLog(w, bytes.NewReader(head))
	for line, err := log.lines.Next(); err == nil; line, err = log.lines.Next() {
		if rest, _, stamped := log.cutStamp(line.Text); len(rest) > 0 && (stamped || w.stamp == nil) {
			prefix := string(rest[:len(rest)-len(w.cutWords(rest))])
			counts[prefix]++
			total, most = total+1, max(most, counts[prefix])
		}
	}
	return 3*most > 2*total
}

// unwrap returns the device's bytes in the beginning of a log.
func (w Wrapping) unwrap(head []byte) (data []byte) {
	log := NewTerminalLog(w, bytes.NewReader(head))
	for line, _, _, err := log.Next(); err == nil; line, _, _, err = log.Next() {
		data = append(data, line...)
	}
	return data
}

// cutWords drops the words before the output.
func (w Wrapping) cutWords(line []byte) []byte {
	for range w.words {
		line = bytes.TrimLeft(line, " \t")
		end := bytes.IndexAny(line, " \t")
		if end < 0 {
			return nil
		}
		line = line[end+1:]
	}
	return line
}

// Guess tells what was found by trial, if anything.
func (w Wrapping) Guess() string {
	var parts []string
	if w.notation.name != "" {
		parts = append(parts, "a device's bytes written as "+w.notation.name)
	}
	if w.words > 0 {
		parts = append(parts, fmt.Sprintf("a logger's prefix of %d words on each line", w.words))
	}
	return strings.Replace(strings.Join(parts, ", after "), " 1 words", " one word", 1)
}
