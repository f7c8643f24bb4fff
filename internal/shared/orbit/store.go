package orbit

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/positioning/obs"
)

// maxPerSatellite holds a week of the most frequent ephemerides, Galileo's, for a replay that reads them all first.
const maxPerSatellite = 1024

// Store holds broadcast data. The zero value is ready. It keeps the ephemerides that it is given, so nothing may change them.
type Store struct {
	bySatellite map[obs.Satellite][]*obs.Ephemeris // in order of Toe
	ionosphere  *obs.Klobuchar
	// now is the time last given to Advance, or zero.
	now obs.GPSTime
}

// Add keeps an ephemeris in place of any with the same Toe. It reports false if that lost something:
// an impossible ephemeris is refused, and a satellite that has too many gives up the one farthest in time.
func (s *Store) Add(e *obs.Ephemeris) bool {
	if !Valid(e) {
		return false
	}
	if s.bySatellite == nil {
		s.bySatellite = map[obs.Satellite][]*obs.Ephemeris{}
	}
	list := s.bySatellite[e.Satellite]
	for len(list) > 0 && s.now.Sub(list[0].Toe) > 2*life(e.Satellite.System) {
		list = slices.Delete(list, 0, 1)
	}
	full := false
	if i, found := search(list, e.Toe); found {
		list[i] = e
	} else {
		list = slices.Insert(list, i, e)
		if full = len(list) > maxPerSatellite; full && i < len(list)/2 {
			list = list[:maxPerSatellite]
		} else if full {
			list = slices.Delete(list, 0, 1)
		}
	}
	s.bySatellite[e.Satellite] = list
	return !full
}

func search(list []*obs.Ephemeris, toe obs.GPSTime) (int, bool) {
	return slices.BinarySearchFunc(list, toe, func(e *obs.Ephemeris, t obs.GPSTime) int { return cmp.Compare(e.Toe, t) })
}

// life is how long from its Toe an ephemeris is used.
func life(s obs.System) time.Duration {
	switch s {
	case obs.GLONASS:
		return 30*time.Minute + time.Minute
	case obs.Galileo, obs.BeiDou:
		return 4 * time.Hour
	}
	return 2*time.Hour + time.Minute // A fresh one is first sent two hours before its Toe.
}

// Select returns the ephemeris for t, or nil if the satellite has none, it is stale or it says unhealthy.
func (s *Store) Select(satellite obs.Satellite, t obs.GPSTime) *obs.Ephemeris {
	if e := s.nearest(satellite, t); e != nil && e.Healthy {
		return e
	}
	return nil
}

func (s *Store) nearest(satellite obs.Satellite, t obs.GPSTime) *obs.Ephemeris {
	list := s.bySatellite[satellite]
	next, _ := search(list, t)
	var best *obs.Ephemeris
	least := life(satellite.System)
	for _, e := range list[max(next-1, 0):min(next+1, len(list))] {
		age := t.Sub(e.Toe).Abs()
		if satellite.System == obs.Galileo && e.Toe > t && age < least {
			age *= 4 // Galileo fits its orbits to the hours after Toe, not around it.
		}
		if age <= least {
			best, least = e, age
		}
	}
	return best
}

// Advance says what time it is, so that the store can let go of the past.
func (s *Store) Advance(now obs.GPSTime) { s.now = now }

// SetIonosphere keeps the coefficients, and reports false if they are impossible.
func (s *Store) SetIonosphere(k *obs.Klobuchar) bool {
	if !ValidIonosphere(k) {
		return false
	}
	s.ionosphere = k
	return true
}

// Ionosphere returns the latest coefficients, or typical ones.
func (s *Store) Ionosphere() obs.Klobuchar {
	if s.ionosphere == nil {
		return TypicalIonosphere()
	}
	return *s.ionosphere
}

// Saved is the part of a Store that is worth keeping over a restart. State files and captures hold it
// as JSON, so the field names of all the types within it are part of their formats.
type Saved struct {
	Ephemerides []*obs.Ephemeris `json:"ephemerides,omitempty"`
	Ionosphere  *obs.Klobuchar   `json:"ionosphere,omitempty"`
}

// Save returns each satellite's ephemeris in use and the one after it, or else its newest two.
func (s *Store) Save() Saved {
	saved := Saved{Ionosphere: s.ionosphere}
	for _, satellite := range slices.SortedFunc(maps.Keys(s.bySatellite), obs.Satellite.Compare) {
		list := s.bySatellite[satellite]
		first := max(len(list)-2, 0)
		if current := s.nearest(satellite, s.now); current != nil {
			first, _ = search(list, current.Toe)
		} else if s.now > list[len(list)-1].Toe {
			continue
		}
		saved.Ephemerides = append(saved.Ephemerides, list[first:min(first+2, len(list))]...)
	}
	return saved
}

// Restore adds what Save returned, leaving out whatever is impossible.
func (s *Store) Restore(saved Saved) {
	for _, e := range saved.Ephemerides {
		s.Add(e)
	}
	if saved.Ionosphere != nil {
		s.SetIonosphere(saved.Ionosphere)
	}
}

// Valid reports whether e describes a navigation satellite's orbit and clock, with every number finite.
func Valid(e *obs.Ephemeris) bool {
	if e == nil || !e.Satellite.Valid() || e.Toe <= 0 || e.Toc <= 0 || e.Toe.Sub(e.Toc).Abs() > obs.Week {
		return false
	}
	if !within(e.Af0, 0.1) || !within(e.Af1, 1e-7) || !within(e.Af2, 1e-12) || !within(e.Tgd, 1e-6) {
		return false
	}
	if e.Satellite.System == obs.GLONASS {
		return e.Kepler == nil && e.State != nil && validState(e.State)
	}
	return e.State == nil && e.Kepler != nil && validKepler(e.Kepler)
}

func validKepler(k *obs.Kepler) bool {
	return k.SqrtA > 4000 && k.SqrtA < 7000 && k.E >= 0 && k.E < 0.5 &&
		allWithin(7, k.M0, k.Omega0, k.Omega, k.I0) && allWithin(1e-5, k.DeltaN, k.OmegaDot, k.IDot) &&
		allWithin(1e-3, k.Cuc, k.Cus, k.Cic, k.Cis) && allWithin(1e4, k.Crc, k.Crs)
}

func validState(s *obs.StateVector) bool {
	return within(r3.Norm(s.Position)-25.5e6, 2e6) && r3.Norm(s.Velocity) < 6e3 && r3.Norm(s.Acceleration) < 1e-3 &&
		s.Channel >= -7 && s.Channel <= 13
}

// within is false for NaN.
func within(value, limit float64) bool { return math.Abs(value) <= limit }

func allWithin(limit float64, values ...float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return !within(v, limit) })
}
