package site

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/noise"
	"skewd/internal/shared/num"
)

// Dependence is how a fix rests on the range to one anchor.
type Dependence struct {
	Anchor *Anchor
	// Toward points from the anchor to the tag, Distance away. Gain is the fix's change for each metre of the range.
	Toward, Gain r3.Vec
	Distance     float64
	// Weight is the range's in a least-squares fix, per m².
	Weight float64
	// Unbiased says that the ranges' biases do not apply, as for a time of arrival.
	Unbiased bool
}

const (
	// Unseen is the standard deviation of a fix in a direction that no anchor sees, in metres.
	Unseen = 30.0
	// ProjectEvery is how long what lasting errors add to a fix's covariance is taken to hold.
	ProjectEvery = 450 * time.Millisecond
)

// SetGains finds how lasting errors reach a fix. No averaging shrinks them, so they reach it as they would a weighted
// least-squares fix with one common bias. The variances are in m², and the height's is zero if that is known.
func SetGains(fix []Dependence, heightVariance, biasVariance float64) {
	var n num.Normal4
	for axis := range 3 {
		n.Prior(axis, 0, 1/num.Sq(Unseen))
	}
	n.Prior(2, 0, 1/max(4*heightVariance, 1e-9))
	n.Prior(3, 0, 1/biasVariance)
	row := func(d *Dependence) [4]float64 { return [4]float64{d.Toward.X, d.Toward.Y, d.Toward.Z, 1} }
	for i := range fix {
		n.Add(new(row(&fix[i])), fix[i].Weight, 0)
	}
	n.Factor()
	for i := range fix {
		gain := n.Solve(row(&fix[i]))
		fix[i].Gain = r3.Scale(fix[i].Weight, r3.Vec{X: gain[0], Y: gain[1], Z: gain[2] * num.Indicator(heightVariance > 0)})
	}
}

// Covariance is what the site's uncertainty adds to a fix's: G Σ Gᵀ, with G the fix's Jacobian by the parameters.
func (s *Site) Covariance(fix []Dependence) (c geo.Covariance) {
	p := &s.params
	mirror := num.Sq(s.findings.mirrorSpan) / geo.NEES95
	c.XX, c.YY = mirror, mirror
	for i, d := range fix {
		post := d.Anchor.posterior
		if post == nil {
			blend := func(rough, fine float64) float64 { return p.RoughShare*rough*rough + (1-p.RoughShare)*fine*fine }
			position := num.Sq(num.Or(cmp.Or(d.Anchor.Given.Accuracy, s.settings.Accuracy), math.Sqrt(blend(p.TapedSigma, p.SurveyedSigma))))
			c = c.PlusOuter(position+num.Indicator(d.Anchor.Given.Offset == nil && !d.Unbiased)*blend(p.UncalibratedSigma, p.CalibratedSigma), d.Gain)
		} else if slices.IndexFunc(fix, func(other Dependence) bool { return other.Anchor.posterior == post }) == i {
			c = c.Plus(post.project(fix))
		}
	}
	return c
}

// project is Covariance for the anchors of one posterior.
func (post *posterior) project(fix []Dependence) (c geo.Covariance) {
	type column struct {
		index int
		gain  r3.Vec
	}
	columns := append(make([]column, 0, 80), column{index: 4 * post.free}, column{index: 4*post.free + 1}, column{index: 4*post.free + 2})
	for _, d := range fix {
		if d.Anchor.posterior != post {
			continue
		}
		biased := num.Indicator(!d.Unbiased)
		for k, by := range [commonColumns]float64{offsetColumn: 1, slopeColumn: noise.Doublings(d.Distance), scaleColumn: d.Distance} {
			columns[k].gain = r3.Add(columns[k].gain, r3.Scale(biased*by, d.Gain))
		}
		for k, by := range [4]float64{-d.Toward.X, -d.Toward.Y, -d.Toward.Z, biased} {
			columns = append(columns, column{d.Anchor.column + k, r3.Scale(by, d.Gain)})
		}
	}
	// Σ is U + Uᵀ, with U one triangle of it and half its diagonal, so each pair of columns is taken once.
	upper := post.covariance.RawSymmetric()
	for i, a := range columns {
		g := a.gain
		sum := r3.Scale(upper.Data[a.index*(upper.Stride+1)]/2, g)
		for j := range columns[:i] {
			b := &columns[j]
			sum = r3.Add(sum, r3.Scale(upper.Data[min(a.index, b.index)*upper.Stride+max(a.index, b.index)], b.gain))
		}
		c = c.Plus(geo.Covariance{
			XX: 2 * g.X * sum.X, YY: 2 * g.Y * sum.Y, ZZ: 2 * g.Z * sum.Z,
			XY: g.X*sum.Y + g.Y*sum.X, XZ: g.X*sum.Z + g.Z*sum.X, YZ: g.Y*sum.Z + g.Z*sum.Y,
		})
	}
	return c
}
