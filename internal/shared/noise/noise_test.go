package noise

import (
	"math"
	"math/rand/v2"
	"testing"

	"skewd/positioning/skewt"
)

func draw(d skewt.Dist, n int) []float64 {
	random, errors := rand.New(rand.NewPCG(1, 2)), make([]float64, n)
	for i := range errors {
		errors[i] = d.Rand(random)
	}
	return errors
}

func assertLike(t *testing.T, got, want skewt.Dist) {
	t.Helper()
	distance := max(math.Abs(got.Location-want.Location), math.Abs(got.Spread-want.Spread), math.Abs(got.Shape-want.Shape))
	if !(distance < 0.05*math.Hypot(want.Spread, want.Shape) && math.Abs(1/got.Dof-1/want.Dof) < 0.03) {
		t.Errorf("fitted %+v, want %+v", got, want)
	}
}

func TestFitRecoversTheDistributionDespiteWildErrors(t *testing.T) {
	for _, c := range []struct {
		family Family
		want   skewt.Dist
	}{
		{Family{Skewed: true, MinDof: 1, MaxDof: 100}, skewt.Dist{Location: -0.07, Spread: 0.05, Shape: 0.3, Dof: 3}},
		{Family{Skewed: true, MinDof: 4, MaxDof: 4}, skewt.Dist{Location: 100, Spread: 2, Shape: -5, Dof: 4}},
		{Family{MinDof: 1, MaxDof: 100}, skewt.Dist{Location: 1, Spread: 0.1, Dof: 5}},
		{Normal(), skewt.Dist{Location: -2, Spread: 3, Dof: math.Inf(1)}},
	} {
		errors := draw(c.want, 30000)
		for i := range 1500 {
			errors[i] = -4500
		}
		assertLike(t, NewSample(errors, 1e-3).Fit(c.family), c.want)
	}
}

func TestIdenticalErrorsGetAPositiveSpread(t *testing.T) {
	got := NewSample([]float64{2, 2, 2}, 0.01).Fit(Family{Skewed: true, MinDof: 2, MaxDof: 50})
	if !(got.Spread > 0) || math.Abs(got.Location-2) > 0.01 {
		t.Errorf("fitted %+v", got)
	}
}

func TestTableFollowsTheDensity(t *testing.T) {
	d := skewt.Dist{Location: 3, Spread: 0.1, Shape: 0.5, Dof: 4}
	table := NewTable(d)
	for e := -20.0; e < 20; e += 0.0137 {
		if got, want := table.LogProb(e), d.LogProb(e); math.Abs(got-want) > 1e-3 {
			t.Fatalf("at %v the table has %v, want %v", e, got, want)
		}
	}
}
