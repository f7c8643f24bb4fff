package eval

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"skewd/internal/installer/chart"
	"skewd/internal/shared/table"
)

// mostPoints bounds what is drawn of one series, so that a day's log makes a file that opens.
const mostPoints = 10000

// Plot draws the tracks over the truth, and the distribution of their errors.
func (c *Comparison) Plot(path string) error {
	series := c.series()
	return chart.Save(path, c.trackPanel(series), errorPanel(series))
}

// series gives each track a colour, or each tag if there is one track with only a few.
func (c *Comparison) series() []Scored {
	if len(c.Tracks) > 1 || len(c.Tracks[0].tags) > chart.Colours {
		return c.Tracks
	}
	var series []Scored
	for _, tag := range c.Tracks[0].tags {
		if len(tag.fixes) > 0 {
			series = append(series, Scored{Name: cmp.Or(tag.name, c.Tracks[0].Name), tags: []scoredTag{tag}})
		}
	}
	return series
}

func (c *Comparison) trackPanel(series []Scored) *chart.Panel {
	p := chart.New("Track, with the truth in black", "x (m)", "y (m)")
	if c.frame.tangent != nil {
		p.X.Label.Text, p.Y.Label.Text = "East (m)", "North (m)"
	}
	p.IsMap = true
	for i, s := range series {
		for _, tag := range s.tags {
			longestGap := 5 * spacing(tag.fixes)
			joined := func(k int) bool { return tag.fixes[k].Time.Sub(tag.fixes[k-1].Time) <= longestGap }
			p.Line("", chart.Colour(i), path(tag.fixes, mostPoints/len(s.tags), joined)).Width = 0.9
		}
	}
	tags := c.Tracks[0].tags
	for _, tag := range tags {
		points := tag.truth.points
		start := points[0].At
		if slices.ContainsFunc(points, func(p table.Point) bool { return p.At.X != start.X || p.At.Y != start.Y }) {
			p.Line("", chart.Ink, path(points, mostPoints/len(tags), tag.truth.bridges)).Width = 0.7
		} else {
			p.Marks("", chart.Ink, draw.PlusGlyph{}, plotter.XYs{{X: start.X, Y: start.Y}})
		}
	}
	return p
}

// path thins the points to about a number, and breaks the line before each one that is not joined.
func path(points []table.Point, number int, joined func(i int) bool) plotter.XYs {
	var line plotter.XYs
	stride := 1 + len(points)/max(number, 1)
	for i, point := range points {
		if i > 0 && !joined(i) {
			line = append(line, chart.Gap())
		}
		if i%stride == 0 {
			line = append(line, plotter.XY{X: point.At.X, Y: point.At.Y})
		}
	}
	return line
}

func errorPanel(series []Scored) *chart.Panel {
	const steps = 500
	p := chart.New("Horizontal error", "Error (m)", "Fixes with at most this error (%)")
	widest, leastMedian := 0.01, math.Inf(1)
	for i, s := range series {
		sorted, summary := distances(s.tags), s.Summary()
		curve := make(plotter.XYs, steps+1)
		for k := range curve {
			share := float64(k) / steps
			curve[k] = plotter.XY{X: stat.Quantile(share, stat.Empirical, sorted, nil), Y: 100 * share}
		}
		p.Line(fmt.Sprintf("%s, RMSE %.3g m", shortened(s.Name), summary.RMSE), chart.Colour(i), curve)
		widest, leastMedian = max(widest, min(summary.Max, 1.2*summary.P99, 2*summary.P95)), min(leastMedian, summary.P50)
	}
	// The legend goes in the corner that the curves leave free.
	if leastMedian > widest/2 {
		p.Legend.Left, p.Legend.XOffs = true, 8
	} else {
		p.Legend.Top, p.Legend.YOffs = false, 6
	}
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 0, widest, 0, 100
	return p
}

// shortened keeps the end of a long name, which is where paths differ.
func shortened(name string) string {
	const most = 28
	if letters := []rune(name); len(letters) > most {
		return "…" + string(letters[len(letters)-most+1:])
	}
	return name
}
