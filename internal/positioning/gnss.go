package positioning

import (
	"skewd/internal/config"
	"skewd/internal/geo"
	"skewd/internal/obs"
)

// sky is what all tags share of GNSS. Its methods that change it run outside the tags' updates.
type sky struct {
	// frame is nil until the site is tied to WGS 84.
	frame *geo.Frame
}

func (s *sky) configure(site *config.Site) {
	s.frame = nil
	if site.Origin != nil {
		frame := site.Origin.Frame()
		s.frame = &frame
	}
}

// observe takes every Navigation, Epoch and GeoFix, before its tag does.
func (s *sky) observe(obs.Observation) {}

// place fills in a fix's place on the Earth.
func (s *sky) place(fix *Fix) {
	if s.frame == nil {
		return
	}
	point := s.frame.ToPoint(fix.Position)
	fix.Geo = &GeoFix{Point: point, Velocity: geo.NewFrame(point, 0).DirectionFromECEF(s.frame.DirectionToECEF(fix.Velocity))}
}

// receiver is one tag's share of GNSS.
type receiver struct{}

// observe queues an Epoch or GeoFix for the next tick.
func (r *receiver) observe(*tracker, obs.Observation) {}

// start is called on each tick of a tag that has no filter. It calls t.begin if it can, or sets t.reason.
func (r *receiver) start(*tracker, *workspace) {}

// measure appends this tick's rows with w.newRow. The filter stands at the tick, t.time.
func (r *receiver) measure(*tracker, *workspace) {}

// absorb is given the rows that measure added, with their fits. It calls t.support if they hold the track.
func (r *receiver) absorb(*tracker, []row) {}

// appendLinks describes the satellites in view.
func (r *receiver) appendLinks(links []Link) []Link { return links }

// forgetSlots is called when the tag's filter is dropped or replaced.
func (r *receiver) forgetSlots() {}
