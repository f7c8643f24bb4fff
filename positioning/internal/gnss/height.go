package gnss

import (
	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/motion"
	"skewd/positioning/internal/track"
)

// unknownHeightSigma is published for a height that nothing has measured, in metres. It covers any place on land.
const unknownHeightSigma = 1e4

// noteHeight records that the site says how high the tag is, if it does.
func (r *receiver) noteHeight() {
	if f := r.t.Filter; f != nil && (f.Level() || r.t.Indoors() || !r.t.Georeferenced) {
		r.heightAt = track.At(r.t.Time)
	}
}

// heightDoubt is how far off the height may be, in metres, because the receiver's fixes have none.
// It is kept out of the filter, from where it would leak into the level position far from the origin.
func (r *receiver) heightDoubt() float64 {
	switch t := r.t; {
	case !t.Georeferenced || t.Filter.Level() || t.Indoors():
		return 0
	case !r.heightAt.Ever:
		return unknownHeightSigma
	}
	unmeasured := max(r.solutions.at.Sub(r.heightAt.At)-switchAfter, 0)
	return min(r.p.Solution.ClimbSigma*unmeasured.Seconds(), unknownHeightSigma)
}

// takeHeight moves the track to a fix's height, if its own was only assumed.
func (r *receiver) takeHeight(p *placedFix) {
	if r.axesInUse(p) < 3 {
		return
	}
	if f := r.t.Filter; r.heightDoubt() > 0 {
		for axis, up := range geo.Array(p.axes[2]) {
			f.Shift(motion.Position+axis, up*p.miss[2])
		}
		f.Forget(num.Sq(roughSigma), motion.Height)
		p.miss[2] = 0
	}
	r.heightAt = track.At(r.solutions.at)
}
