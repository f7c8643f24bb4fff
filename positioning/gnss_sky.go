package positioning

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/health"
	"skewd/internal/shared/orbit"
	"skewd/positioning/obs"
)

const (
	// sameOrigin is how far from the origin of an earlier run a first fix may be for that origin to be kept, in metres.
	sameOrigin = 50e3

	needsOrigin = "GNSS cannot be placed among the anchors; set origin to the latitude, longitude and height of x = y = z = 0"
)

// sky is what all tags share of GNSS. Its methods that change it run outside the tags' updates.
type sky struct {
	broadcast orbit.Store
	// frame is nil until the site is tied to WGS 84. Surveyed says that the configuration did so.
	frame    *geo.Frame
	surveyed bool
	// adopted is the origin that a first fix gave, in this run or an earlier one.
	adopted *geo.Point
	warned  bool
}

// learnedSky is the broadcast data in use, and the origin of a site that has none configured.
type learnedSky struct {
	orbit.Saved
	Origin *geo.Point `json:"origin,omitempty"`
}

func (s *sky) save() learnedSky { return learnedSky{s.broadcast.Save(), s.adopted} }

func (s *sky) restore(learned learnedSky) {
	s.broadcast.Restore(learned.Saved)
	if s.frame == nil && learned.Origin != nil && onEarth(*learned.Origin) {
		s.adopted = learned.Origin
	}
}

// onEarth is true from the deepest mine to the highest balloon.
func onEarth(p geo.Point) bool {
	return math.Abs(p.Lat) <= 90 && math.Abs(p.Lon) <= 360 && p.Height > -5e3 && p.Height < 60e3
}

// configure leaves frame as the same pointer unless the frame has changed.
func (s *sky) configure(site *Config) {
	switch {
	case site.Origin != nil:
		if frame := geo.NewFrame(geo.Point{Lat: site.Origin.Lat, Lon: site.Origin.Lon, Height: site.Origin.Height}, site.Origin.Rotation); s.frame == nil || *s.frame != frame {
			s.frame = &frame
		}
	case s.surveyed || len(site.Anchors) > 0:
		s.frame = nil
	}
	s.surveyed, s.warned = site.Origin != nil, false
}

// hear takes broadcast data, and reports false if any was lost.
func (s *sky) hear(n obs.Navigation) bool {
	if n.Ionosphere != nil {
		return s.broadcast.SetIonosphere(n.Ionosphere)
	}
	return s.broadcast.Add(n.Ephemeris)
}

// observeGNSS queues an Epoch or a GeoFix for a tag, and ties the site to the Earth if this is the first.
func (e *Engine) observeGNSS(t *tracker, o obs.Observation) {
	s, mode := &e.site.sky, e.site.config.GNSS
	if !t.tied() && !s.warned {
		s.warned, e.site.notices = true, append(e.site.notices, needsOrigin)
	}
	mayAdopt := s.frame == nil && t.tied()
	switch value := o.Value.(type) {
	case obs.Epoch:
		if slices.ContainsFunc(value.Signals, func(signal obs.Signal) bool { return s.ephemerisFor(signal, value.Time) != nil }) {
			s.broadcast.Advance(value.Time)
		}
		if mayAdopt && mode != GNSSFix {
			if at, found := roughPosition(s.satellitesIn(value, nil)); found {
				s.adopt(geo.FromECEF(at))
			}
		}
	case obs.GeoFix:
		if at := pointOf(value, 0); mayAdopt && mode != GNSSRaw && usableFix(value) {
			s.adopt(at)
		}
	}
	e.drop(health.DropInputOverflow, t.receiver.enqueue(o))
}

func (s *sky) adopt(first geo.Point) {
	if s.adopted == nil || norm(r3.Sub(s.adopted.ECEF(), first.ECEF())) > sameOrigin {
		s.adopted = &first
	}
	frame := geo.NewFrame(*s.adopted, 0)
	s.frame = &frame
}

// tied reports whether the tag's frame is, or may become, one on the Earth. A frame that anchors or
// a UWB module define is so only if the configuration says where it is.
func (t *tracker) tied() bool {
	return t.site.sky.surveyed || (len(t.site.listed) == 0 && t.reports.at == 0)
}

// place fills in a fix's place on the Earth.
func (t *tracker) place(fix *Fix) {
	frame := t.site.sky.frame
	if frame == nil || !t.tied() {
		return
	}
	fix.Geo = geoFixOf(frame, fix)
}

func geoFixOf(frame *geo.Frame, fix *Fix) *GeoFix {
	point := frame.ToPoint(fix.Position)
	return &GeoFix{Lat: point.Lat, Lon: point.Lon, Height: point.Height, Velocity: geo.NewFrame(point, 0).DirectionFromECEF(frame.DirectionToECEF(fix.Velocity))}
}

// horizon is east, north and up at some place, as directions in the site's frame.
type horizon [3]r3.Vec

func horizonAt(frame *geo.Frame, place geo.Point) (h horizon) {
	local := geo.NewFrame(place, 0)
	for i, axis := range [3]r3.Vec{{X: 1}, {Y: 1}, {Z: 1}} {
		h[i] = frame.DirectionFromECEF(local.DirectionToECEF(axis))
	}
	return h
}

// resolve gives a vector in the site's frame as east, north and up.
func (h *horizon) resolve(v r3.Vec) r3.Vec {
	return r3.Vec{X: r3.Dot(h[0], v), Y: r3.Dot(h[1], v), Z: r3.Dot(h[2], v)}
}
