package uwb

import (
	"math"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/track"
)

// Standard deviations of the offsets on a site that has not been learned, and of what is left
// to each tag on one that has, in metres.
const (
	locationSigma, tagSigma          = 0.08, 0.04
	anchorSigma, linkSigma           = 0.02, 0.02
	slopeMean, slopeSigma, slopeRest = 0.035, 0.03, 0.005
	// pinSigma is the doubt left about a configured offset.
	pinSigma = 0.015
	// Evidence is in seconds for which a tag knew the number well. The first guess counts for
	// firstEvidence, halfEvidence halves the site's doubt, and no more than mostEvidence is kept.
	firstEvidence, halfEvidence, mostEvidence = 40.0, 100.0, 3600.0
	// A tag at rest sees the same errors all day, so it teaches for only restingEvidence seconds.
	restingEvidence = 60.0
)

// subject is a number that a site learns, as a change from the first guess at it.
type subject struct {
	name string
	// step bounds how far one finding may differ from what is known, and limit the whole change.
	step, limit float64
	// discount bounds how much of a learned offset the tags are not told.
	discount float64
}

// What the site learns of all ranges. Noise levels are learned as logarithms.
const (
	locationLesson = iota
	slopeLesson
	jitterLesson
	multipathLesson
	blockedLesson
	siteLessons
)

var (
	siteSubjects = [siteLessons]subject{
		locationLesson:  {name: "location", step: 0.15, limit: 2, discount: 0.01},
		slopeLesson:     {name: "slope", step: 0.03, limit: 0.06, discount: 0.03},
		jitterLesson:    {name: "log_jitter", step: 1, limit: 3},
		multipathLesson: {name: "log_multipath", step: 1, limit: 1.8},
		blockedLesson:   {name: "log_blocked", step: 1, limit: 4},
	}
	anchorSubject = subject{step: 0.1, limit: 1, discount: 0.04}
)

// lesson is a change from the first guess at some number, and the tag-seconds of evidence for it.
type lesson struct {
	Change   float64 `json:"change"`
	Evidence float64 `json:"evidence"`
}

// teach takes a tag's finding into a running mean.
func (l *lesson) teach(of subject, change, evidence float64) {
	if evidence > 0 && num.Finite(change) {
		l.Evidence = min(l.Evidence+evidence, mostEvidence)
		step := num.Clamp(change-l.Change, -of.step, of.step)
		l.Change = num.Clamp(l.Change+step*evidence/(firstEvidence+l.Evidence), -of.limit, of.limit)
	}
}

// prior is what a tag should expect of an offset: its doubt falls from unknown to rest as the site learns.
// Tags start from the lesson and then teach it, so it is discounted: otherwise an error that no range
// can reveal would grow for ever.
func (l *lesson) prior(of subject, firstGuess, unknown, rest float64) prior {
	change := 0.95*l.Change - num.Clamp(0.45*l.Change, -of.discount, of.discount)
	return prior{firstGuess + change, num.Sq(rest) + num.Sq(unknown)*halfEvidence/(halfEvidence+l.Evidence)}
}

func (s *Model) noiseLevels() noiseLevels {
	level := func(firstGuess float64, which int) float64 { return firstGuess * math.Exp(s.lessons[which].Change) }
	return noiseLevels{level(firstNoise.jitter, jitterLesson), level(firstNoise.multipath, multipathLesson), level(firstNoise.blocked, blockedLesson)}
}

func (s *Model) locationPrior() prior {
	if location := s.config.Location; location != nil {
		return prior{*location, num.Sq(tagSigma)}
	}
	return s.lessons[locationLesson].prior(siteSubjects[locationLesson], 0, locationSigma, tagSigma)
}

// offsetPrior is the prior of all that the tag's ranges have in common.
func (t *sensor) offsetPrior() prior {
	if t.Offset != nil {
		return prior{*t.Offset + num.Or(t.site.config.Location, 0), num.Sq(pinSigma)}
	}
	return t.site.locationPrior()
}

func (s *Model) slopePrior() prior {
	if slope := s.config.Slope; slope != nil {
		return prior{*slope, num.Sq(slopeRest)}
	}
	return s.lessons[slopeLesson].prior(siteSubjects[slopeLesson], slopeMean, slopeSigma, slopeRest)
}

func (a *anchor) offsetPrior() prior {
	if a.pinned != nil {
		return prior{*a.pinned, num.Sq(pinSigma)}
	}
	return a.offset.prior(anchorSubject, 0, anchorSigma, linkSigma)
}

// Share gives the site a second's worth of what the tag has found.
func (t *sensor) Share() {
	s := t.site
	if t.watchdog.doubt > noticeableDoubt || !t.HearsAnchors() {
		return
	}
	speed := num.Norm(t.Filter.Velocity())
	for _, l := range t.links {
		if l.inView(t.Time) {
			l.anchor.record.add(l, t.learnedOffset(l), speed)
		}
	}
	if t.lore.taught++; speed > track.RestingSpeed {
		t.lore.taught = 0
	}
	if t.offsetSlot == 0 || t.lore.taught > restingEvidence {
		return
	}

	for _, l := range t.links {
		if l.offsetSlot != 0 && l.anchor.pinned == nil && l.inView(t.Time) {
			l.anchor.offset.teachState(anchorSubject, t.Filter, l.offsetSlot, 0)
		}
	}
	if t.Offset == nil && s.config.Location == nil {
		s.lessons[locationLesson].teachState(siteSubjects[locationLesson], t.Filter, t.offsetSlot, 0)
	}
	if s.config.Slope == nil {
		s.lessons[slopeLesson].teachState(siteSubjects[slopeLesson], t.Filter, t.slopeSlot, slopeMean)
	}
	teachLevel := func(which int, ratio float64) { s.lessons[which].teach(siteSubjects[which], math.Log(ratio), 1) }
	teachLevel(jitterLesson, t.lore.jitter/firstNoise.jitter)
	teachLevel(multipathLesson, t.lore.multipath/firstNoise.multipath)
	teachLevel(blockedLesson, t.lore.blocked/firstNoise.blocked)
}

// teachState takes an offset from a filter. The evidence is the share of its variance that the ranges have removed.
func (l *lesson) teachState(of subject, f *filter.Filter, slot int, firstGuess float64) {
	l.teach(of, f.Mean(slot)-firstGuess, 1-f.Variance(slot)/f.Process(slot).Variance)
}

// learnedOffset is the tag's estimate of an anchor's offset, beyond what is configured.
func (t *sensor) learnedOffset(l *link) float64 {
	if l.offsetSlot == 0 {
		return 0
	}
	return t.Filter.Mean(l.offsetSlot) - num.Or(l.anchor.pinned, 0)
}

// Noise is the range error as it stands.
type Noise struct{ Location, Spread, Shape, Dof, Slope, Multipath float64 }

// Noise describes the range error.
func (s *Model) Noise() Noise {
	noise, slope, multipath := s.noise, 0.0, 0.0
	if s.env.Estimator.Adaptive {
		levels := s.noiseLevels()
		noise, slope, multipath = s.rangeNoise(levels.jitter, 0), s.slopePrior().mean, num.Or(s.config.Multipath, levels.multipath)
		noise.Location += s.locationPrior().mean
	}
	const normalDof = 1e6 // JSON has no infinity
	return Noise{
		Location: noise.Location, Spread: noise.Spread, Shape: noise.Shape, Dof: min(noise.Dof, normalDof),
		Slope: num.Or(s.config.Slope, slope), Multipath: multipath,
	}
}
