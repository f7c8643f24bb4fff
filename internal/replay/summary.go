package replay

import (
	"cmp"
	"context"
	"math"
	"slices"

	"skewd/internal/shared/num"
	"skewd/internal/shared/playback"
)

// A summary is made coarser whenever it has more points or squares than these.
const (
	maxTrackPoints = 40_000
	maxHeatCells   = 20_000
	// finestStep is the least distance between a track's points, in metres.
	finestStep = 0.05
)

// summarise reads the tracks and the heat map of a span.
func (s *spool) summarise(ctx context.Context, q playback.Query) (playback.Summary, error) {
	var summary playback.Summary
	paths, heat := tracks{step: finestStep, open: map[subject]*path{}}, heatMap{cell: q.Cell, seconds: map[[2]int64]float64{}}
	start, end, count := s.extent()
	q.From = num.Clamp(q.From, start.Position, end.Position)
	frames, where := 0, atPosition(math.Nextafter(q.From, math.Inf(-1)))
	for next := 0; next < count; where = frameNumber(next) {
		block, after, err := s.samples(where)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return summary, err
		}
		next = after
		rows := 0
		for i, moment := range block.Moments {
			if rows += block.Counts[i]; moment.Position > q.To && frames > 0 { // the narrowest span has one frame
				next = count
				break
			} else if moment.Position < q.From {
				continue
			}
			if frames++; frames == 1 {
				summary.From = moment
			} else if gap := moment.Time - summary.To.Time; gap < 0 || gap > (longestPause+block.Period).Seconds() {
				frames++ // nothing is known of the way between two runs
			}
			summary.To = moment
			for row := rows - block.Counts[i]; row < rows; row++ {
				if who := block.Subjects[block.Subject[row]]; who == (subject{cmp.Or(q.Tag, who.Tag), cmp.Or(q.Floor, who.Floor)}) {
					place := [2]float32{block.X[row], block.Y[row]}
					paths.add(who, frames, place)
					heat.add(place, block.Period.Seconds())
				}
			}
		}
	}
	summary.Tracks, summary.Cell, summary.Heat = paths.list(), heat.cell, heat.list()
	return summary, nil
}

// tracks joins fixes into paths whose points are at least step metres apart.
type tracks struct {
	step   float64
	paths  []*path
	open   map[subject]*path
	points int
}

type path struct {
	playback.Track
	// frame is the last that had a fix for it.
	frame int
}

// add continues a tag's path if it had a fix on that floor in the frame before, and otherwise starts one.
func (t *tracks) add(who subject, frame int, place [2]float32) {
	p := t.open[who]
	if p == nil || p.frame != frame-1 {
		p = &path{Track: playback.Track{Tag: who.Tag}}
		t.open[who], t.paths = p, append(t.paths, p)
	}
	p.frame = frame
	t.extend(p, place)
	if t.points > maxTrackPoints {
		t.coarsen(frame)
	}
}

func (t *tracks) extend(p *path, place [2]float32) {
	if n := len(p.Points); n == 0 || math.Hypot(float64(place[0]-p.Points[n-1][0]), float64(place[1]-p.Points[n-1][1])) >= t.step {
		p.Points = append(p.Points, place)
		t.points++
	}
}

// coarsen lengthens the step, and drops the finished paths that shrink to a point.
func (t *tracks) coarsen(frame int) {
	t.step, t.points = 1.5*t.step, 0
	t.paths = slices.DeleteFunc(t.paths, func(p *path) bool {
		fine := p.Points
		p.Points = nil
		for _, place := range fine {
			t.extend(p, place)
		}
		if len(p.Points) > 1 || p.frame >= frame-1 {
			return false
		}
		t.points--
		return true
	})
}

func (t *tracks) list() []playback.Track {
	list := make([]playback.Track, len(t.paths))
	for i, p := range t.paths {
		list[i] = p.Track
	}
	return list
}

// heatMap sums the time spent in squares of cell metres, by column and row.
type heatMap struct {
	cell    float64
	seconds map[[2]int64]float64
}

func (h *heatMap) add(place [2]float32, seconds float64) {
	h.seconds[[2]int64{int64(math.Floor(float64(place[0]) / h.cell)), int64(math.Floor(float64(place[1]) / h.cell))}] += seconds
	for len(h.seconds) > maxHeatCells {
		fine := h.seconds
		h.cell, h.seconds = 2*h.cell, map[[2]int64]float64{}
		for square, spent := range fine {
			h.seconds[[2]int64{square[0] >> 1, square[1] >> 1}] += spent
		}
	}
}

func (h *heatMap) list() [][3]float64 {
	list := make([][3]float64, 0, len(h.seconds))
	for square, spent := range h.seconds {
		list = append(list, [3]float64{float64(square[0]), float64(square[1]), math.Round(spent*1000) / 1000})
	}
	slices.SortFunc(list, func(a, b [3]float64) int { return slices.Compare(a[:], b[:]) })
	return list
}
