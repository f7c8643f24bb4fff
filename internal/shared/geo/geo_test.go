package geo

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
)

func near(a, b r3.Vec, metres float64) bool { return r3.Norm(r3.Sub(a, b)) <= metres }

func TestEllipsoidAxes(t *testing.T) {
	for point, want := range map[Point]r3.Vec{
		{0, 0, 0}: {X: 6378137}, {0, 90, 10}: {Y: 6378147}, {-90, 0, 0}: {Z: -6356752.3142},
	} {
		if got := point.ECEF(); !near(got, want, 1e-4) {
			t.Errorf("%v: got %v, want %v", point, got, want)
		}
	}
}

func TestFrameIsExactFarFromItsOrigin(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 1000 {
		frame := NewFrame(Point{random.Float64()*180 - 90, random.Float64()*360 - 180, random.Float64() * 4000}, random.Float64()*360)
		local := r3.Vec{X: random.NormFloat64() * 5e5, Y: random.NormFloat64() * 5e5, Z: random.NormFloat64() * 1e4}
		if got := frame.FromPoint(frame.ToPoint(local)); !near(got, local, 1e-6) {
			t.Fatalf("%v came back as %v", local, got)
		}
	}
}

func TestRotationIsAnticlockwiseFromEast(t *testing.T) {
	got := NewFrame(Point{60, 20, 100}, 90).ToPoint(r3.Vec{X: 111.4, Z: 2})
	if math.Abs(got.Lat-60.001) > 1e-6 || math.Abs(got.Lon-20) > 1e-9 || math.Abs(got.Height-102) > 0.01 {
		t.Errorf("111.4 m along x, which is north, gives %v", got)
	}
}
