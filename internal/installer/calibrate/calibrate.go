// Package calibrate turns recorded data into configuration: a site's offsets and noise, its anchors, and its origin.
//
// The offsets and positions are positioning.Survey's. The noise is fitted to what they leave of each range:
//
//	range = (1 + scale)·distance + slope·doublings(distance) + anchor's offset + tag's offset + skew-t error
//
// Only sums of offsets can be observed, so the anchors' average zero, as do the tags', and what all
// ranges have in common is the location of the error.
package calibrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/installer/eval"
	"skewd/internal/installer/survey"
	"skewd/internal/shared/geo"
	"skewd/internal/shared/noise"
	"skewd/internal/shared/num"
	"skewd/positioning"
	"skewd/positioning/obs"
)

// Lengths are metres.
const (
	// leastRanges is the fewest that can show the shape of a distribution.
	leastRanges = 100
	// resolution is the least scale of the errors: most devices print centimetres.
	resolution = 0.005
	// Errors that scatter by over wideScatter are warned of, and by over absurdScatter are a mistake in the input.
	wideScatter, absurdScatter = 0.5, 2
	// heldAccuracy holds an anchor where it is listed, unless it is plainly somewhere else.
	heldAccuracy = 0.001
	// An offset over longestOffset is believed only from a path twice as wide: from one spot it may as well be a wrong position.
	longestOffset = 1
)

// Options say what is known besides the ranges.
type Options struct {
	// Truth is where the tags were. Without it they must have been walked about.
	Truth eval.Tags
	// AnchorAccuracy, if positive, frees the anchors. It is the standard deviation of each given coordinate, in metres.
	AnchorAccuracy float64
}

// Result is a calibration.
type Result struct {
	// Notes tell of what was left out or looks wrong.
	Notes []string

	Options
	given config.Site
	*positioning.SurveyResult
	// paths are the truth, or else the tracker's.
	paths paths
	// errors are the ranges less their distances, scale, offsets and slope. byAnchor and byTag hold them again.
	errors          []float64
	byAnchor, byTag map[string][]float64
	sample          *noise.Sample
}

// Fit finds the offsets and the error distribution that best explain a log.
func Fit(ctx context.Context, log *survey.Log, site config.Site, options Options) (*Result, error) {
	if len(site.Anchors) == 0 {
		for _, id := range slices.Sorted(maps.Keys(log.Streamed)) {
			site.Anchors = append(site.Anchors, config.Anchor{ID: id, Position: new(geo.Array(log.Streamed[id].Position))})
		}
	}
	r := &Result{Notes: slices.Clone(log.Notes), Options: options, given: site}
	unlisted := slices.DeleteFunc(slices.Sorted(maps.Keys(log.Heard)), func(id string) bool {
		return slices.ContainsFunc(site.Anchors, func(a config.Anchor) bool { return a.ID == id })
	})
	switch {
	case len(log.Rounds) == 0 && log.Tag != "":
		return nil, fmt.Errorf("the log has no ranges from tag %q; check its spelling, or leave out --tag", log.Tag)
	case len(log.Rounds) == 0:
		return nil, errors.New("the log has no UWB ranges")
	case len(site.Anchors) == 0:
		return nil, errors.New("the log does not say where the anchors are; add --anchors FILE or -c FILE")
	case len(unlisted) == len(log.Heard):
		return nil, fmt.Errorf("none of the log's anchors (%s) has a position; check their IDs", eval.SomeOf(unlisted))
	case len(unlisted) > 0:
		r.notef("ranges to anchors with no position are left out: %s", eval.SomeOf(unlisted))
	}
	rounds := without(log.Rounds, unlisted)
	if options.Truth != nil {
		if err := r.matchTruth(rounds); err != nil {
			return nil, err
		}
	}
	if err := r.fit(ctx, rounds); err != nil {
		return nil, err
	}
	if odd := r.oddAnchors(); len(odd) > 0 {
		if err := r.fit(ctx, without(rounds, odd)); err != nil {
			return nil, fmt.Errorf("%s; and without such anchors, %w", r.Notes[len(r.Notes)-1], err)
		}
	}
	if r.sample.Scale > wideScatter {
		r.notef("%s", r.scatterAdvice())
	}
	if r.sparse() {
		r.notef("there are too few ranges a second to tell noise from motion, so the noise is left to be learned; walk more slowly, or give --truth or --at")
	}
	// The others advise the very thing that is being done.
	r.Notes = append(r.Notes, slices.DeleteFunc(r.Findings, func(finding string) bool { return strings.Contains(finding, "skewd calibrate") })...)
	return r, nil
}

