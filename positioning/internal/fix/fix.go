// Package fix follows the positions that a UWB module computes itself.
//
//	state  b, the error that persists on each axis: Gauss-Markov, with σ = Sigma and τ = Memory
//	h      p + b
//	H      [I  0  I]
//	noise  Student's t, with a spread of Sigma at the module's best quality and twice that at its worst
package fix

import (
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/motion"
	"skewd/positioning/internal/track"
	"skewd/positioning/obs"
	"skewd/positioning/skewt"
)

// Params describe a module's fixes.
type Params struct {
	// Sigma is in metres on the level, and HeightFactor times that in height. Memory is in seconds.
	Sigma, HeightFactor, Memory, Dof float64
	// RangesPreferred is how long after usable ranges a fix is ignored: it was made from them.
	RangesPreferred time.Duration
	// After Strikes fixes in a row that are Jump metres from the track, the track yields.
	Strikes int
	Jump    float64
}

// Defaults returns the parameters that skewd runs with.
func Defaults() Params {
	return Params{Sigma: 0.08, HeightFactor: 3, Memory: 5, Dof: 4, RangesPreferred: 2 * time.Second, Strikes: 3, Jump: 1.5}
}

// Model is the track.Model of obs.Position.
type Model struct{ Params }

// Takes implements track.Model.
func (*Model) Takes(v obs.Value) bool { _, ok := v.(obs.Position); return ok }

// NewSensor implements track.Model.
func (m *Model) NewSensor(t *track.Track) track.Sensor { return &sensor{Params: &m.Params, t: t} }

type sensor struct {
	*Params
	t *track.Track

	latest  obs.Position
	fresh   bool
	strikes int
	// bias has the indices of b.
	bias [3]int
}

func (s *sensor) Accept(o obs.Observation) {
	if p, _ := o.Value.(obs.Position); num.Norm(p.At) < track.Farthest && (!s.fresh || o.Time >= s.t.Reported.At) {
		s.latest, s.fresh, s.t.Reported = p, true, track.At(o.Time)
	}
}

func (s *sensor) Reset() { s.bias, s.strikes = [3]int{}, 0 }

func (s *sensor) Due(now obs.Time) (obs.Time, bool) {
	if s.t.Filter == nil {
		return track.First, s.fresh
	}
	return now, s.fresh
}

func (s *sensor) Measure(w *filter.Workspace, now obs.Time) {
	t, at := s.t, s.t.Reported.At
	s.fresh = false
	if t.Filter != nil {
		if t.Measured.Within(s.RangesPreferred, at) {
			return
		}
		t.Predict(w, now)
		miss := r3.Sub(s.latest.At, t.Filter.Position())
		if s.strikes++; math.Hypot(miss.X, miss.Y) < s.Jump {
			s.strikes = 0
		}
	}
	if t.Filter == nil || s.strikes >= s.Strikes || at.Sub(t.Supported) > track.Silence {
		const positionSigma, speedSigma = 3, 1 // m, m/s
		t.Begin(s.latest.At, r3.Vec{}, positionSigma, speedSigma, len(s.bias))
	}
	s.addRows(w, t.Lag(at))
	t.HoldIndoors(at)
	t.Filter.Update(w)
}

func (s *sensor) addRows(w *filter.Workspace, lag float64) {
	f := s.t.Filter
	miss := geo.Array(r3.Sub(s.latest.At, f.PositionBefore(lag)))
	widening := 2 - num.Clamp(float64(s.latest.Quality)/100, 0, 1)
	for i, axis := range [3]r3.Vec{{X: 1}, {Y: 1}, {Z: 1}} {
		sigma := s.Sigma
		if i == motion.Height {
			if f.Level() {
				break
			}
			sigma *= s.HeightFactor
		}
		if s.bias[i] == 0 {
			s.bias[i] = f.Add(0, num.Sq(sigma), motion.Process{Variance: num.Sq(sigma), PerSecond: 1 / s.Memory})
		}
		row := w.NewRow(skewt.Dist{Spread: widening * sigma, Dof: s.Dof})
		row.AddPosition(axis, lag)
		row.Add(s.bias[i], 1)
		row.Innovation = miss[i] - f.Mean(s.bias[i])
	}
}
