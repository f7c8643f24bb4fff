package positioning

import (
	"slices"
	"time"

	"skewd/positioning/obs"
)

const (
	// A tag coasts once it has missed a few rounds, but no sooner and no later than these.
	soonestCoast, latestCoast = time.Second, 2500 * time.Millisecond
	// It is lost after movingGrace, or after restingGrace if it stood still or seldom reports:
	// a DWM1001 at rest may report only every 10 s.
	movingGrace, restingGrace = 5 * time.Second, 12 * time.Second
	// restingSpeed is the most that a tag at rest seems to move, in m/s.
	restingSpeed = 0.2
	// A silent tag is forgotten after forgetAfter, or after restingGrace if it was never proven.
	forgetAfter = 2 * time.Minute
	// maxSources is the most sources named in a fix. Each is named for restingGrace after it is heard.
	maxSources = 16

	silent = "no measurements"
)

// presence is when a tag was heard, and what has been said of it.
type presence struct {
	// listed tags are named in the configuration. One that is not admitted waits, untracked and unreported.
	listed, admitted, forgotten bool

	firstHeard, heard obs.Time
	// news says that the tag was heard since the last tick, and heardUnknown that an unknown anchor was.
	news, heardUnknown bool
	sources            []string
	sourcesHeard       []obs.Time

	// supported is when measurements last sufficed for a fix, and interval the usual time between such.
	supported       obs.Time
	interval, grace time.Duration
	// reason is why the latest measurements do not suffice.
	reason string

	status, announced Status
	linksDue          obs.Time
}

func (p *presence) proven() bool { return p.listed || p.heard.Sub(p.firstHeard) >= provenAfter }

func (p *presence) hear(at obs.Time, source string) {
	p.heard, p.news = max(p.heard, at), true
	// Fixes share the names, so they are never changed in place.
	if i, found := slices.BinarySearch(p.sources, source); found {
		p.sourcesHeard[i] = max(p.sourcesHeard[i], at)
	} else if source != "" && len(p.sources) < maxSources {
		p.sources, p.sourcesHeard = slices.Insert(slices.Clip(p.sources), i, source), slices.Insert(p.sourcesHeard, i, at)
	}
}

func (p *presence) expireSources() {
	for i := len(p.sources) - 1; i >= 0; i-- {
		if p.heard.Sub(p.sourcesHeard[i]) > restingGrace {
			p.sources, p.sourcesHeard = slices.Delete(slices.Clone(p.sources), i, i+1), slices.Delete(p.sourcesHeard, i, i+1)
		}
	}
}

// support records that measurements made at the given time hold the track, which may coast for grace after them.
func (p *presence) support(at obs.Time, grace time.Duration) {
	if p.grace == 0 {
		p.supported = at
	} else if gap := at.Sub(p.supported); gap > 0 {
		p.interval += (min(gap, restingGrace) - p.interval) / 3
	}
	p.grace = max(p.supported.Add(p.grace), at.Add(grace)).Sub(max(p.supported, at))
	p.supported, p.reason = max(p.supported, at), ""
}

// supportIndoors is support with the grace that suits a UWB tag.
func (t *tracker) supportIndoors(at obs.Time) {
	grace := movingGrace
	if v := t.filter.velocity(); t.interval > time.Second || v.X*v.X+v.Y*v.Y < restingSpeed*restingSpeed {
		grace = restingGrace
	}
	t.support(at, grace)
}

func (p *presence) overdue(now obs.Time) bool { return now.Sub(p.supported) > p.grace }

// judge settles the tag's state at the end of its tick.
func (t *tracker) judge(now obs.Time) {
	if t.filter != nil && t.overdue(now) {
		t.end()
	}
	patience := min(max(3*t.interval, 3*t.receiver.interval(now), soonestCoast), latestCoast)
	t.status = Status{Tag: t.id, State: Tracking}
	if t.filter == nil || now.Sub(t.supported) > patience {
		t.status.State, t.status.Reason = Coasting, t.whyNot(now)
	}
	if t.filter == nil {
		t.status.State = Lost
		silence := now.Sub(t.heard)
		t.forgotten = silence > forgetAfter || (silence > restingGrace && !t.proven())
		t.status.Forgotten = t.forgotten
	}
	t.news = false
	t.expireSources()
}

func (t *tracker) whyNot(now obs.Time) string {
	switch {
	case t.heard <= t.supported && t.grace > 0, now.Sub(t.heard) > restingGrace:
		return silent
	case t.reason != "":
		return t.reason
	case t.heardUnknown:
		return "no anchor in view has a position; list them under anchors"
	default:
		return "no usable measurements"
	}
}

// report adds the tag to a report, and about once a second lets the site learn from it.
func (t *tracker) report(into *Report) {
	if !t.admitted {
		return
	}
	if t.status != t.announced {
		into.Changes, t.announced = append(into.Changes, t.status), t.status
	}
	if t.filter == nil {
		return
	}
	fix := Fix{
		Tag: t.id, State: t.status.State, Sources: t.sources,
		Position: t.filter.position(), Velocity: t.filter.velocity(), Covariance: t.allowance().widen(t.filter.merged.positionCovariance()),
	}
	t.place(&fix)
	t.reportDispute()
	into.Fixes = append(into.Fixes, fix)

	if t.linksDue == 0 || t.time >= t.linksDue {
		t.linksDue = t.nextLinksDue()
		into.Links = append(into.Links, TagLinks{Tag: t.id, Links: t.receiver.appendLinks(t.describeLinks(), t.time)})
		t.site.learnFrom(t)
	}
}

// nextLinksDue gives each tag its own moment in the second, so that no one tick carries all the links.
func (t *tracker) nextLinksDue() obs.Time {
	var phase time.Duration
	for _, c := range []byte(t.id) {
		phase = (phase*31 + time.Duration(c)*618*time.Millisecond) % time.Second
	}
	return t.time.Add(1 - phase).Ceil(time.Second).Add(phase)
}
