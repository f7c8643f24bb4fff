package positioning

import (
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/positioning/obs"
	"skewd/positioning/skewt"
)

const (
	// A module's own fix has an error that is new each time and one that lingers for reportMemory
	// seconds, each of reportSigma metres at full quality, and reportHeightFactor times that in height.
	reportSigma, reportMemory, reportHeightFactor = 0.08, 5.0, 3.0
	// rangesPreferred is how long after usable ranges a module's fix is ignored: it was made from them.
	rangesPreferred = 2 * time.Second
	// After reportStrikes fixes in a row that are reportJump metres from the track, the track yields.
	reportStrikes, reportJump = 3, 1.5
)

// reports follows the fixes that a UWB module computed itself.
type reports struct {
	latest  obs.Position
	at      obs.Time
	fresh   bool
	strikes int
	// errors are the slots of the lingering error, or zeros.
	errors [3]int
}

func (r *reports) observe(at obs.Time, p obs.Position) {
	if norm(p.At) < farthest && (!r.fresh || at >= r.at) {
		r.latest, r.at, r.fresh = p, at, true
	}
}

func (r *reports) forgetSlots() { r.errors, r.strikes = [3]int{}, 0 }

func (r *reports) start(t *tracker, w *workspace) {
	if !r.fresh {
		return
	}
	t.begin(r.latest.At, r3.Vec{}, 3, 1)
	w.clearRows()
	r.addRows(t, w)
	t.update(w)
}

func (r *reports) measure(t *tracker, w *workspace) {
	if t.ranged && r.at.Sub(t.lastRanged) < rangesPreferred {
		r.fresh = false
	}
	if !r.fresh {
		return
	}
	miss := r3.Sub(r.latest.At, t.filter.position())
	if r.strikes++; square(miss.X)+square(miss.Y) < square(reportJump) {
		r.strikes = 0
	}
	if r.strikes >= reportStrikes && len(w.rows) == 0 {
		t.begin(r.latest.At, r3.Vec{}, 3, 1)
	}
	r.addRows(t, w)
}

func (r *reports) addRows(t *tracker, w *workspace) {
	f, lag := t.filter, t.time.Sub(r.at).Seconds()
	miss := geo.Array(r3.Sub(r.latest.At, t.positionBefore(lag)))
	doubt := 2 - clamp(float64(r.latest.Quality)/100, 0, 1)
	for i, axis := range [3]r3.Vec{{X: 1}, {Y: 1}, {Z: 1}} {
		sigma := reportSigma
		if i == heightSlot {
			if f.level {
				break
			}
			sigma *= reportHeightFactor
		}
		if r.errors[i] == 0 {
			r.errors[i] = f.add(0, square(sigma), process{variance: square(sigma), perSecond: 1 / reportMemory})
		}
		row := w.newRow(skewt.Dist{Spread: doubt * sigma, Dof: 4})
		row.addPosition(axis, lag)
		row.add(r.errors[i], 1)
		row.residual = miss[i] - f.mean(r.errors[i])
	}
	r.fresh = false
	t.supportIndoors(r.at)
}

// positionBefore is where the tag was lag seconds before the filter's time.
func (t *tracker) positionBefore(lag float64) r3.Vec {
	return r3.Sub(t.filter.position(), r3.Scale(lag, t.filter.velocity()))
}
