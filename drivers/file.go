package drivers

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"skewd/drivers/internal/rinex"
	"skewd/internal/shared/table"
	"skewd/positioning/obs"
)

// Format is a kind of file.
type Format int

// The formats that Sniff tells apart.
const (
	// Dump is any other file. It may hold a device's bytes, for a Decoder.
	Dump Format = iota
	// RangeTable has a row for each range or round, as docs/tables.md describes.
	RangeTable
	RINEXObservations
	RINEXNavigation
)

// Sniff tells a file's format from its beginning, of which 64 KiB is plenty.
func Sniff(head []byte) Format {
	isRINEX, isNavigation := rinex.Sniff(head)
	switch {
	case isNavigation:
		return RINEXNavigation
	case isRINEX:
		return RINEXObservations
	case table.LooksLikeRanges(head):
		return RangeTable
	}
	return Dump
}

// Reader gives a file's observations, each with its Time set.
type Reader interface {
	// Next returns io.EOF at the end, or io.ErrUnexpectedEOF if the file is cut off.
	Next() (obs.Observation, error)
}

// NewReader reads a file of any format but Dump. Errors call it by name, and warn is told of what is doubtful in it.
func NewReader(format Format, name string, r io.Reader, warn func(string)) (Reader, error) {
	switch format {
	case Dump:
		return nil, fmt.Errorf("%s is neither a range table nor RINEX; a device's bytes need a Decoder", name)
	case RangeTable:
		return table.NewRangeReader(name, r, warn)
	}
	reader, err := rinex.NewReader(name, r)
	if err != nil {
		return nil, err
	}
	if format == RINEXNavigation {
		return readNavigation(reader)
	}
	return &epochs{reader: reader}, nil
}

// epochs stamps a RINEX observation file by the receiver's time.
type epochs struct {
	reader *rinex.Reader
	now    obs.Time
}

func (e *epochs) Next() (obs.Observation, error) {
	o, err := e.reader.Next()
	e.now = cmp.Or(o.Clock.UTC, e.now)
	o.Time = e.now
	return o, err
}

// ephemerisLead is the longest before its reference time that an ephemeris is of use.
const ephemerisLead = 6 * time.Hour

// navigation gives each ephemeris shortly before it is needed, as the sky would, so that a file
// of many days never overflows the tracker's store.
type navigation struct {
	records []obs.Observation
	end     error
}

func readNavigation(reader *rinex.Reader) (*navigation, error) {
	n := &navigation{}
	for {
		o, err := reader.Next()
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			n.end = err
			break
		} else if err != nil {
			return nil, err
		}
		o.Time = math.MinInt64
		if record, ok := o.Value.(obs.Navigation); ok && record.Ephemeris != nil {
			o.Time = obs.FromWall(record.Ephemeris.Toe.UTC()).Add(-ephemerisLead)
		}
		n.records = append(n.records, o)
	}
	slices.SortStableFunc(n.records, func(a, b obs.Observation) int { return cmp.Compare(a.Time, b.Time) })
	return n, nil
}

// Middle is the median of the ephemerides' reference times, or zero.
func (n *navigation) Middle() obs.GPSTime {
	for _, o := range n.records[len(n.records)/2:] {
		if record, ok := o.Value.(obs.Navigation); ok && record.Ephemeris != nil {
			return record.Ephemeris.Toe
		}
	}
	return 0
}

func (n *navigation) Next() (obs.Observation, error) {
	if len(n.records) == 0 {
		return obs.Observation{}, n.end
	}
	o := n.records[0]
	n.records = n.records[1:]
	return o, nil
}
