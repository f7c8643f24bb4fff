package outputs

import (
	"slices"
	"sync"
	"time"

	"skewd/internal/shared/broker"
	"skewd/internal/shared/health"
)

const (
	// maxFresh is room for every tag in every output.
	maxFresh     = 100_000
	maxForwarded = 20_000
	maxEvents    = 10_000
	// maxEchoes bounds what is remembered of each topic that nothing brings back.
	maxEchoes = 8
)

// outbox holds what waits for the broker, in four queues with a policy each.
type outbox struct {
	drops *health.Drops
	bell  chan struct{}

	mu sync.Mutex
	// shelfLife is how long a position or forwarded observation may wait for the broker.
	shelfLife time.Duration
	// fresh has the newest message of each topic, at the index that freshAt gives.
	fresh   []perishable
	freshAt map[string]int
	// forwarded and events are in order, and lose their oldest when full.
	forwarded []perishable
	events    []broker.Message
	// kept is what the broker should be retaining, and unsent the topics on which it has yet to be told.
	kept   map[string]keptValue
	unsent map[string]struct{}
	// idle is closed while a connected broker has taken everything.
	idle   chan struct{}
	isIdle bool
}

type perishable struct {
	broker.Message
	queued time.Time
}

// keptValue is a retained payload, or an empty one that is yet to clear its topic.
type keptValue struct {
	payload []byte
	// known says that the broker may hold something on the topic.
	known bool
	// echoes are the payloads sent that a subscription has yet to bring back.
	echoes [][]byte
}

func newOutbox(drops *health.Drops) *outbox {
	return &outbox{
		drops: drops, bell: make(chan struct{}, 1), idle: make(chan struct{}), shelfLife: time.Second,
		freshAt: map[string]int{}, kept: map[string]keptValue{}, unsent: map[string]struct{}{},
	}
}

// ring wakes the sender. Ringing once a tick, not once a message, lets it send the tick in one write.
func (b *outbox) ring() {
	select {
	case b.bell <- struct{}{}:
	default:
	}
}

// stream queues a QoS 0 message in place of any that still waits on its topic.
func (b *outbox) stream(topic string, payload []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.busy()
	message := perishable{broker.Message{Topic: topic, Payload: payload}, time.Now()}
	if i, waiting := b.freshAt[topic]; waiting {
		b.fresh[i] = message
		b.drops.Add(health.DropMQTTStale, 1)
		return
	}
	if len(b.fresh) == maxFresh {
		b.drops.Add(health.DropMQTTStale, 1)
		return
	}
	b.freshAt[topic] = len(b.fresh)
	b.fresh = append(b.fresh, message)
}

// forward queues a QoS 0 message behind the others.
func (b *outbox) forward(topic string, payload []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.busy()
	b.forwarded = append(b.forwarded, perishable{broker.Message{Topic: topic, Payload: payload}, time.Now()})
	b.forwarded = keepNewest(b.forwarded, maxForwarded, b.drops, health.DropMQTTForward)
}

// event queues a QoS 1 message that outlasts an outage.
func (b *outbox) event(topic string, payload []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.busy()
	b.events = keepNewest(append(b.events, broker.Message{Topic: topic, Payload: payload}), maxEvents, b.drops, health.DropMQTTEvent)
}

func keepNewest[T any](queue []T, limit int, drops *health.Drops, cause health.Cause) []T {
	excess := max(len(queue)-limit, 0)
	drops.Add(cause, excess)
	return queue[excess:]
}

// retain sets what the broker is to keep on a topic, now and after any outage. An empty payload clears the topic.
func (b *outbox) retain(topic string, payload []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	old := b.kept[topic]
	switch {
	case len(payload) == 0 && !old.known:
		delete(b.kept, topic)
		delete(b.unsent, topic)
	case !slices.Equal(old.payload, payload):
		b.busy()
		b.kept[topic], b.unsent[topic] = keptValue{payload, old.known, old.echoes}, struct{}{}
	}
}

// correct replaces what an earlier run left on a topic, unless this run has something to say there. It reports whether it did.
func (b *outbox) correct(topic string, payload []byte) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	_, ours := b.kept[topic]
	if !ours {
		b.busy()
		b.kept[topic], b.unsent[topic] = keptValue{payload: payload, known: true}, struct{}{}
	}
	return !ours
}

// release leaves a retained topic to another daemon.
func (b *outbox) release(topic string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.kept, topic)
	delete(b.unsent, topic)
}

