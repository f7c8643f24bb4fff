package outputs

import (
	"cmp"
	"hash/crc32"
	"log/slog"
	"math"
	"slices"
	"time"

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
	ledger  *ledger
	prefix  string
	onEarth func(*positioning.Fix) bool
	phones  map[string]*phone
	// now is the latest report's time.
	now obs.Time
}

// phone is what OwnTracks has been told of a tag.
type phone struct {
	// place is the latest, which also places the exits of a tag that has been lost.
	place   ownPlace
	name    string
	regions []string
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
	// Created is when the region was made, which the apps use as its ID.
	Created int64 `json:"wtst"`
}

// ownCard gives a device its name.
type ownCard struct {
	Type  string `json:"_type"`
	Name  string `json:"name"`
	Label string `json:"tid"`
}

func newOwnTracks(o *Outputs, site string, settings *option.OwnTracks, log *slog.Logger) *ownTracks {
	return &ownTracks{
		feed: newFeed(settings.Feed, 0.1), box: o.box, ledger: o.ledger, prefix: "owntracks/" + broker.Escape(cmp.Or(settings.User, site)) + "/",
		onEarth: needsOrigin(log, "owntracks"), phones: map[string]*phone{},
	}
}

func (o *ownTracks) publish(report *positioning.Report) {
	o.now = report.Time
	for fix, due := range o.fixes(report) {
		if !o.onEarth(fix) {
			continue
		}
		if o.phones[fix.Tag] == nil {
			o.phones[fix.Tag] = &phone{}
		}
		p := o.phones[fix.Tag]
		p.place = newOwnPlace(report.Time, fix)
		o.setName(fix.Tag, p, fix.Name)
		if !due {
			continue
		}
		speed, course := trackfile.Course(fix.Geo, 1)
		location := ownLocation{Type: "location", ownPlace: p.place, Speed: int(math.Round(speed * 3.6)), Zones: fix.Zones}
		if location.Speed > 0 {
			location.Course = int(course)
		}
		o.box.stream(o.prefix+broker.Escape(fix.Tag), encode(location))
	}
	for _, event := range report.Events {
		if p := o.phones[event.Tag]; p != nil {
			o.cross(event.Tag, p, event.Zone, event.Entered)
		}
	}
	for _, status := range report.Changes {
		if p := o.phones[status.Tag]; p != nil && status.Forgotten {
			o.leaveAll(status.Tag, p)
			o.setName(status.Tag, p, "")
			delete(o.phones, status.Tag)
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

func (o *ownTracks) setName(tag string, p *phone, name string) {
	if name == p.name {
		return
	}
	var card []byte
	if p.name = name; name != "" {
		card = encode(ownCard{"card", name, p.place.Label})
	}
	o.ledger.retain(tagSubject(tag), o.prefix+broker.Escape(tag)+"/info", card)
}

// cross sends a transition, and notes it in the ledger: Home Assistant ignores a device's locations until it has left every region.
func (o *ownTracks) cross(tag string, p *phone, zone string, entered bool) {
	p.regions = slices.DeleteFunc(slices.Clone(p.regions), func(name string) bool { return name == zone })
	own := &o.ledger.edit(tagSubject(tag)).own
	if entered {
		p.regions, own.Entered = append(p.regions, zone), new(p.place)
	}
	own.Regions = p.regions
	o.sendTransition(tag, p.place, zone, entered)
}

func (o *ownTracks) sendTransition(tag string, place ownPlace, zone string, entered bool) {
	place.Time = cmp.Or(o.now, obs.FromWall(time.Now())).Wall().Unix()
	// A zone has no date, so its name gives it one in the years 2001 to 2018, which is the same in every run.
	created := 1e9 + int64(crc32.ChecksumIEEE([]byte(zone))>>3)
	o.box.event(o.prefix+broker.Escape(tag)+"/event", encode(ownTransition{"transition", place, choose(entered, "enter", "leave"), zone, created}))
}

func (o *ownTracks) leaveAll(tag string, p *phone) {
	for _, zone := range p.regions {
		o.cross(tag, p, zone, false)
	}
}

// inherit has a tag leave the regions that it was in when an earlier run crashed, unless it has entered them again.
func (o *ownTracks) inherit(s subject, left holdings) []string { //nolint:unparam // it is an heir
	if tag, isTag := s.tag(); isTag && left.Entered != nil {
		p := cmp.Or(o.phones[tag], &phone{place: *left.Entered})
		for _, zone := range left.Regions {
			if !slices.Contains(p.regions, zone) {
				o.sendTransition(tag, p.place, zone, false)
			}
		}
	}
	return nil
}

func (o *ownTracks) restore(tag string) {
	if p := o.phones[tag]; p != nil {
		for _, zone := range p.regions {
			o.sendTransition(tag, p.place, zone, true)
		}
	}
}

// close has the tags leave their regions, as lost tags do.
func (o *ownTracks) close() {
	for tag, p := range o.phones {
		o.leaveAll(tag, p)
	}
}
