package rangejson

import (
	"encoding/json"
	"errors"
	"math"
	"strconv"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/wire"
	"skewd/positioning/obs"
)

type message struct {
	Tag         id                `json:"tag"`
	Time        stamp             `json:"time"`
	Gateway     id                `json:"gateway"`
	Seq         *uint64           `json:"seq"`
	SeqModulus  uint64            `json:"seq_modulus"`
	Ranges      []rangeEntry      `json:"ranges"`
	Differences []differenceEntry `json:"differences"`
	Anchors     []anchorEntry     `json:"anchors"`
	Position    []float64         `json:"position"`
	Quality     *int              `json:"quality"`
	geoFields
}

type rangeEntry struct {
	Anchor  id      `json:"anchor"`
	Range   metres  `json:"range"`
	RxPower float64 `json:"rx_power"`
	FpPower float64 `json:"fp_power"`
}

type differenceEntry struct {
	Anchor     id     `json:"anchor"`
	Reference  id     `json:"reference"`
	Difference metres `json:"difference"`
}

type anchorEntry struct {
	ID       id        `json:"id"`
	Position []float64 `json:"position"`
}

// deliver emits what the message says, or why it is refused, and reports which.
func (m *message) deliver(emit wire.Emit) bool {
	if problem := m.problem(); problem != "" {
		emit.Corrupt(problem)
		return false
	}
	m.emit(emit)
	return true
}

func describe(err error) string {
	switch {
	case errors.Is(err, errTime):
		return errTime.Error()
	case errors.As(err, new(*json.SyntaxError)):
		return "invalid JSON"
	}
	return "a field has the wrong type"
}

func (m *message) problem() string {
	switch {
	case m.Ranges == nil && m.Differences == nil && m.Anchors == nil && m.Position == nil && m.Lat == nil:
		return `message has no "ranges"`
	case len(m.Ranges) > obs.MaxRangesPerRound:
		return "too many ranges"
	case len(m.Differences) > obs.MaxRangesPerRound:
		return "too many differences"
	case m.Position != nil && len(m.Position) != 3:
		return "a position needs x, y and z"
	case m.Quality != nil && (*m.Quality < 0 || *m.Quality > 100):
		return "quality is not from 0 to 100"
	case m.Lat != nil && !m.valid():
		return "impossible GNSS fix"
	}
	for _, entry := range m.Ranges {
		if entry.Anchor == "" || !entry.Range.given {
			return `a range needs "anchor" and "range"`
		}
	}
	for _, entry := range m.Differences {
		if entry.Anchor == "" || entry.Reference == "" || !entry.Difference.given {
			return `a difference needs "anchor", "reference" and "difference"`
		}
	}
	for _, entry := range m.Anchors {
		if entry.ID == "" || len(entry.Position) != 3 {
			return `an anchor needs "id" and a "position" of x, y and z`
		}
	}
	return ""
}

func (m *message) emit(emit wire.Emit) {
	for _, entry := range m.Anchors {
		emit(obs.Observation{Value: obs.Anchor{ID: string(entry.ID), Position: point(entry.Position)}})
	}
	o := obs.Observation{Tag: string(m.Tag), Clock: obs.DeviceClock{Name: string(m.Gateway), UTC: obs.Time(m.Time)}}
	if m.Seq != nil {
		modulus := m.SeqModulus
		if modulus == 0 {
			modulus = defaultModulus
		}
		o.Clock.Sequence = obs.Counter{Value: *m.Seq % modulus, Modulus: modulus}
	}
	switch {
	case m.Differences != nil:
		if m.Ranges != nil {
			o.Value = m.ranges()
			emit(o)
		}
		o.Value = m.differences()
	case m.Ranges != nil:
		o.Value = m.ranges()
	case m.Position != nil:
		fix := obs.Position{At: point(m.Position), Quality: 100}
		if m.Quality != nil {
			fix.Quality = *m.Quality
		}
		o.Value = fix
	case m.Lat != nil:
		o.Value = m.geoFix()
	default:
		return
	}
	emit(o)
}

func (m *message) ranges() obs.Ranges {
	ranges := make(obs.Ranges, 0, len(m.Ranges))
	for _, entry := range m.Ranges {
		if entry.Range.measured {
			ranges = append(ranges, obs.Range{
				Anchor: string(entry.Anchor), Metres: entry.Range.value, Power: entry.RxPower, FirstPathPower: entry.FpPower,
			})
		}
	}
	return ranges
}

// differences leaves out the reference's difference from itself, which some systems list.
func (m *message) differences() obs.Differences {
	differences := make(obs.Differences, 0, len(m.Differences))
	for _, entry := range m.Differences {
		if entry.Difference.measured && entry.Anchor != entry.Reference {
			differences = append(differences, obs.Difference{
				Anchor: string(entry.Anchor), Reference: string(entry.Reference), Metres: entry.Difference.value,
			})
		}
	}
	return differences
}

func point(xyz []float64) r3.Vec { return r3.Vec{X: xyz[0], Y: xyz[1], Z: xyz[2]} }

// id is text. Firmware often sends a number instead, which is kept as it was written.
type id string

func (i *id) UnmarshalJSON(text []byte) error {
	if text[0] == '-' || wire.IsDigit(text[0]) {
		*i = id(text)
		return nil
	}
	return json.Unmarshal(text, (*string)(i))
}

// metres tells a null range, from an anchor that did not answer, from a missing or misspelt key.
type metres struct {
	value           float64
	given, measured bool
}

func (m *metres) UnmarshalJSON(text []byte) (err error) {
	m.given, m.measured = true, string(text) != "null"
	if m.measured {
		m.value, err = strconv.ParseFloat(string(text), 64)
	}
	return err
}

// stamp is a time in RFC 3339, or in Unix seconds or milliseconds.
type stamp obs.Time

var errTime = errors.New("time is neither RFC 3339 nor Unix seconds")

// latestSeconds, in the year 2255, is about the last that an obs.Time holds.
const latestSeconds = 9e9

func (s *stamp) UnmarshalJSON(text []byte) error {
	switch text[0] {
	case 'n':
		return nil
	case '"':
		var t time.Time
		if t.UnmarshalJSON(text) != nil || t.Unix() < 0 || t.Unix() > latestSeconds {
			return errTime
		}
		*s = stamp(obs.FromWall(t))
		return nil
	}
	seconds, err := strconv.ParseFloat(string(text), 64)
	if seconds >= 1e12 {
		seconds /= 1000
	}
	if err != nil || math.Signbit(seconds) || seconds > latestSeconds {
		return errTime
	}
	*s = stamp(obs.FromSeconds(seconds))
	return nil
}
