package outputs

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"skewd/internal/shared/broker"
	"skewd/positioning"
	"skewd/positioning/obs"
)

const (
	sweepInterval = 250 * time.Millisecond
	// restoreAfter lets all of another daemon's last words on a tag arrive before they are undone.
	restoreAfter = 500 * time.Millisecond
	// returnGrace is how long a tag of an earlier run has to be heard again, before the integrations drop it.
	returnGrace = 5 * time.Second
	// statusGrace is how long its status says that it is lost, as it would for a tag that fell silent in this run.
	statusGrace = 2 * time.Minute
)

// heir is an output that has a say in what an earlier run left. It returns the topics that are to stay for now.
type heir interface {
	inherit(subject, holdings) (spared []string)
}

// restorer is an output that has more to repeat than retained topics, after another daemon has given up a tag.
type restorer interface{ restore(tag string) }

// reconciler listens to the site's retained topics, and keeps them true whatever earlier runs and other daemons did to them.
// Like the outputs, it runs under Outputs.mu.
type reconciler struct {
	*Outputs
	// claims are the tags that another daemon says that it tracks.
	claims map[string]claim
	// offline says which other gateways are so, and solvers which have given a tag's status.
	offline, solvers map[string]bool
	// warned is when an overlap was last logged. overlapping says that the last sweep found one, and scheduled that the next is set.
	warned                 time.Time
	overlapping, scheduled bool
	// leftovers are the statuses that we keep for daemons that are gone, and retracted the subjects on which
	// another daemon has taken back what we still hold. Both say since when.
	leftovers map[string]time.Time
	retracted map[subject]time.Time
}

type claim struct {
	gateway string
	// fresh says that it was heard as it was made, and was not merely stored.
	fresh bool
}

func newReconciler(o *Outputs) *reconciler {
	r := &reconciler{
		Outputs: o, claims: map[string]claim{}, offline: map[string]bool{}, solvers: map[string]bool{},
		leftovers: map[string]time.Time{}, retracted: map[subject]time.Time{},
	}
	if o.tags == nil {
		r.listen(o.sender.statusTopic, r.hearGateway)
		return r
	}
	r.listen(o.prefix+"gateways/+/status", r.hearGateway)
	r.listen(o.tags.prefix+"+/status", r.hearStatus)
	r.listen(o.ledger.prefix+"+/+", r.hearList)
	return r
}

// listen passes on the messages of a filter that we did not send ourselves.
func (r *reconciler) listen(filter string, hear func(broker.Message, time.Time)) {
	r.sender.subscriptions[filter] = func(message broker.Message) {
		if message.Retained || !r.box.isEcho(message) {
			r.change(func() { hear(message, time.Now()) })
		}
	}
}

// level is the last level but one of a topic.
func level(topic string) string {
	levels := strings.Split(topic, "/")
	return levels[len(levels)-2]
}

func (r *reconciler) hearGateway(message broker.Message, now time.Time) {
	gateway, gone := broker.Unescape(level(message.Topic)), string(message.Payload) == offline
	if gateway != r.gateway && len(r.offline) < obs.MaxTags {
		r.offline[gateway] = gone
	}
	if message.Retained { // we have just connected, and may have missed its last words
		for tag, c := range r.claims {
			r.claims[tag] = claim{c.gateway, c.fresh && c.gateway != gateway}
		}
	}
	// Our own name goes offline with a daemon that shares it, or with the late will of an earlier connection or run.
	if gone && !message.Retained && (gateway == r.gateway || r.solvers[gateway]) {
		r.voidClaims(func(c claim) bool { return c.gateway == gateway }, now)
		r.box.resend(func(string) bool { return true })
	}
}

func (r *reconciler) hearStatus(message broker.Message, now time.Time) {
	var heard struct {
		Gateway string
		State   positioning.State
	}
	if len(message.Payload) > 0 && json.Unmarshal(message.Payload, &heard) != nil {
		return
	}
	tag, live := broker.Unescape(level(message.Topic)), heard.State != "" && heard.State != positioning.Lost
	if message.Retained && heard.Gateway == r.gateway {
		if live {
			message.Payload = r.tags.lostPayload(tag, "not heard since skewd restarted", r.gateway, now)
		}
		r.keepLeftover(tag, message.Payload, now)
		return
	}
	if _, kept := r.leftovers[tag]; kept && !message.Retained && !r.tags.knows(tag) {
		delete(r.leftovers, tag)
		r.box.release(message.Topic)
	}
	if len(r.solvers) < obs.MaxTags {
		r.solvers[heard.Gateway] = true
	}
	if !live {
		delete(r.claims, tag)
		if r.tags.tracks(tag) {
			r.retracted[tagSubject(tag)] = now
		}
		return
	}
	if !message.Retained {
		r.ledger.disown(tagSubject(tag))
		if !r.claims[tag].fresh && r.tags.tracks(tag) { // answer, so that the other daemon learns of us too
			r.box.resend(func(topic string) bool { return topic == message.Topic })
		}
	}
	if _, known := r.claims[tag]; known || len(r.claims) < 10*obs.MaxTags {
		r.claims[tag] = claim{heard.Gateway, !message.Retained}
	}
}

