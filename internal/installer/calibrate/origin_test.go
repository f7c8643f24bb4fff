package calibrate

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
)

func landmarksOf(origin config.Origin, points ...r3.Vec) (landmarks []Landmark) {
	for _, point := range points {
		landmarks = append(landmarks, Landmark{Site: point, Earth: origin.Frame().ToPoint(point)})
	}
	return landmarks
}

func TestOriginIsRecoveredAnywhereOnEarth(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	within := func(limit float64) float64 { return limit * (2*random.Float64() - 1) }
	for range 200 {
		want := config.Origin{Lat: within(85), Lon: within(180), Height: within(3000), Rotation: within(180)}
		points := make([]r3.Vec, 2+random.IntN(3))
		for i := range points {
			points[i] = r3.Vec{X: within(2000), Y: within(2000), Z: within(20)}
		}
		placement, err := FindOrigin(landmarksOf(want, points...))
		if err != nil || len(placement.Notes) > 0 {
			t.Fatalf("%+v: %+v, error %v", want, placement, err)
		}
		for _, probe := range []r3.Vec{{}, {X: 1000}} {
			near(t, "displacement", r3.Norm(r3.Sub(placement.Origin.Frame().ToECEF(probe), want.Frame().ToECEF(probe))), 0, 1e-3)
		}
	}
}

func TestOriginWithoutHeightsSaysSo(t *testing.T) {
	landmarks := landmarksOf(config.Origin{Lat: 61, Lon: 23, Height: 140, Rotation: 30}, r3.Vec{X: 2}, r3.Vec{X: 40, Y: 9})
	landmarks[0].Earth.Height, landmarks[1].Earth.Height = math.NaN(), math.NaN()
	placement, err := FindOrigin(landmarks)
	if err != nil || len(placement.Notes) != 1 || placement.Origin.Height != 0 {
		t.Fatalf("%+v, error %v", placement, err)
	}
	near(t, "rotation", placement.Origin.Rotation, 30, 1e-3)
}

func TestImpossibleLandmarksAreRefused(t *testing.T) {
	changed := func(change func(r3.Vec) r3.Vec) []Landmark {
		landmarks := landmarksOf(config.Origin{Lat: -33, Lon: 151}, r3.Vec{}, r3.Vec{X: 30}, r3.Vec{Y: 20})
		for i := range landmarks {
			landmarks[i].Site = change(landmarks[i].Site)
		}
		return landmarks
	}
	for want, landmarks := range map[string][]Landmark{
		"at least two":   {{}},
		"close together": changed(func(r3.Vec) r3.Vec { return r3.Vec{} }),
		"are metres":     changed(func(v r3.Vec) r3.Vec { return r3.Scale(1/0.3048, v) }),
		"mirror image":   changed(func(v r3.Vec) r3.Vec { return r3.Vec{X: v.X, Y: -v.Y} }),
	} {
		if _, err := FindOrigin(landmarks); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q in it", err, want)
		}
	}
}
