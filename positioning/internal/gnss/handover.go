package gnss

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/num"
	"skewd/positioning/internal/motion"
)

// originHeightSigma is how far a surveyed origin's height may be off, in metres: it is often left out.
const originHeightSigma = 1000.0

// suitMotion lets a tag drive and climb outdoors, and gives it back the indoor models among anchors.
func (r *receiver) suitMotion() {
	t, f := r.t, r.t.Filter
	if !t.Georeferenced {
		return
	}
	indoors := t.Indoors() || r.raw.roofed
	if f.Models = t.Env.Outdoor; indoors {
		f.Models = t.Env.Indoor
	}
	// The configured height holds on the site. Elsewhere the satellites give it.
	switch onSite := indoors || t.HearsAnchors() || r.nearOrigin(f.Position()); {
	case onSite && t.Height != nil && !f.Level():
		f.FixHeight(*t.Height)
		r.raw.close(f)
	case !onSite && (f.Level() || r.raw.datum != 0) && !r.latelyIndoors():
		f.FreeHeight(num.Sq(originHeightSigma))
		f.Reset(motion.Climb, 0, 1)
		r.raw.close(f)
	}
}

func (r *receiver) latelyIndoors() bool { return r.t.WasIndoors(r.p.Handover.RoofMemory) }

func (r *receiver) nearOrigin(position r3.Vec) bool {
	return r.m.surveyed() && math.Hypot(position.X, position.Y) < r.p.Handover.LevelReach && math.Abs(position.Z) < sameOrigin
}

// underRoof reports whether a tag that was indoors lately hears only what comes through a roof. Such
// signals are all reflections, and with no clear one among them the filter cannot tell.
func (r *receiver) underRoof() bool {
	least := max(r.raw.clear-r.p.Strength.NLOSLack, r.p.Handover.RoofStrength)
	if r.raw.roofed {
		least += r.p.Handover.RoofMargin
	}
	return r.latelyIndoors() && r.p.strongest(r.raw.satellites) < least
}
