package setup

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"skewd/ingest"
	"skewd/internal/shared/num"
	"skewd/internal/shared/pattern"
	"skewd/positioning/obs"
)

const (
	// maxReadings bounds what is kept of one source. Past it, new pairs of tag and anchor are not shown.
	maxReadings = 512
	// leastRounds is how often an ID must be heard to be shown, since one damaged line can make it up.
	leastRounds = 3
	// enoughLines that one pattern reads settle it.
	enoughLines = 20
)

// monitor decodes the sources a second time, to show what they send before the tracker can make anything of it.
type monitor struct {
	mu      sync.Mutex
	ingest  *ingest.Ingest
	devices map[string]*device
}

type device struct {
	readings map[[2]string]reading
	// unknown is the latest text of a source that no driver reads, and proposal the best pattern for it so far.
	unknown  []byte
	proposal pattern.Proposal
}

// reading is the latest that a tag measured to an anchor. That of a fix has no anchor, and that of a time difference no range.
type reading struct {
	Tag    string   `json:"tag"`
	Anchor string   `json:"anchor,omitempty"`
	Metres *float64 `json:"metres,omitempty"`
	Age    float64  `json:"age"`
	heard  time.Time
	rounds int
}

// deviceView is what the page shows of a source. Lines are some that no driver reads, with a Pattern that would.
type deviceView struct {
	Readings []reading `json:"readings"`
	Lines    []string  `json:"lines,omitempty"`
	Pattern  string    `json:"pattern,omitempty"`
	Unit     string    `json:"unit,omitempty"`
}

func (m *monitor) watch(sources []ingest.Source) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.ingest, _ = ingest.New(sources, func(string, int) {}) // the daemon reports a source that cannot be read
	m.devices = map[string]*device{}
	for _, source := range sources {
		m.devices[source.Name] = &device{readings: map[[2]string]reading{}}
	}
}

func (m *monitor) hear(chunk ingest.Chunk) {
	m.mu.Lock()
	defer m.mu.Unlock()
	d := m.devices[chunk.Source]
	if d == nil {
		return
	}
	m.ingest.Feed(chunk, d.note)
	m.ingest.Notices() // which the daemon gives too
	if len(d.readings) > 0 || chunk.Kind == ingest.Break {
		d.unknown = nil
	} else {
		d.unknown = append(d.unknown[max(0, len(d.unknown)-pattern.SampleSize/2):], chunk.Data...)
	}
}

func (d *device) note(o obs.Observation) {
	put := func(anchor string, metres *float64) {
		key := [2]string{o.Tag, anchor}
		if last, known := d.readings[key]; known || len(d.readings) < maxReadings {
			d.readings[key] = reading{Tag: o.Tag, Anchor: anchor, Metres: metres, heard: time.Now(), rounds: last.rounds + 1}
		}
	}
	switch value := o.Value.(type) {
	case obs.Ranges:
		for _, r := range value {
			if num.Finite(r.Metres) {
				put(r.Anchor, &r.Metres)
			}
		}
	case obs.Differences:
		for _, r := range value {
			put(r.Anchor, nil)
			put(r.Reference, nil)
		}
	case obs.Position, obs.GeoFix, obs.Epoch:
		put("", nil)
	}
}

func (m *monitor) view() map[string]deviceView {
	m.mu.Lock()
	defer m.mu.Unlock()
	views := map[string]deviceView{}
	for name, d := range m.devices {
		view := deviceView{Readings: []reading{}}
		for _, key := range slices.SortedFunc(maps.Keys(d.readings), func(a, b [2]string) int { return cmp.Or(cmp.Compare(a[0], b[0]), cmp.Compare(a[1], b[1])) }) {
			if r := d.readings[key]; r.rounds >= leastRounds {
				r.Age = time.Since(r.heard).Seconds()
				view.Readings = append(view.Readings, r)
			}
		}
		if whole := bytes.LastIndexAny(d.unknown, "\r\n"); whole > 0 && d.proposal.Matched < enoughLines {
			if proposal, isText := pattern.Propose(d.unknown[:whole]); isText && proposal.Matched >= d.proposal.Matched {
				d.proposal = proposal
			}
		}
		if len(d.readings) == 0 {
			view.Lines, view.Pattern, view.Unit = d.proposal.Lines, d.proposal.Pattern, d.proposal.Unit
		}
		views[name] = view
	}
	return views
}
