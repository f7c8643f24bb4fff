package calibrate

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/shared/noise"
	"skewd/internal/shared/num"
	"skewd/positioning"
)

// skewT is the family of range errors. Below 2 degrees of freedom there would be no variance.
var skewT = noise.Family{Skewed: true, MinDof: 2.1, MaxDof: 50}

// Site returns the site with the calibration in it, as pasting the printed configuration would.
// What the log leaves uncertain is unpinned, for the tracker to learn.
func (r *Result) Site() config.Site {
	const leastSpread = 0.02 // m
	site, fitted := r.withOffsets(), r.sample.Fit(skewT)
	f := &site.Filter
	if r.Truth != nil {
		f.Slope = rounded(r.Slope.Metres)
	}
	if f.Location = nil; r.pin(r.Offset) != nil {
		f.Location = rounded(fitted.Location)
	}
	if !r.sparse() {
		f.Spread, f.Shape, f.Dof = rounded(max(fitted.Spread, leastSpread)), rounded(fitted.Shape), rounded(math.Round(10*fitted.Dof)/10)
	}
	return site
}

// withOffsets returns the site with its anchors and tags calibrated.
func (r *Result) withOffsets() config.Site {
	site := r.given
	site.Anchors, site.Tags = slices.Clone(site.Anchors), map[string]config.Tag{}
	for _, found := range r.Anchors {
		if offset, heard := r.AnchorOffsets[found.ID]; heard {
			a := &site.Anchors[slices.IndexFunc(site.Anchors, func(a config.Anchor) bool { return a.ID == found.ID })]
			a.Offset, a.Position, a.Height = r.pin(offset), r.position(found.Position), nil
			if r.AnchorAccuracy > 0 && num.Or(a.Accuracy, 1) != 0 {
				a.Accuracy = nil // it was the old position's
			}
		}
	}
	maps.Copy(site.Tags, r.given.Tags)
	for id, offset := range r.TagOffsets {
		// A lone tag's offset is part of the location.
		if tag, listed := site.Tags[id]; listed || len(r.TagOffsets) > 1 {
			if tag.Offset = nil; len(r.TagOffsets) > 1 {
				tag.Offset = r.pin(offset)
			}
			site.Tags[id] = tag
		}
	}
	return site
}

// position keeps a listed one to its last digit, be it the anchor's own or that of one it was swapped with.
func (r *Result) position(found r3.Vec) *[3]float64 {
	for _, a := range r.given.Anchors {
		if a.Position != nil && r3.Norm(r3.Sub(a.At(), found)) < 10*heldAccuracy {
			return a.Position
		}
	}
	return &[3]float64{*rounded(found.X), *rounded(found.Y), *rounded(found.Z)}
}

// pin returns an offset if pinning it should beat leaving the tracker to learn it. The truth is evidence that
// the tracker will never have. A walk is not, so what it gives must be either precise or clearly not zero.
// Refined positions are right only together with their offsets.
func (r *Result) pin(o positioning.SurveyedOffset) *float64 {
	const precise = 0.03 // m
	if r.Truth != nil || r.AnchorAccuracy > 0 || o.Sigma < precise || math.Abs(o.Metres) > 3*o.Sigma {
		return rounded(o.Metres)
	}
	return nil
}

func rounded(metres float64) *float64 { return new(math.Round(metres*1000)/1000 + 0) } // adding 0 turns −0 into 0

// Config returns the anchors, tags and filter sections of Site. They are whole, so that they can replace the old ones.
func (r *Result) Config() (string, error) {
	site := r.Site()
	var text strings.Builder
	fmt.Fprintf(&text, "# Fitted to %d ranges. Lengths are metres, and ± is one standard error.\nanchors:\n", len(r.errors))
	for i, a := range site.Anchors {
		fields, remark := []string{"id: " + strconv.Quote(a.ID)}, r.remark(r.AnchorOffsets[a.ID], len(r.byAnchor[a.ID]))
		if p := a.Position; p != nil {
			fields = append(fields, fmt.Sprintf("position: [%s, %s, %s]", number(p[0]), number(p[1]), number(p[2])))
		}
		if given, sigma := r.given.Anchors[i], r.Sigmas[a.ID]; given.Position != nil && (a.At() != given.At() || r.AnchorAccuracy > 0) {
			remark += fmt.Sprintf("; moved %.2f, now ± [%.2f, %.2f, %.2f]", r3.Norm(r3.Sub(a.At(), given.At())), sigma.X, sigma.Y, sigma.Z)
		}
		fields = withField(withField(withField(fields, "height", a.Height), "accuracy", a.Accuracy), "offset", a.Offset)
		fmt.Fprintf(&text, "  - {%s}  # %s\n", strings.Join(fields, ", "), remark)
	}
	if len(site.Tags) > 0 {
		text.WriteString("tags:\n")
	}
	for _, id := range slices.Sorted(maps.Keys(site.Tags)) {
		var fields []string
		tag, remark := site.Tags[id], r.remark(r.TagOffsets[id], len(r.byTag[id]))
		if len(r.TagOffsets) == 1 && len(r.byTag[id]) > 0 {
			remark = "its offset is part of the location"
		}
		if tag.Name != "" {
			fields = []string{"name: " + strconv.Quote(tag.Name)}
		}
		fields = withField(withField(withField(fields, "timeout", tag.Timeout), "height", tag.Height), "offset", tag.Offset)
		fmt.Fprintf(&text, "  %q: {%s}  # %s\n", id, strings.Join(fields, ", "), remark)
	}

	filter, err := yaml.Marshal(map[string]config.Filter{"filter": site.Filter})
	for line := range strings.Lines(string(filter)) {
		text.WriteString(strings.TrimSuffix(line, "\n"))
		if strings.HasPrefix(line, "  location:") {
			fmt.Fprintf(&text, "  # ± %.3f", r.Offset.Sigma)
		} else if strings.HasPrefix(line, "  slope:") && r.Truth != nil {
			fmt.Fprintf(&text, "  # ± %.3f", r.Slope.Sigma)
		}
		text.WriteString("\n")
	}
	if site.Filter.Location == nil {
		fmt.Fprintf(&text, "  # location %.3f ± %.3f is too uncertain to pin\n", r.sample.Fit(skewT).Location, r.Offset.Sigma)
	}
	return text.String(), err
}

func (r *Result) remark(o positioning.SurveyedOffset, ranges int) string {
	switch {
	case ranges == 0 || o == positioning.SurveyedOffset{} && len(r.AnchorOffsets) > 1:
		return "not calibrated"
	case r.pin(o) == nil:
		return fmt.Sprintf("offset %.3f ± %.3f is too uncertain to pin", o.Metres, o.Sigma)
	}
	return fmt.Sprintf("± %.3f from %d ranges", o.Sigma, ranges)
}

func withField(fields []string, key string, value *float64) []string {
	if value == nil {
		return fields
	}
	return append(fields, key+": "+number(*value))
}

func number(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }
