// Package site estimates where the anchors are and how their ranges are biased, from all tags' ranges.
//
//	parameters  each anchor's position a and offset b; a common offset c, slope k and scale s; each tag's offset t
//	nuisance    for each keyframe, the tag's position p and its bias there, w
//	h           d + s·d + k·log₂((d + 0.5)/4.5) + c + b + t + w,   d = |p − a|
//	noise       a mixture of skew t-distributions for clear and NLOS paths (likelihood.go)
//	priors      Gaussian about the configured values, as a mixture over grades of site (priors.go)
//
// Tags offer keyframes (keyframe.go). From time to time a round (round.go) adjusts the parameters to them
// (adjust.go), tries out gross mistakes (rivals.go, moved.go, labels.go) and places anchors that have no position (placing.go).
// Live, a round is spread over ticks; a survey runs rounds to their end.
package site

import (
	"math"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/lateration"
	"skewd/positioning/obs"
)

const (
	// maxUnlisted is how many anchors that are heard but not listed are remembered, for each unit of scope.
	maxUnlisted = 64
	// One anchor that reads over longestDelay metres from the others is covered or broken, which may not last. Trackers are not told of it.
	longestDelay = 0.7
	// farthest bounds the coordinates that a device may report, in metres.
	farthest = 1e7
)

// Settings are the site's. The pointers are pins, as in positioning.Filter.
type Settings struct {
	Anchors                   []Given
	Accuracy, Location, Slope *float64
	Side                      lateration.Side

	// inherited is the common offset that a version 1 state had learned.
	inherited float64
	// calibrating says that whoever asks suspects the offsets, and measuredPlaces that the tags' positions are known too.
	calibrating, measuredPlaces bool
}

// Given is an anchor as it is configured. Its fields are as in positioning.Anchor.
type Given struct {
	ID                       string
	Position                 r3.Vec
	Unplaced                 bool
	Height, Accuracy, Offset *float64
}

// Anchor is a fixed radio. One whose configuration changes becomes a new Anchor.
type Anchor struct {
	ID    string
	Given Given
	belief
	// Retired tells the tags to drop their links to it.
	Retired bool
	// serial counts the anchors that the site had made before it.
	serial int
	// unlisted says that it is known only from its ranges.
	unlisted bool
	// inherited is the offset that a version 1 state had learned.
	inherited float64

	// posterior is from the last round that it was in, where its columns start at column.
	posterior *posterior
	column    int
	// accuracy is the standard deviation of its position along the least certain level axis.
	accuracy float64

	store store
	// news counts the keyframes that it has been given since that round.
	news int

	heard    obs.Time
	wasHeard bool
	// blocked and misfit are the shares of its ranges that trackers lately found too long, and wrong either way.
	blocked, misfit, settledMisfit float64
}

// visited reports whether tags have been nearer to it than to any other anchor, in several places.
func (a *Anchor) visited() bool { return len(a.store.keyframes) >= leastEvidence }

type distance struct {
	a, b   *Anchor
	metres float64
}

// Site is the anchors and all that is known of them. Trackers may read it in parallel between its changes.
type Site struct {
	// Version counts the changes of its estimate.
	Version int
	// Jitter is the mean change from one range to the next on a calm link, in metres, as the trackers find it. Zero means unknown.
	Jitter float64

	params   Params
	settings Settings
	notify   func(string)
	// scope is 1 live. A survey has a larger one, and so keeps more and works longer.
	scope int

	byID map[string]*Anchor
	// anchors are in the order in which they became known.
	anchors           []*Anchor
	unlisted, serials int
	distances         []distance
	common            common
	tags              map[string]tagFit

	offers   int
	schedule schedule
	round    *round
	findings findings
	log      warnings
	// remembered holds restored anchors until a device tells of them.
	remembered map[string]*Anchor
}

// New returns a site with no anchors. notify is told when a finding is made or withdrawn.
func New(params Params, notify func(string)) *Site {
	s := &Site{params: params, notify: notify, scope: 1, byID: map[string]*Anchor{}, tags: map[string]tagFit{}, remembered: map[string]*Anchor{}}
	s.forgetCommon()
	return s
}

func (s *Site) forgetCommon() {
	s.common = common{
		RangeUnit: 1, CoordinateUnit: 1, Spread: 2 * s.params.LeastSpread,
		Offset: num.Or(s.settings.Location, s.settings.inherited), Slope: num.Or(s.settings.Slope, s.params.Slope),
	}
}

// Configure takes up the settings. What was learned of an anchor whose own have changed is dropped.
func (s *Site) Configure(settings Settings) {
	before := s.settings
	settings.inherited = before.inherited
	if reflect.DeepEqual(before, settings) {
		return
	}
	s.settings, s.round = settings, nil
	s.common.Offset, s.common.Slope = num.Or(settings.Location, s.common.Offset), num.Or(settings.Slope, s.common.Slope)
	s.schedule.news, s.schedule.interval = s.keyframes() > 0, 0
	s.Version++
	if reflect.DeepEqual(before.Anchors, settings.Anchors) {
		return
	}
	old, oldByID := s.anchors, s.byID
	s.anchors, s.byID, s.unlisted = nil, map[string]*Anchor{}, 0
	for _, given := range settings.Anchors {
		if a := oldByID[given.ID]; a != nil && !a.unlisted && reflect.DeepEqual(a.Given, given) && a.Twin == "" {
			s.anchors, s.byID[a.ID] = append(s.anchors, a), a
		} else {
			s.add(given)
		}
	}
	kept := 0
	for _, a := range old {
		a.Retired = s.byID[a.ID] != a
		kept += int(num.Indicator(!a.Retired && !a.Given.Unplaced))
	}
	if kept == 0 {
		s.forgetCommon()
		s.unplaceLearned()
	}
	s.findings, s.log = findings{}, warnings{}
}

