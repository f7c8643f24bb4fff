package positioning_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/config"
	"skewd/internal/shared/geo"
	"skewd/internal/sim"
	"skewd/internal/sim/gnsssim"
	"skewd/positioning"
	"skewd/positioning/obs"
)

const outingTick = 100 * time.Millisecond

var (
	outingStart  = obs.FromWall(time.Date(2026, 5, 9, 9, 0, 0, 0, time.UTC))
	outingOrigin = config.Origin{Lat: 48.2, Lon: 11.6, Height: 530, Rotation: 25}
	// hallAnchors hang in a hall that runs from x = 0 to 20, with its door at x = 0, y = 6.
	hallAnchors = []config.Anchor{
		{ID: "A", Position: &[3]float64{0.5, 0, 3}}, {ID: "B", Position: &[3]float64{20, 0, 3.2}},
		{ID: "C", Position: &[3]float64{20, 12, 2.9}}, {ID: "D", Position: &[3]float64{0.5, 12, 3.1}},
	}
)

// outing is one simulated tag with a GNSS receiver, and perhaps UWB. Its times are seconds from the start.
type outing struct {
	seed    uint64
	seconds float64
	path    func(seconds float64) r3.Vec
	// settings are overrides, as for --set. Unless unsurveyed, the site has outingOrigin.
	settings   []string
	unsurveyed bool

	// raw and solution say what the receiver gives once a second. The zero solution means no fixes.
	raw      bool
	solution obs.Solution
	// outside is the view from outside the hall, by default open sky.
	outside gnsssim.View
	// hall puts up the anchors, which answer a tag inside it. Unless it is roofless, it spoils GNSS there.
	hall, roofless bool
	// alter may change or multiply each observation on its way to the engine.
	alter func(seconds float64, o obs.Observation) []obs.Observation
	// latency delays what the receiver gives.
	latency time.Duration
}

func (o *outing) site(t *testing.T) config.Site {
	t.Helper()
	site, err := config.LoadSite("")
	if !o.unsurveyed {
		origin := outingOrigin
		site.Origin = &origin
	}
	if o.hall {
		site.Anchors = hallAnchors
	}
	if err == nil {
		err = site.Override(o.settings...)
	}
	if err != nil {
		t.Fatal(err)
	}
	return site
}

func (o *outing) inside(at r3.Vec) bool { return o.hall && at.X > 0 }

// ticks gives the observations that have arrived by each tick.
func (o *outing) ticks() [][]obs.Observation {
	receiver := gnsssim.New(outingOrigin.Frame(), o.seed)
	receiver.Systems = []obs.System{obs.GPS, obs.Galileo}
	radio := sim.New(sim.Scene{Anchors: hallAnchors, Noise: sim.TypicalNoise(), Tags: []sim.Tag{{ID: "tag", Motion: o.path}}}, o.seed)
	all := make([][]obs.Observation, int(o.seconds*10))
	for tick := range all {
		seconds, now := float64(tick)/10, outingStart.Add(time.Duration(tick)*outingTick)
		send := func(delay time.Duration, made obs.Observation) {
			made.Tag = "tag"
			sent := []obs.Observation{made}
			if o.alter != nil {
				sent = o.alter(seconds, made)
			}
			if due := tick + int(delay/outingTick); due < len(all) {
				all[due] = append(all[due], sent...)
			}
		}
		if tick%10 == 0 {
			for _, value := range o.listen(receiver, now, seconds) {
				send(o.latency, obs.Observation{Time: now, Source: "gnss", Value: value})
			}
		}
		if o.hall {
			for round := range radio.Until(now - outingStart) {
				if o.inside(o.path(round.Time.Seconds())) {
					send(0, obs.Observation{Time: outingStart + round.Time, Source: "uwb", Value: round.Value})
				}
			}
		}
	}
	return all
}

func (o *outing) listen(receiver *gnsssim.Receiver, now obs.Time, seconds float64) (values []obs.Value) {
	at := o.path(seconds)
	velocity, view := r3.Scale(50, r3.Sub(o.path(seconds+0.01), o.path(seconds-0.01))), o.outside
	indoors := o.inside(at) && !o.roofless
	if indoors {
		view = gnsssim.Indoors
	} else if view == nil {
		view = gnsssim.OpenSky
	}
	if o.raw && math.Mod(seconds, 600) == 0 {
		for _, n := range receiver.Navigation(now) {
			values = append(values, n)
		}
	}
	if o.raw {
		values = append(values, receiver.Epoch(now, at, velocity, view))
	}
	if o.solution != 0 {
		values = append(values, receiver.Fix(now, at, velocity, o.solution, indoors))
	}
	return values
}

// run gives a report for each tick.
func (o *outing) run(t *testing.T) trip {
	t.Helper()
	return o.runOn(newEngine(o.site(t)))
}

func (o *outing) runOn(engine *positioning.Engine) trip {
	result := trip{path: o.path}
	for tick, arrived := range o.ticks() {
		for _, made := range arrived {
			engine.Observe(made)
		}
		result.reports = append(result.reports, engine.Tick(outingStart.Add(time.Duration(tick)*outingTick)))
	}
	return result
}

// trip is what the engine made of an outing, or of part of one.
type trip struct {
	path    func(seconds float64) r3.Vec
	reports []*positioning.Report
}

