package calibrate

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml"
	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
)

// Config returns the anchors, tags and filter sections of the site's configuration with the
// calibration in them. They are whole, so that they can replace the old ones.
func (r *Result) Config(site config.Site) (string, error) {
	site = r.Apply(site)
	var text strings.Builder
	fmt.Fprintf(&text, "# Fitted to %d ranges. Lengths are metres, and ± is one standard error.\nanchors:\n", len(r.errors))
	for i, anchor := range site.Anchors {
		p := anchor.Position
		fields := []string{"id: " + strconv.Quote(anchor.ID), fmt.Sprintf("position: [%s, %s, %s]", number(p[0]), number(p[1]), number(p[2]))}
		fmt.Fprintf(&text, "  - {%s}  # %s\n", strings.Join(withField(fields, "offset", anchor.Offset), ", "), r.Anchors[i].remark())
	}
	r.printTags(&text, site.Tags)

	filter, err := yaml.Marshal(map[string]config.Filter{"filter": site.Filter})
	remarks := map[string]string{"location": fmt.Sprintf("± %.3f", r.Peak.Sigma)}
	if !r.walked {
		remarks["slope"] = fmt.Sprintf("± %.3f", r.Slope.Sigma)
	}
	for line := range strings.Lines(string(filter)) {
		if key, _, _ := strings.Cut(strings.TrimSpace(line), ":"); remarks[key] != "" {
			line = fmt.Sprintf("%s  # %s\n", strings.TrimSuffix(line, "\n"), remarks[key])
		}
		text.WriteString(line)
	}
	if !r.Peak.Useful {
		fmt.Fprintf(&text, "  # location %.3f ± %.3f is too uncertain to pin\n", r.Noise.Location, r.Peak.Sigma)
	}
	return text.String(), err
}

func (r *Result) printTags(text *strings.Builder, tags map[string]config.Tag) {
	if len(tags) > 0 {
		text.WriteString("tags:\n")
	}
	for _, id := range slices.Sorted(maps.Keys(tags)) {
		remark := Radio{}.remark()
		if i := slices.IndexFunc(r.Tags, func(tag Radio) bool { return tag.ID == id }); i >= 0 && len(r.Tags) == 1 {
			remark = "its offset is part of the location"
		} else if i >= 0 {
			remark = r.Tags[i].remark()
		}
		fields := withField(withField(nil, "height", tags[id].Height), "offset", tags[id].Offset)
		fmt.Fprintf(text, "  %q: {%s}  # %s\n", id, strings.Join(fields, ", "), remark)
	}
}

func withField(fields []string, key string, value *float64) []string {
	if value == nil {
		return fields
	}
	return append(fields, key+": "+number(*value))
}

func number(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

func (r Radio) remark() string {
	switch {
	case r.Ranges == 0:
		return "not in the log"
	case !r.Offset.Useful:
		return fmt.Sprintf("offset %.3f ± %.3f is too uncertain to pin", r.Offset.Value, r.Offset.Sigma)
	}
	return fmt.Sprintf("± %.3f from %d ranges", r.Offset.Sigma, r.Ranges)
}

func (a Anchor) remark() string {
	if a.Sigma == (r3.Vec{}) {
		return a.Radio.remark()
	}
	return fmt.Sprintf("%s; moved %.2f, now ± [%.2f, %.2f, %.2f]", a.Radio.remark(), r3.Norm(a.Moved), a.Sigma.X, a.Sigma.Y, a.Sigma.Z)
}
