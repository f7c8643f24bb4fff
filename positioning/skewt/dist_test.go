package skewt_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"skewd/positioning/skewt"
)

var someDists = []skewt.Dist{
	{Spread: 1, Shape: 5, Dof: 4},
	{Location: -3, Spread: 0.5, Shape: -1, Dof: 9},
	{Location: 2, Spread: 2, Dof: 6},
	{Location: 1, Spread: 1, Shape: 2, Dof: math.Inf(1)},
}

// expect integrates f against the density up to a limit, over the angle whose tangent is the error.
func expect(d skewt.Dist, limit float64, f func(e float64) float64) float64 {
	return quad.Fixed(func(angle float64) float64 {
		e := math.Tan(angle)
		return f(e) * d.Prob(e) * (1 + e*e)
	}, -math.Pi/2, math.Atan(limit), 400, nil, 0)
}

func one(float64) float64 { return 1 }

func TestMomentsAreThoseOfTheDensity(t *testing.T) {
	for _, d := range someDists {
		mean := expect(d, math.Inf(1), func(e float64) float64 { return e })
		variance := expect(d, math.Inf(1), func(e float64) float64 { return (e - mean) * (e - mean) })
		assertClose(t, "mass, mean and variance", []float64{1, d.Mean(), d.Variance()}, []float64{expect(d, math.Inf(1), one), mean, variance}, 1e-7)
	}
	if heavy := (skewt.Dist{Spread: 1, Shape: 1, Dof: 1}); !math.IsNaN(heavy.Mean()) || !math.IsInf(heavy.Variance(), 1) {
		t.Errorf("with one degree of freedom, mean %v and variance %v", heavy.Mean(), heavy.Variance())
	}
}

func TestSamplesFollowTheDensity(t *testing.T) {
	const samples = 40000
	s := newSource(1)
	for _, d := range someDists {
		for _, limit := range []float64{d.Location - 2*d.Spread, d.Location, d.Mean() + d.Shape + d.Spread} {
			var below float64
			for range samples {
				if d.Rand(s.Rand) < limit {
					below++
				}
			}
			p := expect(d, limit, one)
			assertClose(t, "share below the limit", []float64{below / samples}, []float64{p}, 4*math.Sqrt(p*(1-p)/samples))
		}
	}
}

func TestLogProbHoldsInTheFarTails(t *testing.T) {
	assertClose(t, "normal", []float64{skewt.Dist{Spread: 2, Dof: math.Inf(1)}.LogProb(1000)}, []float64{distuv.Normal{Sigma: 2}.LogProb(1000)}, 1e-6)
	for _, d := range append(someDists, skewt.Dist{Spread: 0.01, Shape: 1, Dof: 500}) {
		for _, side := range []float64{-1, 1} {
			last := 0.0
			for e := 10.0; e < 1e100; e *= 1.5 {
				p := d.LogProb(side * e)
				if !(p < last) || math.IsInf(p, 0) {
					t.Fatalf("%+v: log density %v at %v, after %v", d, p, side*e, last)
				}
				last = p
			}
		}
	}
}
