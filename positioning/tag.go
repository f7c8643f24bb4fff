package positioning

import (
	"cmp"
	"reflect"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/positioning/internal/track"
	"skewd/positioning/obs"
)

const (
	// A tag coasts once it has missed a few rounds, but no sooner and no later than these.
	soonestCoast, latestCoast = time.Second, 2500 * time.Millisecond
	// A silent tag is forgotten after forgetAfter, or after track.RestingGrace if it was never proven.
	forgetAfter = 2 * time.Minute
	// maxSources is the most sources named in a fix. Each is named for track.RestingGrace after it is heard.
	maxSources = 16
)

// tag is a track and its life cycle: when it was heard, and what has been said of it.
type tag struct {
	track.Track
	name string
	// listed tags are named in the configuration. One that is not admitted waits, untracked and unreported.
	listed, admitted, forgotten bool

	firstHeard obs.Time
	// news says that it was heard since the last tick.
	news         bool
	sources      []string
	sourcesHeard []obs.Time

	fix               Fix
	status, announced Status
	nextSecond        obs.Time
}

// configure takes up the tag's settings. If they or the filter's have changed, the filter is built anew where it stands.
func (t *tag) configure(c *Config, filterChanged bool) {
	var own Tag
	own, t.listed = c.Tags[t.ID]
	t.name, t.Timeout = own.Name, cmp.Or(own.Timeout, c.TagTimeout)
	own.Height = cmp.Or(own.Height, c.TagHeight)
	if !filterChanged && reflect.DeepEqual(own.Height, t.Height) && reflect.DeepEqual(own.Offset, t.Offset) {
		return
	}
	t.Height, t.Offset = own.Height, own.Offset
	for s := range track.Each[track.Configurer](&t.Track) {
		s.Configure()
	}
	if f := t.Filter; f != nil {
		const leastSigma, speedSigma = 0.3, 1 // m, m/s
		major, _, _ := f.PositionCovariance().Ellipse()
		t.Begin(f.Position(), f.Velocity(), max(major, leastSigma), speedSigma, 0)
	}
}

// proven reports whether the ID is surely a tag's, and no corruption or flood.
func (t *tag) proven() bool { return t.listed || t.Genuine || t.Heard.Sub(t.firstHeard) >= provenAfter }

func (t *tag) hear(at obs.Time, source string) {
	t.Heard, t.news = max(t.Heard, at), true
	// Fixes share the names, so they are never changed in place.
	if i, found := slices.BinarySearch(t.sources, source); found {
		t.sourcesHeard[i] = max(t.sourcesHeard[i], at)
	} else if source != "" && len(t.sources) < maxSources {
		t.sources, t.sourcesHeard = slices.Insert(slices.Clip(t.sources), i, source), slices.Insert(t.sourcesHeard, i, at)
	}
}

func (t *tag) expireSources() {
	for i := len(t.sources) - 1; i >= 0; i-- {
		if t.Heard.Sub(t.sourcesHeard[i]) > track.RestingGrace {
			t.sources, t.sourcesHeard = slices.Delete(slices.Clone(t.sources), i, i+1), slices.Delete(t.sourcesHeard, i, i+1)
		}
	}
}

// judge settles the tag's state at the end of its tick.
func (t *tag) judge(now obs.Time) {
	if t.Filter != nil && t.Overdue(now) {
		t.End()
	}
	interval := t.Interval
	for s := range track.Each[track.Pacer](&t.Track) {
		interval = max(interval, s.Interval(now))
	}
	t.status = Status{Tag: t.ID, State: Tracking}
	if t.Filter == nil || now.Sub(t.Supported) > max(min(max(3*interval, soonestCoast), latestCoast), t.Expected()) {
		t.status.State, t.status.Reason = Coasting, t.whyNot(now)
	}
	if t.Filter == nil {
		silence := now.Sub(t.Heard)
		t.forgotten = silence > forgetAfter || (silence > track.RestingGrace && !t.proven())
		t.status.State, t.status.Forgotten = Lost, t.forgotten
	}
	t.news = false
	t.expireSources()
}

func (t *tag) whyNot(now obs.Time) string {
	if (t.Heard <= t.Supported && t.Grace > 0) || now.Sub(t.Heard) > track.RestingGrace {
		return "no measurements"
	}
	return cmp.Or(t.Reason, t.Unheeded, "no usable measurements")
}

// locate makes the tag's fix, if it has one. frame places the site on the Earth, or is nil.
func (t *tag) locate(now obs.Time, frame *geo.Frame) {
	if f := t.Filter; f != nil {
		t.Inflate(now)
		t.fix = Fix{Tag: t.ID, Name: t.name, State: t.status.State, Sources: t.sources, Age: max(now.Sub(t.Supported).Seconds(), 0), Restarts: t.Starts - 1}
		t.fix.set(f.Position(), f.Velocity(), t.Inflation.Apply(f.PositionCovariance()), frame)
	}
}

// report adds the tag's state and fix to a report.
func (t *tag) report(into *Report) {
	if t.status != t.announced {
		into.Changes, t.announced = append(into.Changes, t.status), t.status
	}
	if t.Filter != nil {
		into.Fixes = append(into.Fixes, t.fix)
	}
}

// share passes on what a proven tag has taught.
func (t *tag) share() {
	if t.proven() {
		for s := range track.Each[track.Sharer](&t.Track) {
			s.Share()
		}
	}
}

func (f *Fix) set(position, velocity r3.Vec, covariance geo.Covariance, frame *geo.Frame) {
	f.Position, f.Velocity, f.Covariance = position, velocity, Covariance(covariance)
	if frame != nil {
		p := frame.ToPoint(position)
		f.Geo = &GeoFix{Lat: p.Lat, Lon: p.Lon, Height: p.Height, Velocity: geo.NewFrame(p, 0).DirectionFromECEF(frame.DirectionToECEF(velocity))}
	}
}

// links lists the anchors and then the satellites.
func (t *tag) links(scratch *[]track.Link) []Link {
	found := (*scratch)[:0]
	for s := range track.Each[track.Linker](&t.Track) {
		found = s.Links(found)
	}
	*scratch = found
	links := make([]Link, len(found))
	for i, l := range found {
		links[i] = Link(l)
	}
	slices.SortFunc(links, func(a, b Link) int {
		return cmp.Or(cmp.Compare(num.Indicator(a.Satellite), num.Indicator(b.Satellite)), cmp.Compare(a.ID, b.ID))
	})
	return links
}

// secondDue reports true once a second. Each tag has its own moment, so that no one tick carries all the links and sharing.
func (t *tag) secondDue(now obs.Time) bool {
	if t.nextSecond != 0 && now < t.nextSecond {
		return false
	}
	var phase time.Duration
	for _, c := range []byte(t.ID) {
		phase = (phase*31 + time.Duration(c)*618*time.Millisecond) % time.Second
	}
	t.nextSecond = now.Add(1 - phase).Ceil(time.Second).Add(phase)
	return true
}
