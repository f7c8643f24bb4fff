package calibrate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"skewd/config"
	"skewd/internal/installer/eval"
	"skewd/internal/shared/geo"
	"skewd/internal/shared/table"
	"skewd/positioning"
	"skewd/positioning/obs"
)

// Options say what is known besides the ranges.
type Options struct {
	// Truth is where the tags were. Without it their paths are fitted too.
	Truth eval.Tags
	// AnchorDoubt, if positive, frees the anchors. It is the standard deviation of each given coordinate, in metres.
	AnchorDoubt float64
}

// Fit finds the offsets and the error distribution that best explain a log.
func Fit(ctx context.Context, log *Log, site config.Site, options Options) (*Result, error) {
	site.Anchors = log.anchors(site)
	notes, err := log.check(site.Anchors)
	if err != nil {
		return nil, err
	}
	fit := fitWalk
	if options.Truth != nil {
		fit = fitToTruth
	}
	result, err := fit(ctx, log, site, options)
	if err != nil {
		return nil, err
	}
	result.Notes = append(notes, result.Notes...)
	return result, nil
}

func fitToTruth(ctx context.Context, log *Log, site config.Site, options Options) (*Result, error) {
	matched, unmatched, err := eval.MatchTags(options.Truth, log.tags())
	if err != nil {
		return nil, fmt.Errorf("the log does not match the truth: %w", err)
	}
	paths := map[string]eval.Truth{}
	for _, tag := range log.tags() {
		if points := matched[tag]; len(points) > 0 {
			if points, err = inSiteFrame(points, tag, site); err != nil {
				return nil, err
			}
			paths[tag] = eval.NewTruth(points)
		}
	}
	p := newProblem(log, site, paths, options)
	if p.ranges < leastRanges {
		first, last := log.rounds[0].time, log.rounds[len(log.rounds)-1].time
		return nil, fmt.Errorf("only %d ranges fall where the truth is known, and at least %d must; the log runs from %.1f to %.1f s, so check that the truth is on that scale",
			p.ranges, leastRanges, first.Seconds(), last.Seconds())
	}
	result, err := p.solve(ctx)
	if err == nil && len(unmatched) > 0 {
		result.Notes = append(result.Notes, "tags with no truth are left out: "+eval.SomeOf(unmatched))
	}
	return result, err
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

// fitWalk starts from the tracker's paths. It fits twice, because on a site that is far from
// calibrated the tracker misses or misplaces parts of them the first time.
func fitWalk(ctx context.Context, log *Log, site config.Site, options Options) (result *Result, err error) {
	tracked := site
	for range 2 {
		paths, reason := track(log, tracked)
		p := newProblem(log, site, paths, options)
		switch {
		case p.ranges < leastRanges && reason != "":
			return nil, fmt.Errorf("the tags cannot be tracked (%s); fix that, or give --truth or --at", reason)
		case p.ranges < leastRanges:
			return nil, fmt.Errorf("only %d ranges can be used, and at least %d are needed; record for longer", p.ranges, leastRanges)
		case p.extent() < leastWalk:
			return nil, errors.New("the tags hardly moved, so an offset cannot be told from a position; walk around the site, or give the tag's position with --at")
		}
		if result, err = p.solve(ctx); err != nil {
			return nil, err
		}
		tracked = result.Apply(site)
	}
	return result, nil
}

// track returns the tracker's paths, and the last reason that it gave for having no fix.
func track(log *Log, site config.Site) (paths map[string]eval.Truth, reason string) {
	site.Rate = 1 / knotSpacing
	engine, err := positioning.New(site.Positioning())
	if err != nil {
		return nil, err.Error()
	}
	fixes := eval.Tags{}
	tick := func(now obs.Time) {
		report := engine.Tick(now)
		for _, fix := range report.Fixes {
			fixes[fix.Tag] = append(fixes[fix.Tag], table.Point{Time: now, At: fix.Position})
		}
		for _, change := range report.Changes {
			if change.Reason != "" {
				reason = change.Reason
			}
		}
	}
	next := log.rounds[0].time.Ceil(site.Period())
	for _, r := range log.rounds {
		for ; next < r.time && !engine.Idle(); next = next.Add(site.Period()) {
			tick(next)
		}
		next = max(next, r.time.Ceil(site.Period()))
		engine.Observe(obs.Observation{Time: r.time, Tag: r.tag, Value: r.ranges})
	}
	tick(next)

	paths = map[string]eval.Truth{}
	for tag, points := range fixes {
		if len(points) > 1 {
			paths[tag] = eval.NewTruth(points)
		}
	}
	return paths, reason
}
