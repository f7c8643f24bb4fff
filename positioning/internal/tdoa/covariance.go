package tdoa

import (
	"math"
	"slices"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/motion"
	"skewd/positioning/internal/site"
	"skewd/positioning/internal/track"
)

// Inflate adds what the filter leaves out: a rival place, and errors that it takes for known.
func (s *sensor) Inflate(i *track.Inflation) {
	if len(s.clocks) == 0 || (s.Georeferenced && !s.Indoors()) {
		return
	}
	if s.Env.Estimator.Adaptive && !s.projected.Within(site.ProjectEvery, s.Heard) {
		s.lasting, s.projected = s.project(), track.At(s.Heard)
	}
	i.Added = i.Added.Plus(s.lasting)
	// Another sensor may hold the track long after the last search.
	if dog := &s.watchdog; s.Heard.Sub(dog.Searched) <= track.Silence {
		i.Added = i.Added.PlusOuter(dog.Probability, dog.Step)
	}
}

// project carries the anchors' uncertain positions and the paths' misfit into the fix.
func (s *sensor) project() (c geo.Covariance) {
	fix, errors := make([]site.Dependence, 0, maxRows), make([]float64, 0, maxRows)
	for l := range s.inView {
		u, distance := num.Direction(l.anchor.Position, s.Filter.Position())
		weight := 1 / (num.Sq(s.m.PathSigma) + num.Sq(s.m.DelaySigma) + num.Sq(max(l.excess, 0)))
		fix, errors = append(fix, site.Dependence{Anchor: l.anchor, Toward: u, Distance: distance, Weight: weight, Unbiased: true}), append(errors, l.excess)
	}
	if len(fix) <= s.needed() {
		return c
	}
	site.SetGains(fix, s.Filter.Variance(motion.Height), num.Sq(site.Unseen))
	shared := s.sharedMisfit()
	for k, d := range fix {
		c = c.PlusOuter(s.m.Misfit*num.Sq(errors[k])+num.Sq(shared), d.Gain)
	}
	return c.Plus(s.m.Site.Covariance(fix))
}

// sharedMisfit is an error that any path may have, if the fix is not borne out by half of those that it has to spare.
// Some always fit, however wrong: as many as there are unknowns.
func (s *sensor) sharedMisfit() float64 {
	sizes := make([]float64, 0, maxRows)
	for l := range s.inView {
		sizes = append(sizes, math.Abs(l.error))
	}
	slices.Sort(sizes)
	// This is the scale of a least-median fit, with Rousseeuw's correction for few points.
	spare := max(len(sizes)-1-s.needed(), 1)
	return 1.48 * (1 + 5/float64(spare)) * max(sizes[(len(sizes)+s.needed())/2]-s.blockedError(), 0)
}
