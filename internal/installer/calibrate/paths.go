package calibrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/installer/eval"
	"skewd/internal/shared/geo"
	"skewd/internal/shared/table"
	"skewd/positioning"
	"skewd/positioning/obs"
)

// paths are where the tags were.
type paths struct {
	byTag map[string]eval.Truth
	// extent is the size of the largest area that one tag covers, in metres. seconds is how long all were tracked for.
	extent, seconds float64
}

func newPaths(tags eval.Tags) paths {
	p := paths{byTag: map[string]eval.Truth{}}
	for tag, points := range tags {
		p.byTag[tag] = eval.NewTruth(points)
		var xs, ys []float64
		for _, point := range points {
			xs, ys = append(xs, point.At.X), append(ys, point.At.Y)
		}
		width := func(values []float64) float64 { // without the odd stray position
			slices.Sort(values)
			return values[len(values)*49/50] - values[len(values)/50]
		}
		p.extent = max(p.extent, math.Hypot(width(xs), width(ys)))
	}
	return p
}

func (p paths) at(tag string, when obs.Time) (r3.Vec, bool) { return p.byTag[tag].At(when) }

func (r *Result) matchTruth(rounds []obs.Observation) error {
	tags := eval.Tags{}
	for _, o := range rounds {
		tags[o.Tag] = nil
	}
	matched, unmatched, err := eval.MatchTags(r.Truth, slices.Sorted(maps.Keys(tags)))
	if err != nil {
		return fmt.Errorf("the log does not match the truth: %w", err)
	} else if len(unmatched) > 0 {
		r.notef("tags with no truth are left out: %s", eval.SomeOf(unmatched))
	}
	for tag := range tags {
		if len(matched[tag]) == 0 {
			delete(tags, tag)
		} else if tags[tag], err = inSiteFrame(matched[tag], tag, r.given); err != nil {
			return err
		}
	}
	r.paths = newPaths(tags)
	return nil
}

// inSiteFrame gives every point an x, y and z.
func inSiteFrame(points []table.Point, tag string, site config.Site) ([]table.Point, error) {
	points = slices.Clone(points)
	for i := range points {
		p := &points[i]
		if math.IsNaN(p.At.X + p.At.Y) {
			if site.Origin == nil {
				return nil, errors.New("the truth is in lat,lon, so the config needs an origin")
			}
			height := p.Height
			if math.IsNaN(height) {
				height = site.Origin.Height
			}
			if p.At = site.Origin.Frame().FromPoint(geo.Point{Lat: p.Lat, Lon: p.Lon, Height: height}); math.IsNaN(p.Height) {
				p.At.Z = math.NaN()
			}
		}
		if math.IsNaN(p.At.Z) {
			var known bool
			if p.At.Z, known = site.HeightOf(tag); !known {
				return nil, fmt.Errorf("the truth of tag %q has no height; add one, or --tag-height", tag)
			}
		}
	}
	return points, nil
}

// track takes the paths from the smoother, on the site as it has been calibrated.
func (r *Result) track(ctx context.Context, rounds []obs.Observation) error {
	const rate, leastWalk = 10, 1 // Hz, m
	site := r.withOffsets()
	site.Rate, site.Filter = rate, config.Filter{Side: site.Filter.Side, Slope: &r.Ranges.Slope}
	smoother, err := positioning.NewSmoother(site.Positioning())
	if err != nil {
		return err
	}
	fixes, count, reason := eval.Tags{}, 0, "too few ranges"
	take := func(reports []*positioning.Report) {
		for _, report := range reports {
			for _, fix := range report.Fixes {
				fixes[fix.Tag], count = append(fixes[fix.Tag], table.Point{Time: report.Time, At: fix.Position}), count+1
			}
			for _, change := range report.Changes {
				reason = cmp.Or(change.Reason, reason)
			}
		}
	}
	next := rounds[0].Time.Ceil(site.Period())
	for _, o := range rounds {
		for ; next < o.Time && !smoother.Idle(); next = next.Add(site.Period()) {
			take(smoother.Tick(next))
		}
		next = max(next, o.Time.Ceil(site.Period()))
		if smoother.Observe(o); ctx.Err() != nil {
			return ctx.Err()
		}
	}
	take(append(smoother.Tick(next), smoother.Flush()...))
	maps.DeleteFunc(fixes, func(_ string, points []table.Point) bool { return len(points) < 2 })
	r.paths = newPaths(fixes)
	if r.paths.seconds = float64(count) / rate; len(fixes) == 0 {
		return fmt.Errorf("the tags cannot be tracked (%s); fix that, or give --truth or --at", reason)
	} else if r.paths.extent < leastWalk {
		return errors.New("the tags hardly moved, so an offset cannot be told from a position; walk around the site, or give the tag's position with --at")
	}
	return nil
}
