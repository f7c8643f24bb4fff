package calibrate

import (
	"fmt"
	"maps"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/shared/geo"
	"skewd/internal/shared/noise"
	"skewd/positioning/skewt"
)

// Estimate is a fitted length with its standard error, in metres.
type Estimate struct {
	Value, Sigma float64
	// Useful says that pinning the value should beat leaving the tracker to learn it.
	Useful bool
}

// estimate describes a parameter. The truth is evidence that the tracker will never have. A walk is
// not, so what it gives must be either precise or clearly not zero.
func (s *solver) estimate(i int) Estimate {
	const precise = 0.03
	value, sigma := s.parameters[i], math.Sqrt(s.covariance.At(i, i))
	return Estimate{Value: value, Sigma: sigma, Useful: !s.walked || sigma < precise || math.Abs(value) > 3*sigma}
}

// Radio is what was found of an anchor or a tag.
type Radio struct {
	ID string
	// Ranges is how many were used. With none, there is no offset.
	Ranges int
	Offset Estimate
}

// Anchor is a Radio with a position. Moved and Sigma are zero unless that was refined.
type Anchor struct {
	Radio
	Position, Moved, Sigma r3.Vec
}

// Result is a calibration.
type Result struct {
	Anchors []Anchor
	Tags    []Radio
	// Noise is the error that is left after the offsets and the slope.
	Noise skewt.Dist
	// Peak is the most probable error, and Slope what each doubling of the distance adds.
	Peak, Slope Estimate
	// Notes tell of what was left out or looks wrong.
	Notes []string

	// walked says that the paths were fitted, and sparse that they took up most of the errors.
	walked, sparse bool
	errors         []float64
}

func (s *solver) result() *Result {
	describe := func(id string, r radio) Radio {
		if r.ranges == 0 {
			return Radio{ID: id}
		}
		return Radio{ID: id, Ranges: r.ranges, Offset: s.estimate(r.offset)}
	}
	result := &Result{Noise: s.noise, Peak: s.estimate(peakParameter), Slope: s.estimate(slopeParameter), walked: s.walked, errors: s.rangeErrors()}
	result.Noise.Location += result.Peak.Value
	for i := range result.errors {
		result.errors[i] += result.Peak.Value
	}
	for i, given := range s.site.Anchors {
		anchor := Anchor{Radio: describe(given.ID, s.anchors[i]), Position: s.anchorAt(i), Moved: r3.Sub(s.anchorAt(i), given.At())}
		if first := s.anchors[i].offset; first != 0 && s.anchorDoubt > 0 {
			anchor.Sigma = r3.Vec{X: s.estimate(first + 1).Sigma, Y: s.estimate(first + 2).Sigma, Z: s.estimate(first + 3).Sigma}
		}
		result.Anchors = append(result.Anchors, anchor)
	}
	for i, tag := range s.tags {
		if tag.ranges > 0 {
			result.Tags = append(result.Tags, describe(s.tagNames[i], tag))
		}
	}
	result.Notes = s.doubts()
	var leverage float64
	s.each(func(_ *stretch, r *reading) { leverage += r.leverage / float64(s.ranges) })
	if result.sparse = leverage > 0.5; result.sparse {
		result.Notes = append(result.Notes, "there are too few ranges a second to tell noise from motion, so the noise is left to be learned; walk more slowly, or give --truth or --at")
	}
	return result
}

func (s *solver) scatterAdvice() string {
	return fmt.Sprintf("the errors scatter by %.1f m, far more than UWB's; check the anchors' positions, the units, and any truth's frame and times", s.sample.Scale)
}

// doubts names what no calibration explains.
func (s *solver) doubts() (notes []string) {
	const widestScatter, oddRatio = 0.5, 3
	if s.sample.Scale > widestScatter {
		notes = append(notes, s.scatterAdvice())
	}
	residuals := make([][]float64, len(s.anchors))
	s.each(func(_ *stretch, r *reading) { residuals[r.anchor] = append(residuals[r.anchor], r.residual) })
	for i, anchor := range s.site.Anchors {
		if len(residuals[i]) < leastRanges/5 {
			continue
		}
		own := noise.NewSample(residuals[i], resolution)
		if off := math.Hypot(own.Scale, own.Median); off > oddRatio*max(s.sample.Scale, usualOffset) {
			notes = append(notes, fmt.Sprintf("anchor %q is still off by about %.2f m; it may be blocked, faulty or not where it is said to be (see --refine-anchors)", anchor.ID, off))
		}
	}
	return notes
}

// Apply returns the site with the calibration in it, as pasting the printed configuration would.
// What the log leaves uncertain is unpinned, for the tracker to learn.
func (r *Result) Apply(site config.Site) config.Site {
	given := site.Anchors
	site.Anchors = nil
	for i, found := range r.Anchors {
		anchor := config.Anchor{ID: found.ID, Position: new(geo.Array(found.Position)), Offset: found.pin()}
		if found.Ranges == 0 && i < len(given) {
			anchor = given[i]
		}
		if p := found.Position; found.Moved != (r3.Vec{}) {
			anchor.Position = &[3]float64{*rounded(p.X), *rounded(p.Y), *rounded(p.Z)}
		}
		site.Anchors = append(site.Anchors, anchor)
	}

	tags := map[string]config.Tag{}
	maps.Copy(tags, site.Tags)
	for _, found := range r.Tags {
		// A lone tag's offset is part of the location.
		if tag, listed := tags[found.ID]; len(r.Tags) > 1 {
			tag.Offset = found.pin()
			tags[found.ID] = tag
		} else if listed {
			tag.Offset = nil
			tags[found.ID] = tag
		}
	}
	site.Tags = tags
	r.applyToFilter(&site.Filter)
	return site
}

func (r Radio) pin() *float64 {
	if !r.Offset.Useful {
		return nil
	}
	return rounded(r.Offset.Value)
}

func (r *Result) applyToFilter(f *config.Filter) {
	if !r.walked {
		f.Slope = rounded(r.Slope.Value)
	}
	if f.Location = nil; r.Peak.Useful {
		f.Location = rounded(r.Noise.Location)
	}
	if !r.sparse {
		f.Spread, f.Shape, f.Dof = rounded(max(r.Noise.Spread, leastSpread)), rounded(r.Noise.Shape), rounded(math.Round(10*r.Noise.Dof)/10)
	}
}

func rounded(metres float64) *float64 {
	value := math.Round(metres*1000)/1000 + 0 // adding 0 turns −0 into 0
	return &value
}
