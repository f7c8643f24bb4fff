package outputs

import (
	"encoding/json"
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
	// live are the tags whose retained status says that they have fixes.
	live    map[string]struct{}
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
	t := &tagTopics{box: o.box, prefix: o.prefix + "tags/", gateway: o.gateway, live: map[string]struct{}{}}
	o.sender.subscriptions[t.prefix+"+/status"] = t.correctLeftover
	return t
}

func (t *tagTopics) topic(tag, leaf string) string { return t.prefix + broker.Escape(tag) + "/" + leaf }

func (t *tagTopics) publish(report *positioning.Report) {
	t.latest = report.Time
	for _, status := range report.Changes {
		t.setStatus(status)
	}
	for _, event := range report.Events {
		t.box.event(t.topic(event.Tag, "events"), trackfile.AppendEvent(nil, report.Time, event))
	}
	for i := range report.Fixes {
		t.scratch = trackfile.AppendJSON(t.scratch[:0], report.Time, &report.Fixes[i])
		t.box.stream(t.topic(report.Fixes[i].Tag, "position"), slices.Clone(t.scratch))
	}
	for _, links := range report.Links {
		t.scratch = trackfile.AppendLinks(t.scratch[:0], report.Time, links)
		t.box.stream(t.topic(links.Tag, "links"), slices.Clone(t.scratch))
	}
}

func (t *tagTopics) setStatus(status positioning.Status) {
	if status.Forgotten || status.State == positioning.Lost {
		delete(t.live, status.Tag)
	} else {
		t.live[status.Tag] = struct{}{}
	}
	var payload []byte
	if !status.Forgotten {
		payload = encode(statusPayload{status.Tag, jsonTime(t.latest), status.State, status.Reason, t.gateway})
	}
	t.box.retain(t.topic(status.Tag, "status"), payload)
}

func (t *tagTopics) close() {
	for tag := range t.live {
		t.setStatus(positioning.Status{Tag: tag, State: positioning.Lost, Reason: "skewd has stopped"})
	}
}

// correctLeftover marks lost a tag that this gateway was tracking when it crashed. It runs on the MQTT client's goroutine.
func (t *tagTopics) correctLeftover(message broker.Message) {
	var left struct {
		Tag, Gateway string
		State        positioning.State
	}
	if message.Retained && json.Unmarshal(message.Payload, &left) == nil && left.Gateway == t.gateway && left.State != positioning.Lost {
		now := jsonTime(obs.FromWall(time.Now()))
		t.box.correct(message.Topic, encode(statusPayload{left.Tag, now, positioning.Lost, "not heard since skewd restarted", t.gateway}))
		t.box.ring()
	}
}
