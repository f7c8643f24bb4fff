package outputs

import (
	"crypto/rand"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"skewd/internal/shared/broker"
	"skewd/internal/shared/lazy"
)

// ledger keeps on the broker a list of what the integrations retain for each tag, anchor and zone. The next run on this
// gateway reads it, and so can take back what no longer holds, even after a crash or with an integration switched off.
type ledger struct {
	box    *outbox
	prefix string
	// run tells our lists from an earlier run's.
	run     string
	entries map[subject]*entry
	// changed are the entries whose lists are yet to be queued.
	changed map[subject]struct{}
	// inheritedAt is when each list that is not yet settled came from an earlier run.
	inheritedAt map[subject]time.Time
}

// subject is a tag, anchor or zone, as the last two levels of a topic.
type subject string

func tagSubject(id string) subject    { return subject("tags/" + broker.Escape(id)) }
func anchorSubject(id string) subject { return subject("anchors/" + broker.Escape(id)) }
func zoneSubject(id string) subject   { return subject("zones/" + broker.Escape(id)) }

// tag is the subject's ID, if it is a tag.
func (s subject) tag() (string, bool) {
	level, isTag := strings.CutPrefix(string(s), "tags/")
	return broker.Unescape(level), isTag
}

type entry struct{ own, inherited holdings }

// holdings are what consumers have been told of a subject, and will believe until they are told otherwise.
type holdings struct {
	Run    string   `json:"run"`
	Topics []string `json:"topics,omitempty"`
	// Regions are the zones that OwnTracks has been told that a tag entered, and Entered is where it last did so.
	Regions []string  `json:"regions,omitempty"`
	Entered *ownPlace `json:"entered,omitempty"`
}

func newLedger(box *outbox, prefix string) *ledger {
	return &ledger{
		box: box, prefix: prefix, run: rand.Text()[:8],
		entries: map[subject]*entry{}, changed: map[subject]struct{}{}, inheritedAt: map[subject]time.Time{},
	}
}

// edit returns a subject's entry, which is about to change.
func (l *ledger) edit(s subject) *entry {
	if l.entries[s] == nil {
		l.entries[s] = &entry{}
	}
	l.changed[s] = struct{}{}
	return l.entries[s]
}

// retain is outbox.retain for a topic that belongs to a subject.
func (l *ledger) retain(s subject, topic string, payload []byte) {
	l.box.retain(topic, payload)
	if listed := slices.Index(l.topics(s), topic); listed < 0 && len(payload) > 0 {
		own := &l.edit(s).own
		own.Topics = append(own.Topics, topic)
	} else if listed >= 0 && len(payload) == 0 {
		own := &l.edit(s).own
		own.Topics = slices.Delete(own.Topics, listed, listed+1)
	}
}

// topics are those that this run retains for a subject.
func (l *ledger) topics(s subject) []string {
	if e := l.entries[s]; e != nil {
		return e.own.Topics
	}
	return nil
}

// flush queues the lists that have changed.
func (l *ledger) flush() {
	for s := range l.changed {
		e := l.entries[s]
		all := holdings{l.run, union(e.own.Topics, e.inherited.Topics), union(e.own.Regions, e.inherited.Regions), e.own.Entered}
		if all.Entered == nil {
			all.Entered = e.inherited.Entered
		}
		if len(all.Topics)+len(all.Regions) > 0 {
			l.box.retain(l.prefix+string(s), encode(all))
		} else {
			l.box.retain(l.prefix+string(s), nil)
			delete(l.entries, s)
		}
	}
	clear(l.changed)
}

func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// integrationTopic keeps a damaged list from having other programs' topics cleared.
var integrationTopic = lazy.Regexp(`^(skewd/[^/+#]+/home_assistant/[^+#]+|[^+#]+/skewd__[\w-]+/config|owntracks/[^+#]+/info|dwm/node/\w+/uplink/\w+)$`)

// inherit takes over a list that the broker had stored, unless this run wrote it.
func (l *ledger) inherit(message broker.Message, now time.Time) {
	var left holdings
	if json.Unmarshal(message.Payload, &left) != nil || left.Run == l.run {
		return
	}
	left.Topics = slices.DeleteFunc(left.Topics, func(topic string) bool { return !integrationTopic().MatchString(topic) })
	s := subject(strings.TrimPrefix(message.Topic, l.prefix))
	l.box.correct(message.Topic, message.Payload)
	l.edit(s).inherited, l.inheritedAt[s] = left, now
}

// disown gives up what was inherited of a subject, because the daemon that wrote it turns out to be running.
func (l *ledger) disown(s subject) {
	if _, unsettled := l.inheritedAt[s]; !unsettled {
		return
	}
	delete(l.inheritedAt, s)
	e := l.edit(s)
	if e.inherited = (holdings{}); len(e.own.Topics)+len(e.own.Regions) == 0 {
		l.box.release(l.prefix + string(s))
	}
}

// settle clears the topics that were inherited before a time and that this run has not taken up. Each heir has its say first.
func (l *ledger) settle(before time.Time, heirs []heir) {
	for _, s := range slices.Collect(maps.Keys(l.inheritedAt)) {
		if l.inheritedAt[s].After(before) {
			continue
		}
		e := l.entries[s]
		var spared []string
		for _, h := range heirs {
			spared = append(spared, h.inherit(s, e.inherited)...)
		}
		if len(spared) > 0 && len(spared) == len(e.inherited.Topics) && len(e.inherited.Regions) == 0 {
			continue
		}
		for _, topic := range e.inherited.Topics {
			if !slices.Contains(spared, topic) {
				l.box.correct(topic, nil)
			}
		}
		if l.edit(s).inherited = (holdings{Topics: spared}); len(spared) == 0 {
			delete(l.inheritedAt, s)
		}
	}
}