// unplaceLearned forgets the positions that were learned in a frame which is gone.
func (s *Site) unplaceLearned() {
	for _, a := range s.anchors {
		a.Placed = !a.Given.Unplaced
		for _, k := range a.store.keyframes {
			k.located = k.known
		}
	}
}

func (s *Site) newAnchor(given Given) *Anchor {
	s.serials++
	a := &Anchor{ID: given.ID, Given: given, serial: s.serials}
	a.belief = belief{Placed: !given.Unplaced, Position: r3.Scale(s.common.CoordinateUnit, given.Position), Offset: num.Or(given.Offset, 0), NLOS: usualNLOS}
	return a
}

// add makes an anchor one of the site's, in place of any with its ID, and with what was restored for it.
func (s *Site) add(given Given) *Anchor {
	a := s.remembered[given.ID]
	if a != nil && reflect.DeepEqual(a.Given, given) {
		delete(s.remembered, a.ID)
		a.Retired = false
	} else {
		a = s.newAnchor(given)
	}
	if old := s.byID[a.ID]; old != nil {
		old.Retired, s.anchors[slices.Index(s.anchors, old)], s.round = true, a, nil
		s.unlisted -= int(num.Indicator(old.unlisted))
	} else {
		s.anchors = append(s.anchors, a)
	}
	s.byID[a.ID] = a
	return a
}

// Place takes a device's word on an anchor, on a site whose configuration lists none. It reports false if there is no room for it.
func (s *Site) Place(given obs.Anchor) bool {
	old := s.byID[given.ID]
	switch {
	case len(s.settings.Anchors) > 0 || !(num.Norm(given.Position) < farthest):
	case old != nil && !old.unlisted && num.Norm(r3.Sub(old.Given.Position, given.Position)) < 0.02:
		// Two devices may round one position differently.
	case old == nil && len(s.anchors) >= obs.MaxAnchors:
		return false
	default:
		s.add(Given{ID: given.ID, Position: given.Position})
		s.unplaceCoincident(given.Position)
	}
	return true
}

// unplaceCoincident takes three anchors at one point for ones that were never given positions, as a DWM1001's are at 0, 0, 0.
func (s *Site) unplaceCoincident(at r3.Vec) {
	there := slices.DeleteFunc(slices.Clone(s.anchors), func(a *Anchor) bool { return a.unlisted || a.Given.Position != at })
	for _, a := range there {
		if len(there) >= 3 && !a.Given.Unplaced {
			s.add(Given{ID: a.ID, Position: at, Unplaced: true})
		}
	}
}

// Hear returns the anchor that a range is to, or nil if it is unlisted and there is no room for more such.
func (s *Site) Hear(id string, at obs.Time) *Anchor {
	a := s.byID[id]
	if a == nil {
		if s.unlisted >= maxUnlisted*s.scope {
			return nil
		}
		a = s.add(Given{ID: id, Unplaced: true})
		a.unlisted = true
		s.unlisted++
		if !a.Placed {
			s.reportUnlisted(a)
		}
	}
	if !a.wasHeard || at > a.heard {
		a.heard, a.wasHeard = at, true
	}
	return a
}

// Anchored reports whether any anchor defines the site's frame.
func (s *Site) Anchored() bool {
	return len(s.anchors) > s.unlisted || slices.ContainsFunc(s.anchors, func(a *Anchor) bool { return a.Placed })
}

// commonOf is what holds for all ranges where an anchor is.
func (s *Site) commonOf(a *Anchor) *common {
	if a.posterior != nil && len(s.anchors) > windowAnchors {
		return &a.posterior.common
	}
	return &s.common
}

// Metres converts a range from the device's unit.
func (s *Site) Metres(reading float64) float64 { return reading * s.common.RangeUnit }

// Bias is how much longer than a distance an anchor's clear range reads, and the derivative of that by the distance.
func (s *Site) Bias(a *Anchor, distance float64) (bias, derivative float64) {
	c := s.commonOf(a)
	if a.Biased && math.Abs(a.Offset) > longestDelay {
		return c.excess(distance), c.Scale
	}
	return a.Offset + c.excess(distance), c.Scale
}

// TagOffset is how much longer a tag's ranges read than the others', if that is known.
func (s *Site) TagOffset(id string) float64 { return s.tags[id].offset }

// Spread is that of a clear range's error from place to place, in metres.
func (s *Site) Spread() float64 { return s.common.Spread }

// Record takes a second of a tracker's link to an anchor. Should the ranges stop fitting, the site is looked at again soon.
func (s *Site) Record(a *Anchor, blockedShare float64, misfit bool) {
	const memory, alarm = 20, 0.25
	a.blocked += (blockedShare - a.blocked) / memory
	if a.misfit += (num.Indicator(misfit) - a.misfit) / memory; a.misfit > a.settledMisfit+alarm {
		s.schedule.interval = min(s.schedule.interval, shortestInterval)
	}
}
