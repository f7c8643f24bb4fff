package uwb

import (
	"math"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/motion"
	"skewd/positioning/internal/site"
	"skewd/positioning/internal/track"
)

// Inflate adds what the filter leaves out: a rival place, the anchors' own uncertainty, and the curvature of height.
func (s *sensor) Inflate(i *track.Inflation) {
	if s.Supported.Sub(s.ranged) > track.Silence {
		return // Another sensor holds the track.
	}
	i.Added = i.Added.PlusOuter(s.watchdog.Probability, s.watchdog.Step)
	if !s.Env.Estimator.Adaptive || !s.Measured.Ever || (s.Georeferenced && !s.Indoors()) {
		return
	}
	if !s.projected.Within(site.ProjectEvery, s.Measured.At) {
		s.siteCovariance, s.projected = s.project(), s.Measured
	}
	i.Added = i.Added.Plus(s.siteCovariance)

	// Level anchors measure the square of a tag's depth below them: what would be two standard deviations
	// from the depth itself reaches farther than that towards their plane.
	layout := &s.locator.Layout
	depth, sigma := layout.Plane.Distance(s.Filter.Position()), math.Sqrt(s.Filter.Variance(motion.Height))
	if layout.Flat && depth > 0 && sigma > 0 {
		i.HeightScale *= max((depth-math.Sqrt(max(depth*(depth-4*sigma), 0)))/(2*sigma), 1)
	}
}

// project carries errors that the filter takes for known into the fix.
func (s *sensor) project() (c geo.Covariance) {
	fix, errors := make([]site.Dependence, 0, maxLinks), make([]float64, 0, maxLinks)
	for _, l := range s.links {
		if l.inView(s.Measured.At) && l.index != 0 {
			u, distance := num.Direction(l.anchor.Position, s.Filter.Position())
			weight := 1 / (num.Sq(s.m.multipath()) + num.Sq(max(l.excess, 0)))
			fix, errors = append(fix, site.Dependence{Anchor: l.anchor, Toward: u, Distance: distance, Weight: weight}), append(errors, math.Abs(l.error))
		}
	}
	if len(fix) < neededAnchors {
		return s.siteCovariance
	}
	site.SetGains(fix, s.Filter.Variance(motion.Height), num.Sq(s.m.TagSigma)+num.Sq(s.m.TurnSigma))
	// If most links misfit, the model is wrong in some way that the site has yet to find.
	misfit := s.m.MisfitShare * num.Sq(num.Median(errors))
	for _, d := range fix {
		c = c.PlusOuter(misfit, d.Gain)
	}
	return c.Plus(s.m.Site.Covariance(fix))
}
