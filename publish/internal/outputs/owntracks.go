package outputs

import (
	"cmp"
	"log/slog"
	"math"

	"skewd/internal/shared/broker"
	"skewd/positioning"
	"skewd/positioning/obs"
	"skewd/publish/internal/option"
	"skewd/publish/internal/trackfile"
)

// ownTracks publishes each tag as a phone with the OwnTracks app would.
type ownTracks struct {
	feed
	box     *outbox
	prefix  string
	onEarth func(*positioning.Fix) bool
	// last places the exit of a tag that has just been lost.
	last map[string]ownPlace
}

// ownPlace is what a location and a transition share. Accuracy is in whole metres, and Time in whole seconds.
type ownPlace struct {
	Lat      degrees `json:"lat"`
	Lon      degrees `json:"lon"`
	Time     int64   `json:"tst"`
	Accuracy int     `json:"acc"`
	Label    string  `json:"tid"`
}

// ownLocation has no alt, which is above sea level: only the height above the ellipsoid is known.
type ownLocation struct {
	Type string `json:"_type"`
	ownPlace
	// Speed is in km/h.
	Speed  int      `json:"vel,omitempty"`
	Course int      `json:"cog,omitempty"`
	Zones  []string `json:"inregions,omitempty"`
}

type ownTransition struct {
	Type string `json:"_type"`
	ownPlace
	Event string `json:"event"`
	Zone  string `json:"desc"`
}

func newOwnTracks(o *Outputs, site string, settings *option.OwnTracks, log *slog.Logger) *ownTracks {
	return &ownTracks{
		feed: newFeed(settings.Feed, 0.1), box: o.box, prefix: "owntracks/" + broker.Escape(cmp.Or(settings.User, site)) + "/",
		onEarth: needsOrigin(log, "owntracks"), last: map[string]ownPlace{},
	}
}

func (o *ownTracks) publish(report *positioning.Report) {
	for fix, due := range o.fixes(report) {
		if !o.onEarth(fix) {
			continue
		}
		place := newOwnPlace(report.Time, fix)
		o.last[fix.Tag] = place
		if !due {
			continue
		}
		speed, course := trackfile.Course(fix.Geo, 1)
		location := ownLocation{Type: "location", ownPlace: place, Speed: int(math.Round(speed * 3.6)), Zones: fix.Zones}
		if location.Speed > 0 {
			location.Course = int(course)
		}
		o.box.stream(o.prefix+broker.Escape(fix.Tag), encode(location))
	}
	for _, event := range report.Events {
		if place, known := o.last[event.Tag]; known {
			place.Time = report.Time.Wall().Unix()
			o.box.event(o.prefix+broker.Escape(event.Tag)+"/event", encode(ownTransition{"transition", place, choose(event.Entered, "enter", "leave"), event.Zone}))
		}
	}
	for _, status := range report.Changes {
		if status.Forgotten {
			delete(o.last, status.Tag)
		}
	}
}

func newOwnPlace(at obs.Time, fix *positioning.Fix) ownPlace {
	name := []rune(fix.Tag)
	return ownPlace{
		Lat: degrees(fix.Geo.Lat), Lon: degrees(fix.Geo.Lon), Time: at.Wall().Unix(),
		Accuracy: max(int(math.Ceil(fix.Covariance.Accuracy())), 1), // 0 would mean unknown
		Label:    string(name[max(len(name)-2, 0):]),
	}
}

func (*ownTracks) close() {}
