package pattern

import (
	"bytes"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"skewd/internal/shared/textfile"
	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

// Driver reads a stream by the pattern.
func (p *Pattern) Driver() wire.Driver {
	return wire.Driver{
		Name:   "pattern",
		Device: "text that matches the pattern",
		Bauds:  []int{115200, 9600, 921600, 57600, 38400, 230400, 460800, 19200, 500_000, 1_000_000, 2_000_000, 3_000_000},
		Rate:   10,
		// A sketch is silent for as long as it has no peer, and reopening the port resets an ESP32.
		Silence:    2 * time.Minute,
		NewDecoder: func() wire.Decoder { return wire.NewLines(p.NewReader().parse) },
	}
}

// Reader matches the lines of one stream.
type Reader struct {
	*Pattern
	clock textfile.Clock
	// perSecond is how many of the units of {time} make a second, or 0 until the first is seen.
	perSecond float64
}

// NewReader starts a stream.
func (p *Pattern) NewReader() *Reader {
	r := &Reader{Pattern: p}
	if i := slices.Index(p.fields, timeField); i >= 0 {
		r.perSecond = map[string]float64{"s": 1, "ms": 1e3, "us": 1e6, "µs": 1e6, "ns": 1e9}[p.wordAfter(i)]
	}
	return r
}

// parse counts a line as damaged only if it is much like a match, since a sketch prints other things too.
func (r *Reader) parse(line []byte, emit wire.Emit) bool {
	if r.Read(line, emit) {
		// At a wrong speed, noise has short runs of digits.
		return len(line) > 2 && utf8.Valid(line) && !bytes.ContainsFunc(line, func(c rune) bool { return c < '\t' })
	}
	if len(r.landmark) > 0 && bytes.Contains(line, r.landmark) && bytes.ContainsAny(line, "0123456789") && !wire.IsBootText(line) {
		emit.Corrupt("line does not match the pattern")
	}
	return false
}

// Read emits what matches in a line, and reports whether anything does. Matches of one tag and time are one round.
func (r *Reader) Read(line []byte, emit wire.Emit) (matched bool) {
	if !bytes.Contains(line, r.landmark) {
		return false
	}
	var round obs.Observation
	var ranges obs.Ranges
	send := func() {
		if round.Value = ranges; matched {
			emit(round)
		}
	}
	all := r.expression.FindAllSubmatchIndex(line, -1)
	previousEnd := 0
	for i, at := range all {
		startsClean := at[0] == previousEnd || !r.splitsAtStart(line, at[0])
		endsClean := i+1 < len(all) && all[i+1][0] == at[1] || !r.splitsAtEnd(line, at[1])
		next, more, ok := r.read(line, at)
		if !startsClean || !endsClean || !ok {
			continue
		}
		if !matched || next.Tag != round.Tag || next.Clock != round.Clock || len(ranges)+len(more) > obs.MaxRangesPerRound || len(more) > 0 && hasAnchor(ranges, more[0].Anchor) {
			send()
			round, ranges = next, obs.Ranges{}
		}
		ranges, matched, previousEnd = append(ranges, more...), true, at[1]
	}
	send()
	return matched
}

func hasAnchor(ranges obs.Ranges, id string) bool {
	return slices.ContainsFunc(ranges, func(one obs.Range) bool { return one.Anchor == id })
}

// splitsAtStart reports whether a match opens with a field that is only the tail of a word or number.
func (p *Pattern) splitsAtStart(line []byte, start int) bool {
	before, size := utf8.DecodeLastRune(line[:start])
	inNumber := before == '.' && start > size && wire.IsDigit(line[start-size-1])
	return p.around[0] == "" && (isWordPart(before) || inNumber)
}

// splitsAtEnd reports whether a match closes within a dotted number such as an IP address, or with the m of mm or ms.
func (p *Pattern) splitsAtEnd(line []byte, end int) bool {
	last, rest := len(p.fields)-1, line[end:]
	if closing := strings.TrimSpace(p.around[last+1]); closing != "" {
		after, _ := utf8.DecodeRune(rest)
		return closing == p.unitAfter(last) && unicode.IsLetter(after)
	}
	return len(rest) > 1 && (rest[0] == '.' && wire.IsDigit(rest[1]) || rest[0] == 'x' && wire.IsHex(rest[1]))
}

// read takes the fields of one match. Several ranges with no anchors are numbered from 1.
func (r *Reader) read(line []byte, at []int) (o obs.Observation, ranges obs.Ranges, ok bool) {
	ranges = make(obs.Ranges, r.count(rangeField))
	var anchors, lengths, powers int
	for i, f := range r.fields {
		text := string(line[at[2*i+2]:at[2*i+3]])
		var err error
		switch f {
		case tagField:
			o.Tag = textfile.Composed(text)
		case timeField:
			o.Clock.UTC, err = r.readTime(text)
		case anchorField:
			ranges[anchors].Anchor, anchors = textfile.Composed(text), anchors+1
		case rangeField:
			ranges[lengths].Metres, err = strconv.ParseFloat(text, 64)
			lengths++
		case powerField:
			ranges[powers].Power, err = strconv.ParseFloat(text, 64)
			powers++
		}
		if err != nil {
			return o, nil, false
		}
	}
	answered := ranges[:0]
	for i, one := range ranges {
		if anchors == 0 && len(ranges) > 1 {
			one.Anchor = strconv.Itoa(i + 1)
		}
		// Firmware prints all ones for an anchor that did not answer, or zero where it has a place for each.
		none := one.Metres == math.MaxUint16 || one.Metres == math.MaxUint32 || one.Metres == 0 && len(ranges) > 1
		if one.Metres = one.Metres * r.unit.times / r.unit.over; !none && !math.IsInf(one.Metres, 0) {
			answered = append(answered, one)
		}
	}
	return o, answered, true
}

// readTime takes a number with a fraction for seconds, a Unix time by its size, and any other for Arduino's millis().
func (r *Reader) readTime(text string) (obs.Time, error) {
	if strings.Contains(text, ":") {
		return r.clock.Parse(text)
	}
	value, err := strconv.ParseFloat(text, 64)
	switch {
	case r.perSecond != 0 || value == 0:
	case value > 1e17:
		r.perSecond = 1e9
	case value > 1e14:
		r.perSecond = 1e6
	case value < 1e11 && (value > 1.5e9 || strings.Contains(text, ".")):
		r.perSecond = 1
	default:
		r.perSecond = 1e3
	}
	seconds := value / max(r.perSecond, 1)
	if err != nil || seconds > 9e9 {
		return 0, textfile.ErrNotTime
	}
	return obs.FromSeconds(seconds), nil
}
