// Package noise fits distributions to measurement errors by maximum likelihood.
package noise

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat"

	"skewd/positioning/skewt"
)

// Family is a set of distributions to choose from. Each is a skew t with some parameters held.
type Family struct {
	// Skewed frees the shape, which is otherwise 0.
	Skewed bool
	// MinDof and MaxDof bound the degrees of freedom.
	MinDof, MaxDof float64
}

// Normal is the family of normal distributions.
func Normal() Family { return Family{MinDof: math.Inf(1), MaxDof: math.Inf(1)} }

// wildDensity is the least density that an error is given, per unit of the sample's scale. It
// stands for faults such as a range of −4500 m, which say nothing about the rest.
const wildDensity = 1e-6

// Sample is a set of errors, gathered in bins so that the cost of a fit does not grow with their number.
type Sample struct {
	// Median and Scale are robust measures of the centre and the standard deviation.
	Median, Scale float64

	values, counts []float64
}

// NewSample takes at least one error. resolution is the least scale that makes sense for them.
func NewSample(errors []float64, resolution float64) *Sample {
	const (
		interquartile = 1.349 // of the unit normal
		binsPerScale  = 25    // near the median; they widen in proportion to the distance from it
	)
	sorted := slices.Sorted(slices.Values(errors))
	quantile := func(p float64) float64 { return sorted[int(p*float64(len(sorted)))] }
	s := &Sample{Median: quantile(0.5), Scale: max((quantile(0.75)-quantile(0.25))/interquartile, resolution)}
	current := math.NaN()
	for _, e := range sorted {
		if bin := math.Round(binsPerScale * math.Asinh((e-s.Median)/s.Scale)); bin != current {
			current, s.values, s.counts = bin, append(s.values, 0), append(s.counts, 0)
		}
		last := len(s.values) - 1
		s.counts[last]++
		s.values[last] += (e - s.values[last]) / s.counts[last]
	}
	return s
}

// LogLikelihood is the mean over the errors.
func (s *Sample) LogLikelihood(d skewt.Dist) float64 {
	var sum, count float64
	for i, e := range s.values {
		sum += s.counts[i] * math.Log(d.Prob(e)+wildDensity/s.Scale)
		count += s.counts[i]
	}
	return sum / count
}

// Fit returns the most likely member of a family.
func (s *Sample) Fit(family Family) skewt.Dist {
	// The search is over unbounded numbers of about unit size. The spread has a floor, because
	// errors that are rounded alike would otherwise make the likelihood infinite.
	const leastSpread = 0.05
	member := func(x []float64) skewt.Dist {
		d := skewt.Dist{Location: s.Median + s.Scale*x[0], Spread: s.Scale * math.Hypot(leastSpread, x[1]), Dof: family.MinDof}
		if family.MaxDof > family.MinDof {
			d.Dof = family.MinDof * math.Pow(family.MaxDof/family.MinDof, (1+math.Sin(x[2]))/2)
		}
		if family.Skewed {
			d.Shape = s.Scale * x[3]
		}
		return d
	}
	start := []float64{0, 1, -0.5, 0}
	if family.Skewed {
		// No skew is a stationary point, so start on the side to which the errors lean.
		lean := math.Copysign(1, stat.Quantile(0.9, stat.Empirical, s.values, s.counts)+stat.Quantile(0.1, stat.Empirical, s.values, s.counts)-2*s.Median)
		start = []float64{-0.7 * lean, 0.7, -0.5, lean}
	}
	return member(minimise(func(x []float64) float64 { return -s.LogLikelihood(member(x)) }, start))
}

func minimise(f func([]float64) float64, start []float64) []float64 {
	settings := &optimize.Settings{FuncEvaluations: 2000, Converger: &optimize.FunctionConverge{Absolute: 1e-9, Iterations: 30}}
	// An error says why the search stopped; the best point so far is still the answer.
	if result, _ := optimize.Minimize(optimize.Problem{Func: f}, start, settings, &optimize.NelderMead{SimplexSize: 0.3}); result != nil {
		return result.X
	}
	return start
}
