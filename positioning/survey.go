package positioning

import (
	"cmp"
	"errors"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"skewd/internal/shared/tune"
	"skewd/positioning/internal/site"
	"skewd/positioning/obs"
)

// Survey estimates a site from a recording, as an Engine does live, but from more of it and in one go.
// Anchors that the Config does not place, or does not list, are placed from the tags' walks and the distances between anchors.
type Survey struct {
	// Truth, if set before the first observation, says where a tag was. Ranges from any other time are left out.
	Truth func(tag string, at obs.Time) (position r3.Vec, known bool)
	// Calibrate says that the offsets are to be pinned in a Config. They are then believed more readily.
	Calibrate bool

	config Config
	site   *site.Survey
	walks  map[string]*walk
	last   obs.Time
}

// walk is one tag's ranges, and when they were last offered to the site.
type walk struct {
	site.History
	offered obs.Time
}

// SurveyResult is what a Survey found. Lengths are metres.
type SurveyResult struct {
	// Anchors are those that have a position.
	Anchors []AnchorEstimate
	Ranges  RangeBias
	// Findings and Hint are as in Diagnostics.
	Findings []string
	Hint     string
	// Sigmas are the standard errors of the anchors' coordinates. If no position was given, they are relative to the layout as a whole.
	Sigmas map[string]r3.Vec
	// AnchorOffsets and TagOffsets each average zero, and Offset is what all ranges then have in common. Slope is as in Ranges.
	AnchorOffsets, TagOffsets map[string]SurveyedOffset
	Offset, Slope             SurveyedOffset
	Pairs                     []SurveyedPair
}

// SurveyedOffset is how much too long some ranges read, with its standard error.
type SurveyedOffset struct{ Metres, Sigma float64 }

// SurveyedPair tells how the distance between two anchors fits.
type SurveyedPair struct {
	A, B     string
	Readings int
	// Metres stands for the readings, and Residual is that less its bias and the surveyed distance.
	Metres, Residual float64
	// Clear is false for a pair that was set aside.
	Clear bool
}

// NewSurvey starts a survey of the site that config describes.
func NewSurvey(config Config) (*Survey, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	params := tune.Apply(config.Tuning, "site", site.Defaults())
	return &Survey{config: config, site: site.NewSurvey(params, config.siteSettings()), walks: map[string]*walk{}}, nil
}

// Measure takes one reading of the distance between two anchors, by radio, laser or tape.
func (s *Survey) Measure(a, b string, metres float64) {
	if first, second := s.site.Hear(a, s.last), s.site.Hear(b, s.last); first != nil && second != nil && a != b && metres > 0 && metres < 1e6 {
		s.site.Measure(first, second, metres)
	}
}

// Observe takes the recording's observations, in order of time.
func (s *Survey) Observe(o obs.Observation) {
	switch value := o.Value.(type) {
	case obs.Anchor:
		s.site.Place(value)
	case obs.Ranges:
		w := s.walks[o.Tag]
		if w == nil || w.offered.Sub(o.Time) > time.Second { // as where two recordings are joined
			if w == nil && len(s.walks) == obs.MaxTags {
				return
			}
			w = &walk{offered: o.Time}
			s.walks[o.Tag] = w
		}
		for _, r := range value {
			if a := s.site.Hear(r.Anchor, o.Time); a != nil {
				w.Add(a, o.Time, r.Metres)
			}
		}
		if s.last = o.Time; o.Time.Sub(w.offered) >= time.Second {
			w.offered, s.site.Truth = o.Time, s.Truth
			tag := s.config.Tags[o.Tag]
			s.site.Offer(site.Tag{ID: o.Tag, Height: cmp.Or(tag.Height, s.config.TagHeight), Offset: tag.Offset}, &w.History, o.Time)
		}
	}
}

// Solve returns the estimate, or an error if the anchors cannot be placed. It is called once.
func (s *Survey) Solve() (*SurveyResult, error) {
	if s.Calibrate {
		s.site.Calibrate()
	}
	if err := s.site.Solve(); err != nil {
		return nil, err
	}
	anchors, tags, offset, slope := s.site.Offsets()
	result := &SurveyResult{
		Anchors: anchorEstimates(s.site.Site, s.last), Ranges: RangeBias(s.site.Common()), Findings: s.site.Findings(), Hint: s.site.Hint(), Sigmas: s.site.Sigmas(),
		AnchorOffsets: surveyedOffsets(anchors), TagOffsets: surveyedOffsets(tags), Offset: SurveyedOffset(offset), Slope: SurveyedOffset(slope),
	}
	if len(result.Anchors) < 3 && s.Truth == nil {
		return nil, errors.New("the walk does not decide where the anchors are; " + cmp.Or(result.Hint, "it needs ranges to three or more"))
	}
	for _, p := range s.site.Pairs() {
		result.Pairs = append(result.Pairs, SurveyedPair(p))
	}
	return result, nil
}

func surveyedOffsets(offsets map[string]site.Offset) map[string]SurveyedOffset {
	converted := make(map[string]SurveyedOffset, len(offsets))
	for id, o := range offsets {
		converted[id] = SurveyedOffset(o)
	}
	return converted
}
