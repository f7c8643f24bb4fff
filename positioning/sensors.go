package positioning

import (
	"skewd/internal/shared/geo"
	"skewd/internal/shared/health"
	"skewd/internal/shared/tune"
	"skewd/positioning/internal/filter"
	"skewd/positioning/internal/fix"
	"skewd/positioning/internal/gnss"
	"skewd/positioning/internal/lateration"
	"skewd/positioning/internal/motion"
	"skewd/positioning/internal/site"
	"skewd/positioning/internal/tdoa"
	"skewd/positioning/internal/track"
	"skewd/positioning/internal/uwb"
	"skewd/positioning/obs"
)

// sensors are the kinds of measurement that the engine takes, and what they know of the site.
type sensors struct {
	// models are in the order in which measurements of one instant are taken. A new kind is one more.
	models      []track.Model
	sky         *gnss.Model
	ranges      *uwb.Model
	differences *tdoa.Model
	site        *site.Site
}

func newSensors(env *track.Environment, tuning *tune.Set) (s sensors) {
	s.site = site.New(tune.Apply(tuning, "site", site.Defaults()), env.Notify)
	s.ranges = &uwb.Model{Params: tune.Apply(tuning, "uwb", uwb.Defaults()), Site: s.site}
	s.differences = &tdoa.Model{Params: tune.Apply(tuning, "tdoa", tdoa.Defaults()), Site: s.site}
	s.sky = gnss.New(tune.Apply(tuning, "gnss", gnss.Defaults()), s.site.Anchored)
	s.models = []track.Model{s.sky, s.ranges, s.differences, &fix.Model{Params: tune.Apply(tuning, "fix", fix.Defaults())}}
	return s
}

func (s *sensors) configure(c *Config) {
	sky := gnss.Settings{RawOnly: c.GNSS == GNSSRaw, FixOnly: c.GNSS == GNSSFix, FixedFrame: len(c.Anchors) > 0}
	if o := c.Origin; o != nil {
		sky.Frame = new(geo.NewFrame(geo.Point{Lat: o.Lat, Lon: o.Lon, Height: o.Height}, o.Rotation))
	}
	s.sky.Configure(sky)

	f := &c.Filter
	s.ranges.Settings = uwb.Settings{Side: lateration.Side(f.Side), Location: f.Location, Spread: f.Spread, Shape: f.Shape, Dof: f.Dof, Multipath: f.Multipath, Slope: f.Slope}
	s.differences.Side = lateration.Side(f.Side)
	s.site.Configure(c.siteSettings())
}

func (c *Config) siteSettings() site.Settings {
	settings := site.Settings{Accuracy: c.AnchorAccuracy, Location: c.Filter.Location, Slope: c.Filter.Slope, Side: lateration.Side(c.Filter.Side)}
	for _, a := range c.Anchors {
		settings.Anchors = append(settings.Anchors, site.Given(a))
	}
	return settings
}

// hear takes what concerns the site and no one tag.
func (s *sensors) hear(env *track.Environment, value obs.Value) {
	switch value := value.(type) {
	case obs.Anchor:
		if !s.site.Place(value) {
			env.Drop(health.DropTooManyAnchors, 1)
		}
	case obs.Navigation:
		if !s.sky.Hear(value) {
			env.Drop(health.DropUnusableEphemeris, 1)
		}
	}
}

// configureFilter chooses the estimator and its motion models.
func configureFilter(env *track.Environment, c *Config) {
	env.Estimator, env.Filter = track.NewEstimator(c.Filter.Estimator), tune.Apply(c.Tuning, "filter", filter.Defaults())
	switch models := tune.Apply(c.Tuning, "motion", motion.Defaults()); {
	case c.Filter.Acceleration != nil:
		env.Indoor = []motion.Model{motion.ConstantVelocity(*c.Filter.Acceleration)}
		env.Outdoor = env.Indoor
	case env.Estimator.Adaptive:
		env.Indoor, env.Outdoor = models.Indoor[:], models.Outdoor[:]
	default:
		env.Indoor, env.Outdoor = []motion.Model{models.Walker}, []motion.Model{models.Vehicle}
	}
}