func (r *reconciler) hearList(message broker.Message, now time.Time) {
	s := subject(strings.TrimPrefix(message.Topic, r.ledger.prefix))
	switch {
	case message.Retained:
		r.ledger.inherit(message, now)
	case len(message.Payload) == 0 && r.ledger.entries[s] != nil:
		r.retracted[s] = now
	}
}

// keepLeftover sets the status of a tag that this run does not know, until statusGrace is over.
func (r *reconciler) keepLeftover(tag string, payload []byte, now time.Time) {
	if r.box.correct(r.tags.topic(tag, "status"), payload) {
		r.leftovers[tag] = now
	}
}

// voidClaims marks lost the tags of daemons that have gone without doing so, unless we know better.
func (r *reconciler) voidClaims(void func(claim) bool, now time.Time) {
	for tag, c := range r.claims {
		if void(c) {
			delete(r.claims, tag)
			r.keepLeftover(tag, r.tags.lostPayload(tag, "its gateway is offline", c.gateway, now), now)
		}
	}
}

// schedule sets a sweep going if anything waits for one. A daemon that is alone on its site is then never woken for it.
func (r *reconciler) schedule() {
	if r.scheduled || len(r.claims)+len(r.leftovers)+len(r.retracted)+len(r.ledger.inheritedAt) == 0 && !r.overlapping {
		return
	}
	r.scheduled = true
	time.AfterFunc(sweepInterval, func() {
		r.change(func() {
			r.scheduled = false
			r.sweep(time.Now())
		})
	})
}

// sweep does what was waiting for time to pass.
func (r *reconciler) sweep(now time.Time) {
	r.voidClaims(func(c claim) bool { return r.offline[c.gateway] && !c.fresh }, now)
	for tag, since := range r.leftovers {
		if r.tags.knows(tag) {
			delete(r.leftovers, tag)
		} else if now.Sub(since) > statusGrace {
			delete(r.leftovers, tag)
			r.box.retain(r.tags.topic(tag, "status"), nil)
		}
	}
	r.ledger.settle(now.Add(-returnGrace), outputsThatAre[heir](r.outputs))
	r.restore(now.Add(-restoreAfter))
	r.warnOfOverlap(now)
}

// restore says again what another daemon took back before a time.
func (r *reconciler) restore(before time.Time) {
	again := map[string]bool{}
	for s, since := range r.retracted {
		if since.After(before) {
			continue
		}
		delete(r.retracted, s)
		again[r.ledger.prefix+string(s)] = true
		for _, topic := range r.ledger.topics(s) {
			again[topic] = true
		}
		if tag, isTag := s.tag(); isTag && r.tags.tracks(tag) {
			again[r.tags.topic(tag, "status")] = true
			for _, out := range outputsThatAre[restorer](r.outputs) {
				out.restore(tag)
			}
		}
	}
	if len(again) > 0 {
		r.box.resend(func(topic string) bool { return again[topic] })
	}
}

func (r *reconciler) warnOfOverlap(now time.Time) {
	shared := map[string]string{}
	for tag, c := range r.claims {
		if c.fresh && r.tags.tracks(tag) {
			shared[tag] = c.gateway
		}
	}
	problem := ""
	if r.overlapping = len(shared) > 0; r.overlapping {
		tag := slices.Min(slices.Collect(maps.Keys(shared)))
		problem = fmt.Sprintf("overlap: another skewd, on the gateway %q, also tracks the tag %q of this site, so both publish on the same topics; "+
			"stop one, give it another site, or make it forward with mqtt.forward", shared[tag], tag)
	}
	if r.problems.Set("overlap", problem) && problem != "" && now.Sub(r.warned) > time.Minute {
		r.warned = now
		r.sender.log.Warn(problem, "tags", len(shared))
	}
}

func outputsThatAre[T any](outputs []output) []T {
	var found []T
	for _, out := range outputs {
		if t, ok := out.(T); ok {
			found = append(found, t)
		}
	}
	return found
}
