// Package gnss tracks a tag from a satellite receiver: from its raw measurements (raw.go), or from the
// fixes that it computes itself (solution.go). receiver.go chooses between the two, and integrity.go checks the track.
package gnss

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/geo"
	"skewd/internal/shared/num"
	"skewd/internal/shared/orbit"
	"skewd/positioning/internal/track"
	"skewd/positioning/obs"
)

const (
	// sameOrigin is how far from the origin of an earlier run a first fix may be for that origin to be kept, in metres.
	sameOrigin = 50e3

	needsOrigin = "GNSS cannot be placed among the anchors; set origin to the latitude, longitude and height of x = y = z = 0"
)

// Settings are the site's.
type Settings struct {
	// Frame is the surveyed one, or nil.
	Frame *geo.Frame
	// RawOnly and FixOnly rule out the receivers' own fixes, or their raw measurements.
	RawOnly, FixOnly bool
	// FixedFrame says that the site's frame is laid out by configured anchors.
	FixedFrame bool
}

// Model is the track.Model of obs.Epoch and obs.GeoFix. It holds the broadcast data and the site's place on the Earth.
type Model struct {
	params   Params
	settings Settings
	// anchored reports whether the site has anchors, from its configuration or its devices.
	anchored func() bool

	broadcast orbit.Store
	// frame is nil until the site is tied to WGS 84. It stays the same pointer until it changes.
	frame *geo.Frame
	// adopted is the origin that a first fix gave, in this run or an earlier one.
	adopted *geo.Point
	warned  bool
}

// New returns a model that knows no satellite yet.
func New(params Params, anchored func() bool) *Model {
	return &Model{params: params, anchored: anchored}
}

// Takes implements track.Model.
func (*Model) Takes(v obs.Value) bool {
	switch v.(type) {
	case obs.Epoch, obs.GeoFix:
		return true
	}
	return false
}

// NewSensor implements track.Model.
func (m *Model) NewSensor(t *track.Track) track.Sensor { return &receiver{m: m, p: &m.params, t: t} }

// Configure takes up the site's settings.
func (m *Model) Configure(s Settings) {
	switch {
	case s.Frame != nil:
		if m.frame == nil || *m.frame != *s.Frame {
			m.frame = s.Frame
		}
	case m.surveyed() || s.FixedFrame:
		m.frame = nil
	}
	m.settings, m.warned = s, false
}

func (m *Model) surveyed() bool { return m.settings.Frame != nil }

// Hear takes broadcast data, and reports false if it is unusable.
func (m *Model) Hear(n obs.Navigation) bool {
	if n.Ionosphere != nil {
		return m.broadcast.SetIonosphere(n.Ionosphere)
	}
	return m.broadcast.Add(n.Ephemeris)
}

// Saved is the broadcast data in use, and the origin of a site that has none configured.
type Saved struct {
	orbit.Saved
	Origin *geo.Point `json:"origin,omitempty"`
}

// Save returns what is worth keeping across a restart.
func (m *Model) Save() Saved { return Saved{m.broadcast.Save(), m.adopted} }

// Restore takes that up again.
func (m *Model) Restore(saved Saved) {
	m.broadcast.Restore(saved.Saved)
	if m.frame == nil && saved.Origin != nil && onEarth(*saved.Origin) {
		m.adopted = saved.Origin
	}
}

// onEarth is true from the deepest mine to the highest balloon.
func onEarth(p geo.Point) bool {
	return math.Abs(p.Lat) <= 90 && math.Abs(p.Lon) <= 360 && p.Height > -5e3 && p.Height < 60e3
}

// notice keeps the broadcast data's clock going, and ties the site to the Earth at the first observation that can.
func (m *Model) notice(t *track.Track, v obs.Value) {
	if !m.tied(t) {
		m.warn(t, needsOrigin)
	}
	mayAdopt := m.frame == nil && m.tied(t)
	switch v := v.(type) {
	case obs.Epoch:
		if slices.ContainsFunc(v.Signals, func(signal obs.Signal) bool { return m.ephemerisFor(signal, v.Time) != nil }) {
			m.broadcast.Advance(v.Time)
		}
		if mayAdopt && !m.settings.FixOnly {
			if first, _ := m.params.vet(m.satellitesIn(v, nil), r3.Vec{}); first.found {
				m.adopt(geo.FromECEF(first.at))
			}
		}
	case obs.GeoFix:
		if mayAdopt && !m.settings.RawOnly && usable(v) {
			m.adopt(pointOf(v, 0))
		}
	}
}

// warn says that the origin is missing or wrong, once for the site.
func (m *Model) warn(t *track.Track, notice string) {
	if !m.warned {
		m.warned = true
		t.Env.Notify(notice)
	}
}

func (m *Model) adopt(first geo.Point) {
	if m.adopted == nil || num.Norm(r3.Sub(m.adopted.ECEF(), first.ECEF())) > sameOrigin {
		m.adopted = &first
	}
	m.frame = new(geo.NewFrame(*m.adopted, 0))
}

// tied reports whether a tag's frame is, or may become, one on the Earth. A frame that anchors or
// a module define is so only if the configuration says where it is.
func (m *Model) tied(t *track.Track) bool { return m.surveyed() || (!m.anchored() && !t.Reported.Ever) }

// Frame is where a tag's frame lies on the Earth, or nil if that is not known.
func (m *Model) Frame(t *track.Track) *geo.Frame {
	if m.frame == nil || !m.tied(t) {
		return nil
	}
	return m.frame
}
