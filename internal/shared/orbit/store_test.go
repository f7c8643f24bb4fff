package orbit_test

import (
	"encoding/json"
	"math"
	"reflect"
	"testing"
	"time"

	"skewd/internal/shared/orbit"
	"skewd/positioning/obs"
)

func TestStoreSelectsTheNearestUsableEphemeris(t *testing.T) {
	early, late, sick := kepler(obs.GPS, 7, noon), kepler(obs.GPS, 7, noon.Add(2*time.Hour)), kepler(obs.GPS, 7, noon.Add(4*time.Hour))
	sick.Healthy = false
	var store orbit.Store
	store.Restore(orbit.Saved{Ephemerides: []*obs.Ephemeris{late, sick, early}})
	for minutes, want := range map[time.Duration]*obs.Ephemeris{-150: nil, -119: early, 59: early, 61: late, 179: late, 181: nil, 600: nil} {
		if got := store.Select(early.Satellite, noon.Add(minutes*time.Minute)); got != want {
			t.Errorf("after %d minutes: got %v, want %v", minutes, got, want)
		}
	}
}

func TestStoreHeedsEachSystemsFitInterval(t *testing.T) {
	past, coming, short := kepler(obs.Galileo, 7, noon), kepler(obs.Galileo, 7, noon.Add(time.Hour)), glonass(noon)
	var store orbit.Store
	store.Restore(orbit.Saved{Ephemerides: []*obs.Ephemeris{past, coming, short}})
	if store.Select(past.Satellite, noon.Add(40*time.Minute)) != past {
		t.Error("Galileo's ephemeris was used long before its Toe")
	}
	if store.Select(short.Satellite, noon.Add(29*time.Minute)) != short || store.Select(short.Satellite, noon.Add(40*time.Minute)) != nil {
		t.Error("GLONASS's ephemeris should last half an hour")
	}
}

func TestARebroadcastCanWithdrawASatellite(t *testing.T) {
	var store orbit.Store
	well, sick := kepler(obs.GPS, 7, noon), kepler(obs.GPS, 7, noon)
	sick.Healthy = false
	if !store.Add(well) || !store.Add(sick) || store.Select(well.Satellite, noon) != nil {
		t.Error("the satellite is still in use")
	}
}

func TestStoreRefusesTheImpossible(t *testing.T) {
	for name, spoil := range map[string]func(*obs.Ephemeris){
		"no orbit":     func(e *obs.Ephemeris) { e.Kepler = nil },
		"wrong kind":   func(e *obs.Ephemeris) { e.Satellite.System = obs.GLONASS },
		"no such PRN":  func(e *obs.Ephemeris) { e.Satellite.Number = 200 },
		"open orbit":   func(e *obs.Ephemeris) { e.Kepler.E = 1 },
		"zero axis":    func(e *obs.Ephemeris) { e.Kepler.SqrtA = 0 },
		"not a number": func(e *obs.Ephemeris) { e.Kepler.Cis = math.NaN() },
		"wild clock":   func(e *obs.Ephemeris) { e.Af0 = 3 },
	} {
		e := kepler(obs.GPS, 7, noon)
		spoil(e)
		if new(orbit.Store).Add(e) {
			t.Errorf("%s was accepted", name)
		}
	}
	var store orbit.Store
	store.Restore(orbit.Saved{Ephemerides: []*obs.Ephemeris{nil}, Ionosphere: &obs.Klobuchar{Alpha: [4]float64{1}}})
	if store.Ionosphere() != orbit.TypicalIonosphere() {
		t.Error("an impossible ionosphere was accepted")
	}
}

func TestStoreIsBounded(t *testing.T) {
	var flooded, running orbit.Store
	lost := 0
	for i := range 3000 {
		e := kepler(obs.GPS, 7, noon.Add(time.Duration(i)*time.Hour))
		if !flooded.Add(e) {
			lost++
		}
		running.Advance(e.Toe)
		if !running.Add(e) || flooded.Select(e.Satellite, e.Toe) != e {
			t.Fatalf("ephemeris %d was lost", i)
		}
	}
	if lost != 3000-1024 || running.Select(obs.Satellite{System: obs.GPS, Number: 7}, noon.Add(2990*time.Hour)) != nil {
		t.Errorf("%d were given up, or old ones were kept", lost)
	}
}

func TestSavedEphemeridesAreTheCurrentOnesAndSurviveJSON(t *testing.T) {
	var store, restored orbit.Store
	for hours := time.Duration(-6); hours <= 6; hours += 2 {
		store.Add(kepler(obs.GPS, 7, noon.Add(hours*time.Hour)))
	}
	store.Add(glonass(noon))
	store.Add(kepler(obs.GPS, 8, noon.Add(-24*time.Hour)))
	store.SetIonosphere(&obs.Klobuchar{Alpha: [4]float64{1e-8}, Beta: [4]float64{9e4}})
	store.Advance(noon)

	var saved orbit.Saved
	text, err := json.Marshal(store.Save())
	if err == nil {
		err = json.Unmarshal(text, &saved)
	}
	if err != nil {
		t.Fatal(err)
	}
	want := []*obs.Ephemeris{kepler(obs.GPS, 7, noon), kepler(obs.GPS, 7, noon.Add(2*time.Hour)), glonass(noon)}
	restored.Restore(saved)
	if !reflect.DeepEqual(saved.Ephemerides, want) || restored.Ionosphere() != store.Ionosphere() {
		t.Errorf("saved %s", text)
	}
	if again := restored.Save(); !reflect.DeepEqual(again, saved) {
		t.Errorf("a store that has seen no epoch saved only %d of %d", len(again.Ephemerides), len(saved.Ephemerides))
	}
}
