package sim

import (
	"cmp"
	"math"
	"sort"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
)

const (
	walkingSpeed = 1.2 // m/s
	// turnTime is half of how long a change of velocity takes, in seconds.
	turnTime = 1.0
)

// route is a looped polyline in time, smoothed by a triangular window so that the acceleration is continuous.
// It is a pure function of time, so truth can be asked for at any instant.
type route struct {
	legs   []leg
	period float64
}

// leg is a stretch of constant velocity.
type leg struct {
	start          float64
	from, velocity r3.Vec
}

// motion returns the tag's position as a function of the seconds since the start.
func (t Tag) motion() func(float64) r3.Vec {
	if t.Motion != nil {
		return t.Motion
	}
	var r route
	speed := cmp.Or(t.Speed, walkingSpeed)
	for i, waypoint := range t.Path {
		from := geo.Vec(waypoint.At)
		step := r3.Sub(geo.Vec(t.Path[(i+1)%len(t.Path)].At), from)
		r.add(from, r3.Vec{}, waypoint.Pause)
		r.add(from, step, r3.Norm(step)/speed)
	}
	if len(r.legs) == 0 {
		return func(float64) r3.Vec { return geo.Vec(t.Path[0].At) }
	}
	return r.at
}

func (r *route) add(from, step r3.Vec, seconds float64) {
	if seconds > 0 {
		r.legs = append(r.legs, leg{r.period, from, r3.Scale(1/seconds, step)})
		r.period += seconds
	}
}

// leg returns the i-th leg of the endless loop; i may be negative.
func (r *route) leg(i int) leg {
	laps := math.Floor(float64(i) / float64(len(r.legs)))
	l := r.legs[i-int(laps)*len(r.legs)]
	l.start += laps * r.period
	return l
}

func (r *route) at(seconds float64) r3.Vec {
	t := seconds - r.period*math.Floor(seconds/r.period)
	current := sort.Search(len(r.legs), func(i int) bool { return r.legs[i].start > t }) - 1
	l := r.leg(current)
	position := r3.Add(l.from, r3.Scale(t-l.start, l.velocity))

	window := min(turnTime, r.period)
	first := current
	for r.leg(first).start > t-window {
		first--
	}
	// Smoothing moves the line only near a corner, by a cubic times the change of velocity there.
	for i := first + 1; r.leg(i).start < t+window; i++ {
		near := window - math.Abs(t-r.leg(i).start)
		change := r3.Sub(r.leg(i).velocity, r.leg(i-1).velocity)
		position = r3.Add(position, r3.Scale(near*near*near/(6*window*window), change))
	}
	return position
}
