package positioning

import (
	"fmt"
	"math"

	"skewd/internal/health"
)

// Standard deviations of the offsets on a site that has not been learned, and of what is left
// to each tag on one that has, in metres.
var (
	locationSigma, tagSigma          = 0.08, 0.03
	anchorSigma, linkSigma           = 0.03, 0.01
	slopeMean, slopeSigma, slopeRest = 0.04, 0.024, 0.005
	// lessonHalf is the evidence that halves a site's doubt, and lessonMemory the most that is kept, in tag-seconds.
	lessonHalf, lessonMemory = 100.0, 3600.0
	lessonPrior              = 10.0
)

// average is a running mean that forgets once it has lessonMemory of evidence.
type average struct{ mean, evidence float64 }

func (a *average) add(value, evidence, memory float64) {
	if evidence > 0 {
		a.evidence = min(a.evidence+evidence, memory)
		a.mean += (value - a.mean) * evidence / a.evidence
	}
}

// teach adds a tag's estimate of an offset, and holds its pull to a bounded step.
func (a *average) teach(value, evidence, limit float64) {
	if a.evidence == 0 {
		a.evidence = lessonPrior
	}
	a.add(a.mean+clamp(value-a.mean, -limit, limit), evidence, lessonMemory)
}

// prior is what a tag should expect of the offset: its doubt falls from unknown to rest as the site learns.
func (a *average) prior(start, unknown, rest float64) prior {
	return prior{start + a.mean, square(rest) + square(unknown)*lessonHalf/(lessonHalf+a.evidence)}
}

// siteLore is what the tags have taught the site. Its zero value knows nothing.
type siteLore struct {
	location, slope average
	// The noise levels are kept as logarithms of their ratio to the first guess.
	jitter, multipath, blocked average
	// remembered holds restored anchors until a device tells of them.
	remembered map[string]LearnedAnchor
}

type anchorLore struct {
	offset average
	// blocked and short are the shares of recent ranges that were too long and too short, and error their mean error.
	blocked, short, error average
}

func (s *site) firstGuess() noiseLevels {
	return noiseLevels{startJitter, startMultipath, startBlocked}
}

func (s *site) noiseLevels() noiseLevels {
	guess, l := s.firstGuess(), &s.lore
	return noiseLevels{
		guess.jitter * math.Exp(l.jitter.mean),
		guess.multipath * math.Exp(l.multipath.mean), guess.blocked * math.Exp(l.blocked.mean),
	}
}

func (s *site) locationPrior() prior {
	if location := s.config.Filter.Location; location != nil {
		return prior{*location, square(tagSigma)}
	}
	return s.lore.location.prior(0, locationSigma, tagSigma)
}

// offsetPrior is the prior of all that the tag's ranges have in common.
func (t *tracker) offsetPrior() prior {
	if t.pinnedOffset != nil {
		return prior{mean: *t.pinnedOffset + pinned(t.site.config.Filter.Location, 0)}
	}
	return t.site.locationPrior()
}

func (s *site) slopePrior() prior {
	if slope := s.config.Filter.Slope; slope != nil {
		return prior{mean: *slope}
	}
	return s.lore.slope.prior(slopeMean, slopeSigma, slopeRest)
}

func (a *anchor) offsetPrior() prior {
	if a.pinned != nil {
		return prior{mean: *a.pinned}
	}
	return a.lore.offset.prior(0, anchorSigma, linkSigma)
}

// learnFrom takes a second's worth of what a tag has found.
func (s *site) learnFrom(t *tracker) {
	if t.status.State != Tracking || !t.proven() || t.watchdog.doubt > 0.05 {
		return
	}
	for _, l := range t.links {
		if l.inView(t.time) {
			l.anchor.lore.watch(l)
		}
	}
	if t.offsetSlot == 0 {
		return
	}
	f := t.filter
	teach := func(a *average, slot int, start, limit float64) {
		if p := &f.processes[slot]; p.variance > 0 {
			a.teach(f.mean(slot)-start, max(1-f.variance(slot)/p.variance, 0), limit)
		}
	}
	teach(&s.lore.location, t.offsetSlot, 0, 0.3)
	teach(&s.lore.slope, t.slopeSlot, slopeMean, 0.05)
	for _, l := range t.links {
		if l.offsetSlot != 0 && l.inView(t.time) {
			teach(&l.anchor.lore.offset, l.offsetSlot, 0, 0.1)
		}
	}
	guess := s.firstGuess()
	s.lore.jitter.teach(math.Log(t.lore.jitter/guess.jitter), 1, 1)
	s.lore.multipath.teach(math.Log(t.lore.multipath/guess.multipath), 1, 1)
	s.lore.blocked.teach(math.Log(t.lore.blocked/guess.blocked), 1, 1)
}

func (a *anchorLore) watch(l *link) {
	const memory = 120
	a.blocked.add(l.blockedShare, 1, memory)
	short := 0.0
	if l.error < -blockedExcess {
		short = 1
	}
	a.short.add(short, 1, memory)
	a.error.add(clamp(l.error, -5, 5), 1, memory)
}

func (a *anchorLore) suspicion() string {
	if a.short.evidence > 30 && a.short.mean > 0.25 {
		return fmt.Sprintf("%.0f %% of its ranges are too short, which no obstacle explains; check its position", 100*a.short.mean)
	}
	return ""
}

func (s *site) describeNoise() health.Noise {
	noise := s.estimator.noise
	if s.estimator.adaptive {
		noise = s.rangeNoise(s.noiseLevels().jitter, 0)
		noise.Location += s.locationPrior().mean
	}
	return health.Noise{Location: noise.Location, Spread: noise.Spread, Shape: noise.Shape, Dof: min(noise.Dof, 1e6)}
}
