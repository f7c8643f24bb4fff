package replay

import (
	"maps"
	"slices"
	"time"

	"skewd/config"
	"skewd/internal/shared/health"
	"skewd/internal/shared/playback"
	"skewd/positioning"
)

const (
	// blockItems is about how many fixes, links and the like are stored together, and so decoded for one seek.
	blockItems = 4000
	// recalledEvents is how many zone events a seek brings back.
	recalledEvents = 100
)

// frame is a report with its place in a playback.
type frame struct {
	Position time.Duration
	Report   *positioning.Report
	// Status is set about once a second, and in each block's first frame.
	Status *health.Snapshot
	// Zoned says that the fixes have lists of zones, since gob does not tell an empty list from none.
	Zoned bool
}

func (f frame) moment() playback.Moment {
	return playback.Moment{Position: f.Position.Seconds(), Time: f.Report.Time.Seconds()}
}

// block is a run of frames that can be shown without those before it.
type block struct {
	// Recap leaves a screen as all the earlier reports would have.
	Recap  []*positioning.Report
	Frames []frame

	site *config.Site
	// first is the number of its first frame.
	first int
}

// restoreZones undoes what gob did to empty lists.
func (b *block) restoreZones() {
	for _, f := range b.Frames {
		for report := f.Report; f.Zoned && report != nil; report = report.Smoothed {
			for i := range report.Fixes {
				if fix := &report.Fixes[i]; fix.Zones == nil {
					fix.Zones = []string{}
				}
			}
		}
	}
}

func zoned(report *positioning.Report) bool {
	return report != nil && (len(report.Fixes) > 0 && report.Fixes[0].Zones != nil || zoned(report.Smoothed))
}

// samples are a block's fixes as columns, which a summary reads many times faster than the frames.
type samples struct {
	// Period is the time that a fix stands for.
	Period   time.Duration
	Subjects []subject
	// Each frame has a moment, and a count of rows.
	Moments []playback.Moment
	Counts  []int
	// Each row has an index into Subjects, and a place.
	Subject []int
	X, Y    []float32
}

type subject struct{ Tag, Floor string }

func (b *block) samples() *samples {
	s, known := &samples{Period: b.site.Period()}, map[subject]int{}
	for _, f := range b.Frames {
		s.Moments, s.Counts = append(s.Moments, f.moment()), append(s.Counts, len(f.Report.Fixes))
		for _, fix := range f.Report.Fixes {
			who := subject{fix.Tag, fix.Floor}
			if _, seen := known[who]; !seen {
				known[who], s.Subjects = len(s.Subjects), append(s.Subjects, who)
			}
			s.Subject, s.X, s.Y = append(s.Subject, known[who]), append(s.X, float32(fix.Position.X)), append(s.Y, float32(fix.Position.Y))
		}
	}
	return s
}

// items measures a report for blockItems.
func items(report *positioning.Report) int {
	n := 1 + len(report.Fixes) + len(report.Changes) + len(report.Events)
	for _, tag := range report.Links {
		n += len(tag.Links)
	}
	return n
}

// recap keeps what reports say only now and then: tags' states, their links, and the latest zone events.
type recap struct {
	states map[string]positioning.Status
	links  map[string]positioning.TagLinks
	events []*positioning.Report
}

func newRecap() *recap {
	return &recap{states: map[string]positioning.Status{}, links: map[string]positioning.TagLinks{}}
}

func (r *recap) add(report *positioning.Report) {
	for _, tag := range report.Links {
		r.links[tag.Tag] = tag
	}
	for _, change := range report.Changes {
		if r.states[change.Tag] = change; change.Forgotten {
			delete(r.states, change.Tag)
		}
		if change.State == positioning.Lost {
			delete(r.links, change.Tag)
		}
	}
	for _, event := range report.Events {
		r.events = append(r.events, &positioning.Report{Time: report.Time, Events: []positioning.ZoneEvent{event}})
	}
	r.events = r.events[max(len(r.events)-recalledEvents, 0):]
}

// changes has each known tag's state, sorted by tag.
func (r *recap) changes() (changes []positioning.Status) {
	for _, tag := range slices.Sorted(maps.Keys(r.states)) {
		changes = append(changes, r.states[tag])
	}
	return changes
}

// before returns the reports to show ahead of next.
func (r *recap) before(next *positioning.Report) []*positioning.Report {
	return append(slices.Clone(r.events), &positioning.Report{Time: next.Time, Changes: r.changes(), Links: slices.Collect(maps.Values(r.links))})
}
