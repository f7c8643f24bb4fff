package positioning

import (
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/motion"
	"skewd/positioning/internal/track"
	"skewd/positioning/obs"
	"skewd/positioning/skewt"
)

// This file is a whole sensor, to show that one needs no edit to the filter or to another sensor.
//
//	state  b, the weather's share of the altitude: a random walk
//	h      z + b
//	noise  Student's t

type altitude struct {
	obs.Value
	metres float64
}

type barometers struct{}

func (barometers) Takes(v obs.Value) bool                { _, ok := v.(altitude); return ok }
func (barometers) NewSensor(t *track.Track) track.Sensor { return &barometer{t: t} }

type barometer struct {
	t       *track.Track
	at      obs.Time
	metres  float64
	fresh   bool
	weather int
}

func (b *barometer) Accept(o obs.Observation) {
	b.at, b.metres, b.fresh = o.Time, o.Value.(altitude).metres, true
}
func (b *barometer) Due(obs.Time) (obs.Time, bool) { return b.at, b.fresh }
func (b *barometer) Reset()                        { b.weather = 0 }

func (b *barometer) Measure(w *filter.Workspace, _ obs.Time) {
	f := b.t.Filter
	if b.fresh = false; f == nil {
		return
	}
	b.t.Predict(w, b.at)
	if b.weather == 0 {
		b.weather = f.Add(b.metres-f.Mean(motion.Height), 100, motion.Process{Walk: 1e-6})
	}
	row := w.NewRow(skewt.Dist{Spread: 0.03, Dof: 4})
	row.Add(motion.Height, 1)
	row.Add(b.weather, 1)
	row.Innovation = b.metres - f.MeanOf(row.H)
	f.Update(w)
}

func TestANewSensorIsOneFile(t *testing.T) {
	// Anchors that are level and far off hardly see the tag rise and fall.
	anchors := []Anchor{{ID: "a", Position: r3.Vec{Z: 4}}, {ID: "b", Position: r3.Vec{X: 40, Z: 4}}, {ID: "c", Position: r3.Vec{X: 40, Y: 40, Z: 4}}, {ID: "d", Position: r3.Vec{Y: 40, Z: 4}}}
	climbError := func(withBarometer bool) (sum float64) {
		e, err := New(Config{Anchors: anchors})
		if err != nil {
			t.Fatal(err)
		}
		if withBarometer {
			e.models = append(e.models, barometers{})
		}
		for i := range 300 {
			now, seconds := obs.Time(i)*obs.Time(100*time.Millisecond), float64(i)/10
			at := r3.Vec{X: 18, Y: 22, Z: 1.5 + 0.5*math.Sin(seconds)}
			var round obs.Ranges
			for _, a := range anchors {
				round = append(round, obs.Range{Anchor: a.ID, Metres: r3.Norm(r3.Sub(at, a.Position))})
			}
			e.Observe(obs.Observation{Time: now, Tag: "drone", Value: round})
			e.Observe(obs.Observation{Time: now, Tag: "drone", Value: altitude{metres: 520 + at.Z}})
			sum += math.Abs(e.Tick(now).Fixes[0].Velocity.Z-0.5*math.Cos(seconds)) / 300
		}
		return sum
	}
	if with, without := climbError(true), climbError(false); with > without/2 {
		t.Errorf("the rate of climb is %.2f m/s off with a barometer, and %.2f m/s without", with, without)
	}
}
