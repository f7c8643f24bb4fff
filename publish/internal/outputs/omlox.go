package outputs

import (
	"cmp"
	"encoding/json"
	"log/slog"
	"math"

	"skewd/internal/shared/broker"
	"skewd/positioning"
	"skewd/positioning/obs"
	"skewd/publish/internal/option"
	"skewd/publish/internal/trackfile"
)

// omloxPrefix begins with a slash, as the hubs expect.
const omloxPrefix = "/omlox/json/location_updates/pub/"

// omlox feeds a hub, with each tag as a location provider.
type omlox struct {
	feed
	box *outbox
	// blank has the fields that every location shares.
	blank      omloxLocation
	onEarth    func(*positioning.Fix) bool
	floorZ     map[string]float64
	trackables map[string]string
}

type omloxLocation struct {
	Position struct {
		Type        string `json:"type"`
		Coordinates []any  `json:"coordinates"`
	} `json:"position"`
	Source       string          `json:"source"`
	ProviderType string          `json:"provider_type"`
	ProviderID   string          `json:"provider_id"`
	Trackables   []string        `json:"trackables"`
	CRS          string          `json:"crs"`
	Time         jsonTime        `json:"timestamp_generated"`
	Accuracy     metres          `json:"accuracy"`
	Speed        metres          `json:"speed"`
	Course       json.RawMessage `json:"course,omitempty"`
	Floor        int             `json:"floor"`
	ElevationRef string          `json:"elevation_ref"`
	Properties   struct {
		State      positioning.State `json:"state"`
		Covariance json.RawMessage   `json:"covariance"`
	} `json:"properties"`
}

func newOmlox(o *Outputs, site string, settings *option.Omlox, log *slog.Logger) *omlox {
	blank := omloxLocation{Source: cmp.Or(settings.Source, site), ProviderType: cmp.Or(settings.ProviderType, "uwb"), CRS: cmp.Or(settings.CRS, "local")}
	blank.Position.Type, blank.ElevationRef = "Point", choose(blank.CRS == "local", "floor", "wgs84")
	return &omlox{feed: newFeed(settings.Feed, 1), box: o.box, blank: blank, trackables: settings.Trackables, onEarth: needsOrigin(log, "omlox")}
}

func (o *omlox) reconfigure(site option.Site) {
	o.floorZ = map[string]float64{}
	for _, floor := range site.Floors {
		o.floorZ[floor.Name] = floor.Z
	}
}

func (o *omlox) publish(report *positioning.Report) {
	for fix, due := range o.fixes(report) {
		if due && (o.blank.CRS == "local" || o.onEarth(fix)) {
			o.box.stream(omloxPrefix+broker.Escape(fix.Tag), encode(o.location(report.Time, fix)))
		}
	}
}

func (o *omlox) location(at obs.Time, fix *positioning.Fix) omloxLocation {
	l := o.blank
	height := fix.Position.Z - o.floorZ[fix.Floor]
	if l.CRS == "local" {
		l.Position.Coordinates = []any{metres(fix.Position.X), metres(fix.Position.Y)}
	} else {
		l.Position.Coordinates, height = []any{degrees(fix.Geo.Lon), degrees(fix.Geo.Lat)}, fix.Geo.Height
	}
	if trackfile.HasHeight(fix) {
		l.Position.Coordinates = append(l.Position.Coordinates, metres(height))
	}
	l.Trackables = []string{cmp.Or(o.trackables[fix.Tag], fix.Tag)}
	l.ProviderID, l.Time, l.Floor = fix.Tag, jsonTime(at), fix.Level
	l.Accuracy, l.Speed = metres(fix.Covariance.Accuracy()), metres(math.Hypot(fix.Velocity.X, fix.Velocity.Y))
	if fix.Geo != nil {
		_, course := trackfile.Course(fix.Geo, 0.1)
		l.Course = trackfile.AppendNumber(nil, course, 1)
	}
	l.Properties.State, l.Properties.Covariance = fix.State, trackfile.AppendCovariance(nil, fix.Covariance)
	return l
}

func (*omlox) close() {}
