package outputs

import (
	"slices"
	"time"

	"skewd/internal/shared/broker"
	"skewd/positioning"
	"skewd/positioning/obs"
	"skewd/publish/internal/trackfile"
)

// tagTopics is skewd's own output: the topics under tags/.
type tagTopics struct {
	box             *outbox
	prefix, gateway string
	// states are as the retained statuses give them.
	states  map[string]positioning.State
	latest  obs.Time
	scratch []byte
}

type statusPayload struct {
	Tag     string            `json:"tag"`
	Time    jsonTime          `json:"time"`
	State   positioning.State `json:"state"`
	Reason  string            `json:"reason,omitempty"`
	Gateway string            `json:"gateway"`
}

func newTagTopics(o *Outputs) *tagTopics {
	return &tagTopics{box: o.box, prefix: o.prefix + "tags/", gateway: o.gateway, states: map[string]positioning.State{}}
}

func (t *tagTopics) topic(tag, leaf string) string { return t.prefix + broker.Escape(tag) + "/" + leaf }

// knows says whether this run has a status for a tag, and tracks whether that gives it fixes.
func (t *tagTopics) knows(tag string) bool  { return t.states[tag] != "" }
func (t *tagTopics) tracks(tag string) bool { return t.knows(tag) && t.states[tag] != positioning.Lost }

func (t *tagTopics) publish(report *positioning.Report) {
	t.latest = report.Time
	for _, status := range report.Changes {
		t.setStatus(status)
	}
	for _, event := range report.Events {
		t.box.event(t.topic(event.Tag, "events"), trackfile.AppendEvent(nil, report.Time, event))
	}
	t.streamFixes(report, "position")
	if report.Smoothed != nil {
		t.streamFixes(report.Smoothed, "smoothed")
	}
	for _, links := range report.Links {
		t.scratch = trackfile.AppendLinks(t.scratch[:0], report.Time, links)
		t.box.stream(t.topic(links.Tag, "links"), slices.Clone(t.scratch))
	}
}

func (t *tagTopics) streamFixes(report *positioning.Report, leaf string) {
	for i := range report.Fixes {
		t.scratch = trackfile.AppendJSON(t.scratch[:0], report.Time, &report.Fixes[i])
		t.box.stream(t.topic(report.Fixes[i].Tag, leaf), slices.Clone(t.scratch))
	}
}

func (t *tagTopics) setStatus(status positioning.Status) {
	var payload []byte
	if status.Forgotten {
		delete(t.states, status.Tag)
	} else {
		t.states[status.Tag] = status.State
		payload = encode(statusPayload{status.Tag, jsonTime(t.latest), status.State, status.Reason, t.gateway})
	}
	t.box.retain(t.topic(status.Tag, "status"), payload)
}

// lostPayload is the status of a tag whose daemon has gone.
func (*tagTopics) lostPayload(tag, reason, gateway string, now time.Time) []byte {
	return encode(statusPayload{tag, jsonTime(obs.FromWall(now)), positioning.Lost, reason, gateway})
}

func (t *tagTopics) close() {
	for tag := range t.states {
		if t.tracks(tag) {
			t.setStatus(positioning.Status{Tag: tag, State: positioning.Lost, Reason: "skewd has stopped"})
		}
	}
}
