package gnsssim

import (
	"math"
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/orbit"
	"skewd/positioning/obs"
)

const (
	// horizon is the sine of the lowest elevation that is tracked.
	horizon = 0.1
	// millisecond is the size of a clock step, in m.
	millisecond = orbit.LightSpeed / 1000
)

// Receiver is a single-frequency receiver. Its times are Unix UTC and must not go back.
// Positions and velocities are in the frame that it was made with.
type Receiver struct {
	// Systems may hold GPS, the default, and Galileo. Set it before the first call.
	Systems []obs.System
	// Drift is the clock's rate error in m/s. The clock is stepped back whenever it is a millisecond off.
	Drift float64

	frame  geo.Frame
	random *rand.Rand

	toe        obs.GPSTime
	satellites []*obs.Ephemeris
	errors     map[obs.Satellite]*signalErrors
	lastEpoch  obs.Time
	clock      float64 // m

	lastFix           obs.Time
	fixError          [3]wander
	strayed, straying r3.Vec
}

// signalErrors are one satellite's lasting errors, each of unit variance.
type signalErrors struct{ orbit, multipath, detour wander }

// New makes a receiver whose errors follow from seed.
func New(frame geo.Frame, seed uint64) *Receiver {
	return &Receiver{
		Systems: []obs.System{obs.GPS}, Drift: 60,
		frame: frame, random: rand.New(rand.NewPCG(seed, 0x6e55)), errors: map[obs.Satellite]*signalErrors{},
	}
}

// Navigation returns what is broadcast at a time: every satellite's ephemeris. They change every two hours.
func (r *Receiver) Navigation(at obs.Time) []obs.Navigation {
	var all []obs.Navigation
	for _, e := range r.constellation(obs.GPSFromUTC(at.Wall())) {
		all = append(all, obs.Navigation{Ephemeris: e})
	}
	return all
}

func (r *Receiver) constellation(t obs.GPSTime) []*obs.Ephemeris {
	if toe := toeFor(t); toe != r.toe {
		r.toe, r.satellites = toe, nil
		for _, system := range r.Systems {
			r.satellites = append(r.satellites, ephemerides(system, toe)...)
		}
	}
	return r.satellites
}

// Epoch measures every satellite in view.
func (r *Receiver) Epoch(at obs.Time, position, velocity r3.Vec, view View) obs.Epoch {
	elapsed := since(&r.lastEpoch, at)
	if !math.IsInf(elapsed, 1) {
		r.clock = math.Mod(r.clock+r.Drift*elapsed, millisecond)
		r.Drift += 0.05 * math.Sqrt(elapsed) * r.random.NormFloat64()
	}
	now, antenna := obs.GPSFromUTC(at.Wall()), r.frame.ToECEF(position)
	place := geo.FromECEF(antenna)
	local, sky := geo.NewFrame(place, 0), orbit.NewSky(place, now, orbit.TypicalIonosphere())
	velocity = local.DirectionFromECEF(r.frame.DirectionToECEF(velocity))

	epoch := obs.Epoch{Time: now.Add(flight(r.clock))}
	for _, e := range r.constellation(now) {
		path := trace(e, now, antenna)
		toward := local.DirectionFromECEF(path.Toward)
		if toward.Z < horizon || view(toward) == Blocked {
			continue
		}
		// The broadcast model never has the ionosphere quite right.
		ionosphere := 1.15 * sky.Ionosphere(toward, orbit.Wavelength(e))
		distance := path.Range + sky.Troposphere(toward) + r.clock
		cn0, rangeError, rateError := r.disturb(e.Satellite, toward, velocity, view(toward), elapsed)
		epoch.Signals = append(epoch.Signals, obs.Signal{
			Satellite: e.Satellite, CN0: cn0,
			// A reflection's carrier does not keep lock.
			Phase: (distance - ionosphere + 0.003*r.random.NormFloat64()) / orbit.Wavelength(e), Slipped: view(toward) == Reflected,
			Pseudorange: distance + ionosphere + shells[e.Satellite.System].delay + rangeError,
			Doppler:     -(path.Rate - r3.Dot(toward, velocity) + r.Drift + rateError) / orbit.Wavelength(e),
		})
	}
	return epoch
}

