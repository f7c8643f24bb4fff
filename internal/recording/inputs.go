package recording

import (
	"cmp"
	"errors"
	"io"
	"math"
	"slices"
	"time"

	"skewd/config"
	"skewd/internal/rinex"
	"skewd/internal/table"
	"skewd/positioning/obs"
)

func (r *Recording) inputFor(f *file, source config.Source) (input, error) {
	switch f.format {
	case formatTable:
		return table.NewRangeReader(f.path, f, r.options.Warn)
	case formatDump:
		return newDump(f, cmp.Or(r.options.Driver, source.Driver, "auto"), r.options.Rate)
	}
	reader, err := rinex.NewReader(f.path, f)
	if err != nil {
		return nil, err
	}
	if f.format == formatNavigation {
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

func (n *navigation) Next() (obs.Observation, error) {
	if len(n.records) == 0 {
		return obs.Observation{}, n.end
	}
	o := n.records[0]
	n.records = n.records[1:]
	return o, nil
}
