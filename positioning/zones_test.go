package positioning_test

import (
	"slices"
	"testing"
	"time"

	"skewd/config"
	"skewd/internal/sim"
	"skewd/positioning/obs"
)

// edge is the x of the zone's west side, in a 12 m square with an anchor at each corner.
const edge = 6.0

// eventTimes tracks one simulated tag with typical noise, and returns when it entered or left the zone.
func eventTimes(tag sim.Tag, seed uint64, duration time.Duration) (times []obs.Time, simulator *sim.Simulator) {
	scene := sim.Hall(2, 2, 12, 0)
	scene.Tags = []sim.Tag{tag}
	site := scene.Site()
	site.Zones = []config.Zone{{Name: "east", Polygon: [][2]float64{{edge, 0}, {12, 0}, {12, 12}, {edge, 12}}}}
	simulator = sim.New(scene, seed)
	engine := newEngine(site)
	for now := obs.Time(0); now <= obs.Time(duration); now = now.Add(site.Period()) {
		for round := range simulator.Until(now) {
			engine.Observe(round)
		}
		report := engine.Tick(now)
		for range report.Events {
			times = append(times, now)
		}
	}
	return times, simulator
}

func zoneSeeds() uint64 {
	if testing.Short() {
		return 1
	}
	return 10
}

func TestTagOnAnEdgeForTenMinutes(t *testing.T) {
	var counts []int
	for seed := range zoneSeeds() {
		times, _ := eventTimes(sim.Tag{ID: "T", Path: sim.Through([3]float64{edge, 5, 1})}, seed, 10*time.Minute)
		counts = append(counts, len(times))
	}
	if t.Log("events by seed:", counts); slices.Max(counts) > 2 {
		t.Error("want at most 2")
	}
}

func TestCrossingIsReportedWithinASecond(t *testing.T) {
	for _, speed := range []float64{0.6, 1.2, 3} {
		var delays []time.Duration
		for seed := range zoneSeeds() {
			tag := sim.Tag{ID: "T", Speed: speed, Path: sim.Through([3]float64{2, 4, 1}, [3]float64{10, 6, 1})}
			leg := time.Duration(8.246 / speed * float64(time.Second))
			times, simulator := eventTimes(tag, seed, 4*leg)
			if len(times) != 4 {
				t.Fatalf("%g m/s, seed %d: %d events for 4 crossings", speed, seed, len(times))
			}
			for i, reported := range times {
				crossed := reported
				for (simulator.Truth("T", crossed).X > edge) == (i%2 == 0) {
					crossed = crossed.Add(-10 * time.Millisecond)
				}
				delays = append(delays, reported.Sub(crossed))
			}
		}
		least, most := slices.Min(delays), slices.Max(delays)
		if t.Logf("%g m/s: reported after %v to %v", speed, least, most); least <= 0 || most > time.Second {
			t.Error("want it after the crossing and within 1 s")
		}
	}
}
