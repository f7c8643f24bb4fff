package uwb

import (
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/noise"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/lateration"
	"skewd/positioning/internal/track"
	"skewd/positioning/skewt"
)

// textbook is the error model of the estimators that skewd is compared with: fixed noise, and no bias but what is configured.
type textbook struct{ *sensor }

func (m *Model) textbookNoise(e *track.Estimator) skewt.Dist {
	n := e.RangeNoise
	return skewt.Dist{Location: num.Or(m.Location, n.Location), Spread: num.Or(m.Spread, n.Spread), Shape: num.Or(m.Shape, n.Shape), Dof: num.Or(m.Settings.Dof, n.Dof)}
}

func (t textbook) addRows(w *filter.Workspace, start *lateration.Place) {
	f, memoryless := t.Filter, t.Env.Estimator.Memoryless
	if memoryless && start == nil && len(t.ranges) > 0 {
		f.ForgetMotion()
		t.latestRanges(w)
	}
	for i := range t.ranges {
		rr := &t.ranges[i]
		t.linearise(w.NewRow(lagged(t.m.textbookNoise(&t.Env.Estimator), rr.lag*num.Indicator(!memoryless))), rr)
	}
}

func (t textbook) predict(_ *filter.Row, l *link, at r3.Vec) (float64, r3.Vec) {
	u, distance := num.Direction(l.anchor.Position, at)
	return distance + t.bias(l), u
}

func (t textbook) bias(l *link) float64 {
	return num.Or(l.anchor.Given.Offset, 0) + num.Or(t.Offset, 0) + num.Or(t.m.Slope, 0)*noise.Doublings(max(l.metres, 0))
}

func (t textbook) iterated() bool                  { return t.Env.Estimator.Memoryless }
func (textbook) noise() float64                    { return 0 }
func (textbook) digest(*filter.Workspace)          {}
func (textbook) share()                            {}
func (textbook) followSite(*filter.Workspace) bool { return true }
func (textbook) reset()                            {}
