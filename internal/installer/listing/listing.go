// Package listing prints observations as CSV, for skewd decode.
package listing

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"skewd/internal/shared/table"
	"skewd/internal/shared/tally"
	"skewd/positioning/obs"
)

// Kind is a sort of observation. One table holds one kind.
type Kind string

// The kinds that can be listed. Auto takes the input's ranges, differences or raw GNSS, and else its receiver's fixes.
const (
	Auto        Kind = "auto"
	Ranges      Kind = "ranges"
	Differences Kind = "differences"
	Positions   Kind = "positions"
	Fixes       Kind = "fixes"
	Satellites  Kind = "satellites"
)

var headers = map[Kind]string{
	Ranges:      "time,tag,anchor,range",
	Differences: "time,tag,anchor,reference,difference",
	Positions:   "time,tag,x,y,z,quality",
	Fixes:       "time,lat,lon,height,solution,satellites,sigma_east,sigma_north,sigma_up",
	Satellites:  "time,sat,pseudorange,doppler,phase,cn0",
}

var solutions = map[obs.Solution]string{
	obs.DeadReckoning: "dead-reckoning", obs.Autonomous: "autonomous", obs.Differential: "differential",
	obs.RTKFloat: "rtk-float", obs.RTKFixed: "rtk-fixed",
}

// maxHeldFixes is how many of a receiver's fixes Auto holds back while it waits to see if raw data follows.
const maxHeldFixes = 1000

// Writer prints one kind of observation and counts the others.
type Writer struct {
	out    io.Writer
	kind   Kind
	held   []obs.Observation
	counts map[Kind]int
	all    tally.Tally
	// unused holds what the decoder had to say of its input.
	unused []string
	// text is what waits to be written.
	text []byte
}

// NewWriter starts a table.
func NewWriter(out io.Writer, kind Kind) *Writer {
	w := &Writer{out: out, kind: Auto, counts: map[Kind]int{}}
	if kind != Auto {
		w.choose(kind)
	}
	return w
}

func (w *Writer) choose(kind Kind) {
	w.kind, w.text = kind, append(w.text, headers[kind]+"\n"...)
	for _, o := range w.held {
		w.appendRows(o)
	}
	w.held = nil
}

func kindOf(value obs.Value) Kind {
	switch value.(type) {
	case obs.Ranges:
		return Ranges
	case obs.Differences:
		return Differences
	case obs.Position:
		return Positions
	case obs.GeoFix:
		return Fixes
	case obs.Epoch:
		return Satellites
	}
	return ""
}

// Add takes the next observation.
func (w *Writer) Add(o obs.Observation) error {
	kind := kindOf(o.Value)
	w.counts[kind]++
	w.all.Add(o.Value)
	if unused, ok := o.Value.(obs.Unused); ok && !slices.Contains(w.unused, unused.Reason) {
		w.unused = append(w.unused, unused.Reason)
	}
	if w.kind == Auto {
		if kind == Fixes && len(w.held) < maxHeldFixes {
			w.held = append(w.held, o)
			return nil
		} else if kind != "" && kind != Positions {
			w.choose(kind)
		}
	}
	w.appendRows(o)
	return w.flush()
}

// Close ends the table. driver is the input's, and chooses the header of an empty one. The notes tell of what was left out.
func (w *Writer) Close(driver string) (notes []string, err error) {
	switch {
	case w.kind != Auto:
	case len(w.held) > 0 || driver == "nmea":
		w.choose(Fixes)
	case driver == "ubx" || driver == "rtcm3":
		w.choose(Satellites)
	default:
		w.choose(Ranges)
	}
	notes = w.unused
	for _, kind := range []Kind{Ranges, Differences, Positions, Fixes, Satellites} {
		if n := w.counts[kind]; n > 0 && kind != w.kind {
			notes = append(notes, fmt.Sprintf("the input also has %d reports of %s; --show %s prints them", n, kind, kind))
		}
	}
	if w.all.Measurements == 0 && driver == "" { // a dump has said so itself
		notes = append(notes, "the input has no measurements to list; it holds "+cmp.Or(w.all.Others(), "nothing that was understood"))
	} else if w.all.Corrupt > 0 {
		notes = append(notes, fmt.Sprintf("corrupt lines or frames skipped: %d (mostly: %s)", w.all.Corrupt, w.all.Reason()))
	}
	return notes, w.flush()
}

func (w *Writer) flush() error {
	_, err := w.out.Write(w.text)
	w.text = w.text[:0]
	return err
}

func (w *Writer) appendRows(o obs.Observation) {
	if kindOf(o.Value) != w.kind {
		return
	}
	switch value := o.Value.(type) {
	case obs.Ranges:
		for _, r := range value {
			w.row(o.Time, text(o.Tag), text(r.Anchor), metres(r.Metres))
		}
	case obs.Differences:
		for _, d := range value {
			w.row(o.Time, text(o.Tag), text(d.Anchor), text(d.Reference), metres(d.Metres))
		}
	case obs.Position:
		w.row(o.Time, text(o.Tag), metres(value.At.X), metres(value.At.Y), metres(value.At.Z), strconv.Itoa(value.Quality))
	case obs.GeoFix:
		satellites := ""
		if value.Satellites > 0 {
			satellites = strconv.Itoa(value.Satellites)
		}
		w.row(o.Time, number(value.Lat, 9), number(value.Lon, 9), number(value.Height, 3), solutions[value.Solution],
			satellites, number(value.Sigma.X, 3), number(value.Sigma.Y, 3), number(value.Sigma.Z, 3))
	case obs.Epoch:
		for _, s := range value.Signals {
			w.row(o.Time, s.Satellite.String(), number(s.Pseudorange, 3), number(s.Doppler, 3), number(s.Phase, 3), number(s.CN0, 2))
		}
	}
}

func (w *Writer) row(at obs.Time, cells ...string) {
	w.text = append(w.text, exact(time.Duration(at).Round(time.Microsecond).Seconds(), 6)...)
	for _, cell := range cells {
		w.text = append(append(w.text, ','), cell...)
	}
	w.text = append(w.text, '\n')
}

func text(id string) string { return string(table.AppendText(nil, id)) }

func metres(v float64) string { return exact(v, 6) }

// exact writes three decimals, and up to the given number if the value has them.
func exact(v float64, decimals int) string {
	s := number(v, decimals)
	for range decimals - 3 {
		s = strings.TrimSuffix(s, "0")
	}
	return s
}

func number(v float64, decimals int) string {
	if math.IsNaN(v) {
		return ""
	}
	return strconv.FormatFloat(v, 'f', decimals, 64)
}
