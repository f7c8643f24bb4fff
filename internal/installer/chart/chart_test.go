package chart

import (
	"bytes"
	"encoding/xml"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

func saved(t *testing.T, name string, panel *Panel) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := Save(path, panel); err != nil {
		t.Fatal(err)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestNamesStayTextAndGapsBreakLines(t *testing.T) {
	p := New("title", "x", "y")
	p.Line("<script>&", Colour(0), plotter.XYs{{X: 0, Y: 0}, {X: 1, Y: 1}, Gap(), {X: 2, Y: math.Inf(1)}, {X: 3, Y: 1}})
	svg := saved(t, "plot.svg", p)
	if err := xml.Unmarshal(svg, new(struct{})); err != nil || bytes.Contains(svg, []byte("<script")) || bytes.Contains(svg, []byte("NaN")) {
		t.Errorf("error %v in\n%s", err, svg)
	}
	if _, err := png.Decode(bytes.NewReader(saved(t, "PLOT.PNG", p))); err != nil {
		t.Error(err)
	}
	if Save(filepath.Join(t.TempDir(), "plot.gif"), p) == nil {
		t.Error("an unknown format was accepted")
	}
}

func TestAMapHasOneScale(t *testing.T) {
	p := New("", "x", "y")
	p.Line("", Ink, plotter.XYs{{X: 0, Y: 5}, {X: 100, Y: 5}})
	canvas := draw.New(vgsvg.New(panelWidth, panelHeight))
	p.equaliseScales(canvas)
	size := p.DataCanvas(canvas).Size()
	if ratio := (p.X.Max - p.X.Min) / (p.Y.Max - p.Y.Min) * float64(size.Y/size.X); math.Abs(ratio-1) > 0.02 {
		t.Errorf("the scales differ by a factor of %v", ratio)
	}
}

func TestTicksAreRound(t *testing.T) {
	var labels []string
	for _, tick := range roundTicks(-0.13, 0.6) {
		labels = append(labels, tick.Label)
	}
	if want := []string{"-0.1", "0.0", "0.1", "0.2", "0.3", "0.4", "0.5", "0.6"}; !slices.Equal(labels, want) {
		t.Errorf("labels %q", labels)
	}
}
