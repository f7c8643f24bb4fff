package chart

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg/draw"
)

// Logarithmic gives an axis a logarithmic scale. Its range must then be positive, and a vertical
// label short: gonum keeps room for it as if it were centred near the top.
func Logarithmic(axis *plot.Axis) {
	axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: -1}
}

// TicksAt labels an axis at the given values alone.
func TicksAt(axis *plot.Axis, values ...float64) {
	var ticks plot.ConstantTicks
	for _, value := range values {
		ticks = append(ticks, plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'f', -1, 64)})
	}
	axis.Tick.Marker = ticks
}

// roundTicks labels multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) []plot.Tick {
	const most = 8
	exponent := math.Floor(math.Log10((high - low) / most))
	var step float64
	for _, multiple := range []float64{1, 2, 5, 10} {
		if step = multiple * math.Pow(10, exponent); (high-low)/step <= most {
			break
		}
	}
	decimals := max(0, -int(math.Floor(math.Log10(step)+1e-9)))
	var ticks []plot.Tick
	for i := range most + 1 {
		if value := (math.Ceil(low/step) + float64(i)) * step; value <= high+step*1e-9 {
			ticks = append(ticks, plot.Tick{Value: min(value, high), Label: strconv.FormatFloat(value, 'f', decimals, 64)})
		}
	}
	return ticks
}

// equaliseScales widens the ranges so that both axes have one scale on the canvas, with a margin.
func (p *Panel) equaliseScales(canvas draw.Canvas) {
	const margin, leastSpan = 1.12, 0.1
	xSpan, ySpan := max(p.X.Max-p.X.Min, leastSpan)*margin, max(p.Y.Max-p.Y.Min, leastSpan)*margin
	x, y := (p.X.Min+p.X.Max)/2, (p.Y.Min+p.Y.Max)/2
	// New ranges bring new labels, which change the room that is left.
	for range 2 {
		size := p.DataCanvas(canvas).Size()
		width, height := float64(size.X), float64(size.Y)
		half := max(xSpan/width, ySpan/height) / 2
		p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = x-half*width, x+half*width, y-half*height, y+half*height
	}
}
