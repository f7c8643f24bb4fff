package track

import (
	"time"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/motion"
	"skewd/positioning/obs"
)

const (
	// A tag is indoors for holdTime after a fix in the site's own frame.
	holdTime = 2 * time.Second
	// HoldSigma is the most uncertainty with which such fixes hold it, in metres.
	HoldSigma = 0.5
)

// Handover is what sensors in the site's own frame (indoors) and in the Earth's (outdoors) need to know of each other.
type Handover struct {
	// Measured is when measurements against anchors last sufficed for a fix, and Reported when a
	// device last gave a fix of its own in the site's frame.
	Measured, Reported Moment
	// Georeferenced says that measurements in the Earth's frame have moved the present filter.
	Georeferenced bool
}

// Moment is a time that may not have come yet.
type Moment struct {
	At   obs.Time
	Ever bool
}

// At returns a Moment that has come.
func At(at obs.Time) Moment { return Moment{at, true} }

// Within reports whether it was less than a duration before now.
func (m Moment) Within(d time.Duration, now obs.Time) bool { return m.Ever && now.Sub(m.At) < d }

// WasIndoors reports whether the tag has had a fix in the site's frame within the given time.
func (t *Track) WasIndoors(within time.Duration) bool {
	return t.Measured.Within(within, t.Time) || t.Reported.Within(within, t.Time)
}

// Indoors reports whether it has just had one.
func (t *Track) Indoors() bool { return t.WasIndoors(holdTime) }

// HeldIndoors reports whether those fixes are so good that satellites can add little but their faults.
func (t *Track) HeldIndoors() bool {
	return t.Indoors() && t.Filter.Variance(motion.Position)+t.Filter.Variance(motion.Position+1) < 2*num.Sq(HoldSigma)
}

// AnchorsInView counts the anchors that the tag hears, and gives one of them.
func (t *Track) AnchorsInView() (n int, one Sighting) {
	for s := range Each[Anchored](t) {
		if count, sighting := s.InView(); count > n {
			n, one = count, sighting
		}
	}
	return n, one
}

// HearsAnchors reports whether any is in view.
func (t *Track) HearsAnchors() bool {
	n, _ := t.AnchorsInView()
	return n > 0
}
