package positioning

import (
	"cmp"
	"errors"
	"time"

	"skewd/internal/shared/tune"
	"skewd/positioning/internal/site"
	"skewd/positioning/obs"
)

// Survey estimates a site from a recording, as an Engine does live, but from more of it and in one go.
// Anchors that the Config does not place, or does not list, are placed from the tags' walks.
type Survey struct {
	config Config
	site   *site.Site
	walks  map[string]*walk
	last   obs.Time
}

// walk is one tag's ranges, and when they were last offered to the site.
type walk struct {
	site.History
	offered obs.Time
}

// SurveyResult is what a Survey found.
type SurveyResult struct {
	// Anchors are those that have a position.
	Anchors []AnchorEstimate
	Ranges  RangeBias
	// Findings and Hint are as in Diagnostics.
	Findings []string
	Hint     string
}

// NewSurvey starts a survey of the site that config describes.
func NewSurvey(config Config) (*Survey, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	s := &Survey{config: config, site: site.NewSurvey(tune.Apply(config.Tuning, "site", site.Defaults())), walks: map[string]*walk{}}
	s.site.Configure(config.siteSettings())
	return s, nil
}

// Observe takes the recording's observations, in order of time.
func (s *Survey) Observe(o obs.Observation) {
	switch value := o.Value.(type) {
	case obs.Anchor:
		s.site.Place(value)
	case obs.Ranges:
		w := s.walks[o.Tag]
		if w == nil {
			if len(s.walks) == obs.MaxTags {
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
			w.offered = o.Time
			tag := s.config.Tags[o.Tag]
			s.site.Offer(site.Tag{ID: o.Tag, Height: cmp.Or(tag.Height, s.config.TagHeight), Offset: tag.Offset}, &w.History, o.Time)
		}
	}
}

// Solve returns the estimate, or an error if the recording places no anchor.
func (s *Survey) Solve() (*SurveyResult, error) {
	s.site.Solve()
	result := &SurveyResult{Anchors: anchorEstimates(s.site, s.last), Ranges: RangeBias(s.site.Common()), Findings: s.site.Findings(), Hint: s.site.Hint()}
	if len(result.Anchors) < 3 {
		return nil, errors.New("the walk does not decide where the anchors are; " + cmp.Or(result.Hint, "it needs ranges to three or more"))
	}
	return result, nil
}
