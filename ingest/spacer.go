package ingest

import (
	"time"

	"skewd/positioning/obs"
)

// spacer gives times to a dump of a device's bytes, which has no arrival stamps. It uses the device's own
// time where there is one, and otherwise starts a new round whenever a link or tag reports again.
type spacer struct {
	now obs.Time
	// dated is set once the stream has given UTC, after which undated reports take the latest time.
	dated    bool
	uptimes  map[string]*dumpUptime
	reported map[link]struct{}
}

type link struct{ tag, anchor string }

type dumpUptime struct {
	unwrapper
	offset time.Duration
}

// newSpacer starts a dump at time zero.
func newSpacer() *spacer {
	return &spacer{uptimes: map[string]*dumpUptime{}, reported: map[link]struct{}{}}
}

// stamp sets the time of the dump's next observation, given the time between rounds.
func (s *spacer) stamp(o *obs.Observation, period time.Duration) {
	switch value := o.Value.(type) {
	case obs.Ranges:
		from := link{tag: o.Tag}
		if len(value) == 1 {
			from.anchor = value[0].Anchor // some devices print a round one range a line
		}
		s.advance(o, from, period)
	case obs.Differences:
		from := link{tag: o.Tag}
		if len(value) > 0 {
			from.anchor = value[0].Anchor + "-" + value[0].Reference
		}
		s.advance(o, from, period)
	case obs.Position, obs.GeoFix, obs.Epoch:
		s.advance(o, link{tag: o.Tag}, period)
	}
	o.Time = s.now
}

func (s *spacer) advance(o *obs.Observation, from link, period time.Duration) {
	switch {
	case o.Clock.UTC != 0:
		s.now, s.dated = o.Clock.UTC, true
	case s.dated:
	case o.Clock.Uptime.Modulus != 0 && len(s.uptimes) < obs.MaxTags:
		s.followUptime(o, period)
	default:
		if _, again := s.reported[from]; again || len(s.reported) >= obs.MaxTags {
			clear(s.reported)
			s.now = s.now.Add(period)
		}
		s.reported[from] = struct{}{}
	}
}

func (s *spacer) followUptime(o *obs.Observation, period time.Duration) {
	uptime, known := s.uptimes[o.Tag]
	if !known {
		uptime = &dumpUptime{}
		s.uptimes[o.Tag] = uptime
	}
	at, continuous := uptime.advance(o.Clock.Uptime, o.Clock.Unit, 0)
	if _, spaced := s.reported[link{tag: o.Tag}]; !continuous && (known || spaced) {
		s.now = s.now.Add(period) // the dump does not tell how long ago the last round was
	}
	// A tag falls behind the others if it was first heard after a silence, whose length only they could tell.
	if !continuous || s.now.Sub(at.Add(uptime.offset)) > reorderSpan {
		uptime.offset = s.now.Sub(at)
	}
	s.now = max(s.now, at.Add(uptime.offset))
}
