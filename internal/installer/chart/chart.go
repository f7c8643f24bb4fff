// Package chart gives every plot that skewd draws the same look.
package chart

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Colours for what is not a series.
var (
	Ink  color.Color = color.Gray{Y: 0x22}
	Pale color.Color = color.Gray{Y: 0xc8}
)

// palette is Okabe and Ito's, which readers with colour blindness can tell apart.
var palette = []color.RGBA{
	{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff},
	{0xcc, 0x79, 0xa7, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff},
}

// Colours is how many series can have a colour of their own.
const Colours = 6

// Colour is the colour of the i-th series.
func Colour(i int) color.Color { return palette[i%Colours] }

// Panel is one pair of axes.
type Panel struct {
	*plot.Plot
	// IsMap makes a metre as long on one axis as on the other.
	IsMap bool
}

// New returns an empty panel with its legend at the top right.
func New(title, xLabel, yLabel string) *Panel {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, xLabel, yLabel
	p.Title.Padding = 8
	setFont(&p.Title.TextStyle, 12)
	setFont(&p.Legend.TextStyle, 9.5)
	p.Legend.Top, p.Legend.Padding, p.Legend.XOffs, p.Legend.YOffs, p.Legend.ThumbnailWidth = true, 2, -4, -4, 16
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		setFont(&axis.Label.TextStyle, 10)
		setFont(&axis.Tick.Label, 9)
		axis.Padding, axis.Label.Padding, axis.Tick.Length = 0, 5, 4
		axis.Color, axis.Tick.Color = color.Gray{Y: 0x88}, color.Gray{Y: 0x88}
		axis.Tick.Marker = plot.TickerFunc(roundTicks)
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 0xe8}, color.Gray{Y: 0xe8}
	p.Add(grid)
	return &Panel{Plot: p}
}

func setFont(style *text.Style, size vg.Length) {
	style.Font, style.Color = font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}, Ink
}

// Line draws a curve through the finite points, with a break at each of the others. A name puts it
// in the legend. The result's style may be changed until the panel is saved.
func (p *Panel) Line(name string, colour color.Color, points plotter.XYs) *draw.LineStyle {
	c := &curve{LineStyle: draw.LineStyle{Color: colour, Width: 1.5}, points: points}
	p.add(name, c)
	return &c.LineStyle
}

// MarkedLine is a Line with a dot at each point.
func (p *Panel) MarkedLine(name string, colour color.Color, points plotter.XYs) {
	p.Line(name, colour, points)
	p.Marks("", colour, draw.CircleGlyph{}, points)
}

// Reference draws a dashed line for the others to be compared with.
func (p *Panel) Reference(name string, points plotter.XYs) {
	style := p.Line(name, Ink, points)
	style.Width, style.Dashes = 1, []vg.Length{4, 3}
}

// Marks draws a symbol at each point. All must be finite.
func (p *Panel) Marks(name string, colour color.Color, shape draw.GlyphDrawer, points plotter.XYs) {
	p.add(name, &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: colour, Radius: 2.5, Shape: shape}})
}

// Bars draws a histogram.
func (p *Panel) Bars(name string, bins []plotter.HistogramBin, logarithmic bool) {
	p.add(name, &plotter.Histogram{Bins: bins, FillColor: Pale, LineStyle: draw.LineStyle{Color: Pale, Width: 0.3}, LogY: logarithmic})
}

func (p *Panel) add(name string, item interface {
	plot.Plotter
	plot.Thumbnailer
}) {
	p.Add(item)
	if name != "" {
		p.Legend.Add(name, item)
	}
}

// Gap is a point that breaks a Line.
func Gap() plotter.XY { return plotter.XY{X: math.NaN()} }

type curve struct {
	draw.LineStyle
	points plotter.XYs
}

func isFinite(point plotter.XY) bool { return plotter.CheckFloats(point.X, point.Y) == nil }

func (c *curve) Plot(canvas draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&canvas)
	pieces := [][]vg.Point{nil}
	for _, point := range c.points {
		if !isFinite(point) {
			pieces = append(pieces, nil)
			continue
		}
		last := &pieces[len(pieces)-1]
		*last = append(*last, vg.Point{X: x(point.X), Y: y(point.Y)})
	}
	canvas.StrokeLines(c.LineStyle, canvas.ClipLinesXY(pieces...)...)
}

func (c *curve) DataRange() (xMin, xMax, yMin, yMax float64) {
	var finite plotter.XYs
	for _, point := range c.points {
		if isFinite(point) {
			finite = append(finite, point)
		}
	}
	return plotter.XYRange(finite)
}

func (c *curve) Thumbnail(canvas *draw.Canvas) {
	canvas.StrokeLine2(c.LineStyle, canvas.Min.X, canvas.Center().Y, canvas.Max.X, canvas.Center().Y)
}