func without(rounds []obs.Observation, anchors []string) (kept []obs.Observation) {
	for _, o := range rounds {
		o.Value = slices.DeleteFunc(slices.Clone(o.Value.(obs.Ranges)), func(r obs.Range) bool { return slices.Contains(anchors, r.Anchor) })
		kept = append(kept, o)
	}
	return kept
}

// fit surveys the site without what was pinned before, and then takes each range's error.
func (r *Result) fit(ctx context.Context, rounds []obs.Observation) error {
	c := r.given.Positioning()
	c.AnchorAccuracy, c.Filter.Location = new(cmp.Or(r.AnchorAccuracy, heldAccuracy)), nil
	for i, a := range c.Anchors {
		if c.Anchors[i].Offset = nil; num.Or(a.Accuracy, 1) != 0 {
			c.Anchors[i].Accuracy = nil
		}
	}
	for id, tag := range c.Tags {
		c.Tags[id] = positioning.Tag{Height: tag.Height}
	}
	if r.Truth != nil {
		c.Filter.Slope = nil
	}
	s, err := positioning.NewSurvey(c)
	if err != nil {
		return err
	}
	if s.Calibrate = true; r.Truth != nil {
		s.Truth = r.paths.at
	}
	for _, o := range rounds {
		s.Observe(o)
	}
	if r.SurveyResult, err = s.Solve(); err != nil {
		return fmt.Errorf("the tags cannot be tracked (%w); fix that, or give --truth or --at", err)
	} else if r.Ranges.Unit != 1 {
		return fmt.Errorf("one of the units is wrong, so nothing was calibrated: %s", r.Findings[0])
	}
	if r.Truth == nil {
		if err := r.track(ctx, rounds); err != nil {
			return err
		}
	}
	if r.takeErrors(rounds); len(r.errors) < leastRanges && r.Truth != nil {
		return fmt.Errorf("only %d ranges fall where the truth is known, and at least %d must; the log runs from %.1f to %.1f s, so check that the truth is on that scale",
			len(r.errors), leastRanges, rounds[0].Time.Seconds(), rounds[len(rounds)-1].Time.Seconds())
	} else if len(r.errors) < leastRanges {
		return fmt.Errorf("only %d ranges can be used, and at least %d are needed; record for longer", len(r.errors), leastRanges)
	}
	if r.sample = noise.NewSample(r.errors, resolution); r.sample.Scale > absurdScatter {
		return errors.New(r.scatterAdvice())
	}
	return ctx.Err()
}

func (r *Result) takeErrors(rounds []obs.Observation) {
	r.errors, r.byAnchor, r.byTag = nil, map[string][]float64{}, map[string][]float64{}
	positions := map[string]r3.Vec{}
	for _, a := range r.Anchors {
		positions[a.ID] = a.Position
	}
	for _, o := range rounds {
		at, known := r.paths.at(o.Tag, o.Time)
		for _, reading := range o.Value.(obs.Ranges) {
			if anchor, placed := positions[reading.Anchor]; known && placed {
				d := r3.Norm(r3.Sub(at, anchor))
				e := reading.Metres - (1+r.Ranges.Scale)*d - r.Ranges.Slope*noise.Doublings(d) - r.AnchorOffsets[reading.Anchor].Metres - r.TagOffsets[o.Tag].Metres
				r.errors, r.byAnchor[reading.Anchor], r.byTag[o.Tag] = append(r.errors, e), append(r.byAnchor[reading.Anchor], e), append(r.byTag[o.Tag], e)
			}
		}
	}
}

// oddAnchors notes and returns those that no offset explains.
func (r *Result) oddAnchors() (odd []string) {
	const oddRatio, usualError = 3, 0.1
	for _, a := range r.Anchors {
		if len(r.byAnchor[a.ID]) < leastRanges/5 {
			continue
		}
		own := noise.NewSample(r.byAnchor[a.ID], resolution)
		off := math.Hypot(own.Scale, own.Median-r.sample.Median)
		if offset := math.Abs(r.AnchorOffsets[a.ID].Metres); offset > max(longestOffset, r.paths.extent/2) {
			off += offset
		}
		if off > min(oddRatio*max(r.sample.Scale, usualError), absurdScatter) {
			odd = append(odd, a.ID)
			r.notef("anchor %q is off by about %.2f m, and is left as it was; it may be blocked or faulty, have another's ID, or not be where it is said to be", a.ID, off)
		}
	}
	return odd
}

// sparse says that a tracked path takes up most of the errors.
func (r *Result) sparse() bool {
	const leastRate = 6 // ranges a second
	return r.Truth == nil && float64(len(r.errors)) < leastRate*r.paths.seconds
}

func (r *Result) scatterAdvice() string {
	return fmt.Sprintf("the errors scatter by %.1f m, far more than UWB's; check the anchors' IDs and positions, the units, and any truth's frame and times", r.sample.Scale)
}

func (r *Result) notef(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}