// trace finds the path of the signal that arrives now.
func trace(e *obs.Ephemeris, now obs.GPSTime, antenna r3.Vec) orbit.Path {
	sender := orbit.At(e, now)
	for range 2 {
		sender = orbit.At(e, now.Add(-flight(r3.Norm(r3.Sub(sender.Position, antenna)))))
	}
	return sender.PathTo(antenna)
}

func flight(metres float64) time.Duration { return time.Duration(metres / orbit.LightSpeed * 1e9) }

// disturb draws a signal's strength in dB-Hz and its errors in m and m/s.
func (r *Receiver) disturb(satellite obs.Satellite, toward, velocity r3.Vec, reception Reception, elapsed float64) (cn0, rangeError, rateError float64) {
	e := r.errors[satellite]
	if e == nil {
		e, elapsed = &signalErrors{}, math.Inf(1)
		r.errors[satellite] = e
	}
	cn0 = 39 + 9*toward.Z + r.random.NormFloat64()
	rangeError = 0.7*e.orbit.next(r.random, elapsed/900) + 0.5*e.multipath.next(r.random, elapsed/15)
	if detour := e.detour.next(r.random, elapsed/20); reception == Reflected {
		cn0 -= 14
		rangeError += 5 + 35*math.Abs(detour)
		// The signal comes off a wall on the far side, so the antenna's level motion counts the wrong way.
		rateError = 2 * (toward.X*velocity.X + toward.Y*velocity.Y) * min(math.Abs(detour), 1)
	}
	noise := math.Pow(10, (45-cn0)/20)
	return math.Round(cn0), rangeError + 0.3*noise*r.random.NormFloat64(), rateError + 0.02*noise*r.random.NormFloat64()
}

// Fix is the receiver's own solution. Indoors it keeps giving one, which strays by tens of metres
// while claiming a few.
func (r *Receiver) Fix(at obs.Time, position, velocity r3.Vec, solution obs.Solution, indoors bool) obs.GeoFix {
	elapsed := since(&r.lastFix, at)
	sigma := [...]float64{obs.DeadReckoning: 10, obs.Autonomous: 1.5, obs.Differential: 0.7, obs.RTKFloat: 0.3, obs.RTKFixed: 0.014}[solution]
	var lasting [3]float64
	for i := range lasting {
		lasting[i] = sigma * (0.97*r.fixError[i].next(r.random, elapsed/60) + 0.24*r.random.NormFloat64())
	}
	fix := obs.GeoFix{Solution: solution, Satellites: 12}
	step := min(elapsed, 1)
	if indoors {
		r.straying = r3.Add(r3.Scale(1-step/30, r.straying), r.noise(0.15*math.Sqrt(step)))
		r.strayed = r3.Add(r.strayed, r3.Scale(step, r.straying))
		fix.Solution, fix.Satellites, sigma = obs.Autonomous, 5, 4
	} else {
		r.strayed, r.straying = r3.Scale(1-step/2, r.strayed), r3.Vec{}
	}
	local := geo.NewFrame(r.frame.ToPoint(position), 0)
	place := local.ToPoint(r3.Add(r.strayed, r3.Vec{X: lasting[0], Y: lasting[1], Z: 2 * lasting[2]}))
	fix.Lat, fix.Lon, fix.Height = place.Lat, place.Lon, place.Height
	fix.Sigma = r3.Vec{X: sigma, Y: sigma, Z: 2 * sigma}
	fix.Velocity = r3.Add(local.DirectionFromECEF(r.frame.DirectionToECEF(velocity)), r3.Add(r.straying, r.noise(0.05)))
	return fix
}

func (r *Receiver) noise(sigma float64) r3.Vec {
	return r3.Scale(sigma, r3.Vec{X: r.random.NormFloat64(), Y: r.random.NormFloat64(), Z: r.random.NormFloat64()})
}

// since moves last on to now and gives the seconds between them, which are infinite the first time.
func since(last *obs.Time, now obs.Time) float64 {
	elapsed := now.Sub(*last).Seconds()
	if *last == 0 {
		elapsed = math.Inf(1)
	}
	*last = now
	return elapsed
}

// wander is a Gauss-Markov process of unit variance.
type wander float64

// next advances it by a number of correlation times.
func (w *wander) next(random *rand.Rand, times float64) float64 {
	keep := math.Exp(-times)
	*w = wander(keep*float64(*w) + math.Sqrt(1-keep*keep)*random.NormFloat64())
	return float64(*w)
}