func (r trip) between(from, to float64) trip {
	r.reports = slices.DeleteFunc(slices.Clone(r.reports), func(report *positioning.Report) bool {
		seconds := report.Time.Sub(outingStart).Seconds()
		return seconds < from || seconds >= to
	})
	return r
}

// tripScore is about level errors, in metres.
type tripScore struct {
	rms, worst, worstHeight, longestStep float64
	// covered is the share of fixes within their stated accuracy, and accuracy the mean of that.
	covered, accuracy float64
	gaps, coasting    int
}

// score goes by latitude and longitude, so that it holds whatever origin the engine took.
func (r trip) score() (s tripScore) {
	var last *positioning.Fix
	fixes := 0.0
	for _, report := range r.reports {
		if len(report.Fixes) == 0 {
			s.gaps++
			continue
		}
		fix := &report.Fixes[0]
		truth := outingOrigin.Frame().ToPoint(r.path(report.Time.Sub(outingStart).Seconds()))
		miss := geo.NewFrame(truth, 0).FromECEF(ecef(fix.Geo))
		level := math.Hypot(miss.X, miss.Y)
		s.rms, s.worst, s.worstHeight = s.rms+level*level, max(s.worst, level), max(s.worstHeight, math.Abs(miss.Z))
		s.accuracy += fix.Covariance.Accuracy()
		if level < fix.Covariance.Accuracy() {
			s.covered++
		}
		if fix.State != positioning.Tracking {
			s.coasting++
		}
		if last != nil {
			s.longestStep = max(s.longestStep, r3.Norm(r3.Sub(fix.Position, last.Position)))
		}
		last, fixes = fix, fixes+1
	}
	s.rms, s.covered, s.accuracy = math.Sqrt(s.rms/fixes), s.covered/fixes, s.accuracy/fixes
	return s
}

// overSeeds pools several trips. Errors last for minutes, so one trip says little of their spread.
func overSeeds(seeds int, score func(seed uint64) tripScore) (all tripScore) {
	share := 1 / float64(seeds)
	for seed := range uint64(seeds) {
		s := score(seed)
		all.rms, all.covered, all.accuracy = math.Hypot(all.rms, s.rms*math.Sqrt(share)), all.covered+share*s.covered, all.accuracy+share*s.accuracy
		all.worst, all.worstHeight, all.longestStep = max(all.worst, s.worst), max(all.worstHeight, s.worstHeight), max(all.longestStep, s.longestStep)
		all.gaps, all.coasting = all.gaps+s.gaps, all.coasting+s.coasting
	}
	return all
}

// smooth is run with hindsight.
func (o *outing) smooth(t *testing.T) trip {
	t.Helper()
	smoother, result := newSmoother(o.site(t)), trip{path: o.path}
	for tick, arrived := range o.ticks() {
		for _, made := range arrived {
			smoother.Observe(made)
		}
		result.reports = append(result.reports, smoother.Tick(outingStart.Add(time.Duration(tick)*outingTick))...)
	}
	result.reports = append(result.reports, smoother.Flush()...)
	return result
}

// lastStatus is the latest word on the tag.
func (r trip) lastStatus() (status positioning.Status) {
	for _, report := range r.reports {
		for _, status = range report.Changes {
			continue
		}
	}
	return status
}

// strolling goes round an ellipse in the yard at about 1.3 m/s.
func strolling(seconds float64) r3.Vec {
	return r3.Vec{X: -30 + 15*math.Cos(seconds/10), Y: 6 + 10*math.Sin(seconds/10), Z: 1}
}

// driving goes east along a street, from rest up to 14 m/s and back every 50 s.
func driving(seconds float64) r3.Vec {
	along := 7*seconds - 56*math.Sin(seconds/8)
	return r3.Rotate(r3.Vec{X: along, Z: 1}, -outingOrigin.Rotation*math.Pi/180, r3.Vec{Z: 1})
}

// The walk through the door is inside the hall between these times.
const entering, leaving = 40.0, 80.0

// throughTheDoor walks from the yard 15 m into the hall and back.
func throughTheDoor(seconds float64) r3.Vec {
	const turn, radius = (entering + leaving) / 2, 4.0
	x := 0.9 * (math.Hypot(turn-entering, radius) - math.Hypot(seconds-turn, radius))
	return r3.Vec{X: x, Y: 6 + 2*math.Sin((seconds-entering)*math.Pi/20), Z: 1}
}

// changing alters the observations of one kind. change gives false to drop one.
func changing[V obs.Value](change func(seconds float64, value *V) bool) func(float64, obs.Observation) []obs.Observation {
	return func(seconds float64, o obs.Observation) []obs.Observation {
		if value, ok := o.Value.(V); ok {
			if !change(seconds, &value) {
				return nil
			}
			o.Value = value
		}
		return []obs.Observation{o}
	}
}

// eachSignal alters every signal of every epoch.
func eachSignal(change func(seconds float64, s *obs.Signal)) func(float64, obs.Observation) []obs.Observation {
	return changing(func(seconds float64, epoch *obs.Epoch) bool {
		for i := range epoch.Signals {
			change(seconds, &epoch.Signals[i])
		}
		return true
	})
}

func ecef(g *positioning.GeoFix) r3.Vec {
	return geo.Point{Lat: g.Lat, Lon: g.Lon, Height: g.Height}.ECEF()
}