// isEcho says whether a message that the broker passes on is one of ours, which it can be only once.
func (b *outbox) isEcho(message broker.Message) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	value := b.kept[message.Topic]
	i := slices.IndexFunc(value.echoes, func(sent []byte) bool { return slices.Equal(sent, message.Payload) })
	if i >= 0 {
		value.echoes = value.echoes[i+1:] // earlier ones were lost
		b.kept[message.Topic] = value
	}
	return i >= 0
}

// resend queues again each retained topic that matches.
func (b *outbox) resend(matches func(topic string) bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for topic := range b.kept {
		if matches(topic) {
			b.busy()
			b.unsent[topic] = struct{}{}
		}
	}
}

// takePerishable moves the QoS 0 messages that are still good into dst, and drops the rest.
func (b *outbox) takePerishable(dst []broker.Message) (all []broker.Message, forwarded int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.dropExpired()
	for _, queue := range [][]perishable{b.forwarded, b.fresh} {
		for _, message := range queue {
			dst = append(dst, message.Message)
		}
	}
	forwarded = len(b.forwarded)
	b.forwarded, b.fresh = slices.Delete(b.forwarded, 0, forwarded), slices.Delete(b.fresh, 0, len(b.fresh))
	clear(b.freshAt)
	return dst, forwarded
}

// expire drops the QoS 0 messages that have waited too long.
func (b *outbox) expire() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.dropExpired()
}

func (b *outbox) dropExpired() {
	oldest := time.Now().Add(-b.shelfLife)
	expired := func(message perishable) bool { return message.queued.Before(oldest) }
	hadFresh, hadForwarded := len(b.fresh), len(b.forwarded)
	b.fresh, b.forwarded = slices.DeleteFunc(b.fresh, expired), slices.DeleteFunc(b.forwarded, expired)
	b.drops.Add(health.DropMQTTStale, hadFresh-len(b.fresh))
	b.drops.Add(health.DropMQTTForward, hadForwarded-len(b.forwarded))
	if len(b.fresh) < hadFresh {
		clear(b.freshAt)
		for i, message := range b.fresh {
			b.freshAt[message.Topic] = i
		}
	}
}

// takeReliable removes up to limit QoS 1 messages, shared between retained topics and events so that neither starves.
func (b *outbox) takeReliable(limit int) []broker.Message {
	b.mu.Lock()
	defer b.mu.Unlock()
	var taken []broker.Message
	events := min(len(b.events), max(limit-len(b.unsent), (limit+1)/2))
	for topic := range b.unsent {
		if len(taken) == limit-events {
			break
		}
		delete(b.unsent, topic)
		value := b.kept[topic]
		b.kept[topic] = keptValue{value.payload, true, append(value.echoes[max(len(value.echoes)-maxEchoes, 0):], value.payload)}
		taken = append(taken, broker.Message{Topic: topic, Payload: value.payload, Retained: true})
	}
	taken = append(taken, b.events[:events]...)
	b.events = b.events[events:]
	return taken
}

// acknowledged lets go of a topic that the broker has now cleared.
func (b *outbox) acknowledged(message broker.Message) {
	if len(message.Payload) > 0 {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if _, again := b.unsent[message.Topic]; !again && len(b.kept[message.Topic].payload) == 0 {
		delete(b.kept, message.Topic)
	}
}

// disconnected puts the events that the broker never acknowledged back at the head of the queue.
func (b *outbox) disconnected(unacknowledged []broker.Message) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.busy()
	events := slices.DeleteFunc(unacknowledged, func(message broker.Message) bool { return message.Retained })
	b.events = keepNewest(append(events, b.events...), maxEvents, b.drops, health.DropMQTTEvent)
}

// abandon counts what will never be sent, and returns how many events that includes.
func (b *outbox) abandon() (events int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	events = len(b.events)
	b.drops.Add(health.DropMQTTEvent, events)
	b.drops.Add(health.DropMQTTStale, len(b.fresh))
	b.drops.Add(health.DropMQTTForward, len(b.forwarded))
	b.events, b.fresh, b.forwarded = nil, nil, nil
	clear(b.freshAt)
	return events
}

// settle reports whether every queue is empty, and if so releases whoever waits for that.
func (b *outbox) settle() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.isIdle && len(b.fresh)+len(b.forwarded)+len(b.events)+len(b.unsent) == 0 {
		b.isIdle = true
		close(b.idle)
	}
	return b.isIdle
}

func (b *outbox) busy() {
	if b.isIdle {
		b.idle, b.isIdle = make(chan struct{}), false
	}
}

func (b *outbox) drained() <-chan struct{} {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.idle
}
