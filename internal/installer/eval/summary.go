package eval

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"

	"gonum.org/v1/gonum/stat"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/internal/shared/table"
)

// Summary is the statistics of some fixes. Errors are horizontal and in metres; what cannot be known is NaN.
type Summary struct {
	Fixes                          int
	RMSE, Mean, P50, P95, P99, Max float64
	VerticalRMSE                   float64
	// Available is the share of the truth's time that has a fix.
	Available float64
	// In95 is the share of fixes whose 95 % ellipse holds the truth.
	In95 float64
}

// Summary pools all of the track's tags.
func (s Scored) Summary() Summary { return summarise(s.tags) }

func summarise(tags []scoredTag) Summary {
	var squares, verticalSquares, inside []float64
	var covered, wanted float64
	for _, tag := range tags {
		covered, wanted = covered+tag.covered.Seconds(), wanted+tag.wanted.Seconds()
		for i, e := range tag.errors {
			squares = append(squares, e.X*e.X+e.Y*e.Y)
			if !math.IsNaN(e.Z) {
				verticalSquares = append(verticalSquares, e.Z*e.Z)
			}
			if f := tag.fixes[i]; !math.IsNaN(f.CovXX + f.CovYY) {
				inside = append(inside, inEllipse(e.X, e.Y, f))
			}
		}
	}
	sorted := distances(tags)
	quantile := func(p float64) float64 {
		if len(sorted) == 0 {
			return math.NaN()
		}
		return stat.Quantile(p, stat.Empirical, sorted, nil)
	}
	return Summary{
		Fixes: len(sorted), RMSE: math.Sqrt(stat.Mean(squares, nil)), Mean: stat.Mean(sorted, nil),
		P50: quantile(0.5), P95: quantile(0.95), P99: quantile(0.99), Max: quantile(1),
		VerticalRMSE: math.Sqrt(stat.Mean(verticalSquares, nil)), Available: covered / wanted, In95: stat.Mean(inside, nil),
	}
}

// inEllipse is 1 if the error lies in the fix's 95 % ellipse, and otherwise 0.
func inEllipse(dx, dy float64, fix table.Point) float64 {
	c := geo.Covariance{XX: fix.CovXX, XY: fix.CovXY, YY: fix.CovYY}
	if math.IsNaN(c.XY) {
		c.XY = 0
	}
	return num.Indicator(c.NEES(dx, dy) < geo.NEES95)
}

// rows returns a heading, a row for each tag, and for a track with several a pooled row named all.
func (c *Comparison) rows(all, unknown string, text func(string) string) [][]string {
	rows := [][]string{{"track", "tag", "fixes", "rmse", "mean", "p50", "p95", "p99", "max", "z_rmse", "available", "in_95"}}
	add := func(track, tag string, s Summary) {
		row := []string{text(track), tag, strconv.Itoa(s.Fixes)}
		for _, value := range []float64{s.RMSE, s.Mean, s.P50, s.P95, s.P99, s.Max, s.VerticalRMSE, s.Available, s.In95} {
			row = append(row, strings.Replace(strconv.FormatFloat(value, 'f', 3, 64), "NaN", unknown, 1))
		}
		rows = append(rows, row)
	}
	for _, track := range c.Tracks {
		for i, tag := range track.tags {
			add(track.Name, text(tag.name), summarise(track.tags[i:i+1]))
		}
		if len(track.tags) > 1 {
			add(track.Name, all, track.Summary())
		}
	}
	return rows
}

// WriteTable prints the statistics for a person.
func (c *Comparison) WriteTable(w io.Writer) error {
	aligned := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	printable := func(name string) string { return strings.Trim(strconv.Quote(name), `"`) }
	for _, row := range c.rows("(all)", "-", printable) {
		fmt.Fprintln(aligned, strings.Join(row, "\t"))
	}
	return aligned.Flush()
}

// WriteCSV prints the statistics for a program. A pooled row has an empty tag.
func (c *Comparison) WriteCSV(w io.Writer) error {
	for _, row := range c.rows("", "", func(name string) string { return string(table.AppendText(nil, name)) }) {
		if _, err := fmt.Fprintln(w, strings.Join(row, ",")); err != nil {
			return err
		}
	}
	return nil
}
