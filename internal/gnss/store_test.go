package gnss_test

import (
	"encoding/json"
	"math"
	"reflect"
	"testing"
	"time"

	"skewd/internal/gnss"
)

func TestStoreSelectsTheNearestUsableEphemeris(t *testing.T) {
	early, late, sick := kepler(gnss.GPS, 7, noon), kepler(gnss.GPS, 7, noon.Add(2*time.Hour)), kepler(gnss.GPS, 7, noon.Add(4*time.Hour))
	sick.Healthy = false
	var store gnss.Store
	store.Restore(gnss.Saved{Ephemerides: []*gnss.Ephemeris{late, sick, early}})
	for minutes, want := range map[time.Duration]*gnss.Ephemeris{-150: nil, -119: early, 59: early, 61: late, 179: late, 181: nil, 600: nil} {
		if got := store.Select(early.Satellite, noon.Add(minutes*time.Minute)); got != want {
			t.Errorf("after %d minutes: got %v, want %v", minutes, got, want)
		}
	}
}

func TestStoreHeedsEachSystemsFitInterval(t *testing.T) {
	past, coming, short := kepler(gnss.Galileo, 7, noon), kepler(gnss.Galileo, 7, noon.Add(time.Hour)), glonass(noon)
	var store gnss.Store
	store.Restore(gnss.Saved{Ephemerides: []*gnss.Ephemeris{past, coming, short}})
	if store.Select(past.Satellite, noon.Add(40*time.Minute)) != past {
		t.Error("Galileo's ephemeris was used long before its Toe")
	}
	if store.Select(short.Satellite, noon.Add(29*time.Minute)) != short || store.Select(short.Satellite, noon.Add(40*time.Minute)) != nil {
		t.Error("GLONASS's ephemeris should last half an hour")
	}
}

func TestARebroadcastCanWithdrawASatellite(t *testing.T) {
	var store gnss.Store
	well, sick := kepler(gnss.GPS, 7, noon), kepler(gnss.GPS, 7, noon)
	sick.Healthy = false
	if !store.Add(well) || !store.Add(sick) || store.Select(well.Satellite, noon) != nil {
		t.Error("the satellite is still in use")
	}
}

func TestStoreRefusesTheImpossible(t *testing.T) {
	for name, spoil := range map[string]func(*gnss.Ephemeris){
		"no orbit":     func(e *gnss.Ephemeris) { e.Kepler = nil },
		"wrong kind":   func(e *gnss.Ephemeris) { e.Satellite.System = gnss.GLONASS },
		"no such PRN":  func(e *gnss.Ephemeris) { e.Satellite.Number = 200 },
		"open orbit":   func(e *gnss.Ephemeris) { e.Kepler.E = 1 },
		"zero axis":    func(e *gnss.Ephemeris) { e.Kepler.SqrtA = 0 },
		"not a number": func(e *gnss.Ephemeris) { e.Kepler.Cis = math.NaN() },
		"wild clock":   func(e *gnss.Ephemeris) { e.Af0 = 3 },
	} {
		e := kepler(gnss.GPS, 7, noon)
		spoil(e)
		if new(gnss.Store).Add(e) {
			t.Errorf("%s was accepted", name)
		}
	}
	var store gnss.Store
	store.Restore(gnss.Saved{Ephemerides: []*gnss.Ephemeris{nil}, Ionosphere: &gnss.Klobuchar{Alpha: [4]float64{1}}})
	if store.Ionosphere() != gnss.TypicalIonosphere() {
		t.Error("an impossible ionosphere was accepted")
	}
}

func TestStoreIsBounded(t *testing.T) {
	var flooded, running gnss.Store
	lost := 0
	for i := range 3000 {
		e := kepler(gnss.GPS, 7, noon.Add(time.Duration(i)*time.Hour))
		if !flooded.Add(e) {
			lost++
		}
		running.Advance(e.Toe)
		if !running.Add(e) || flooded.Select(e.Satellite, e.Toe) != e {
			t.Fatalf("ephemeris %d was lost", i)
		}
	}
	if lost != 3000-1024 || running.Select(gnss.Satellite{System: gnss.GPS, Number: 7}, noon.Add(2990*time.Hour)) != nil {
		t.Errorf("%d were given up, or old ones were kept", lost)
	}
}

func TestSavedEphemeridesAreTheCurrentOnesAndSurviveJSON(t *testing.T) {
	var store, restored gnss.Store
	for hours := time.Duration(-6); hours <= 6; hours += 2 {
		store.Add(kepler(gnss.GPS, 7, noon.Add(hours*time.Hour)))
	}
	store.Add(glonass(noon))
	store.Add(kepler(gnss.GPS, 8, noon.Add(-24*time.Hour)))
	store.SetIonosphere(&gnss.Klobuchar{Alpha: [4]float64{1e-8}, Beta: [4]float64{9e4}})
	store.Advance(noon)

	var saved gnss.Saved
	text, err := json.Marshal(store.Save())
	if err == nil {
		err = json.Unmarshal(text, &saved)
	}
	if err != nil {
		t.Fatal(err)
	}
	want := []*gnss.Ephemeris{kepler(gnss.GPS, 7, noon), kepler(gnss.GPS, 7, noon.Add(2*time.Hour)), glonass(noon)}
	restored.Restore(saved)
	if !reflect.DeepEqual(saved.Ephemerides, want) || restored.Ionosphere() != store.Ionosphere() {
		t.Errorf("saved %s", text)
	}
	if again := restored.Save(); !reflect.DeepEqual(again, saved) {
		t.Errorf("a store that has seen no epoch saved only %d of %d", len(again.Ephemerides), len(saved.Ephemerides))
	}
}
