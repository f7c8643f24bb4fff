package testkit

import (
	"crypto/rand"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

// Message is what a Subscriber received.
type Message struct {
	Topic, Payload string
	QoS            byte
	// Retained marks a message that the broker had stored before the subscription.
	Retained bool
	Arrived  time.Time
}

// Subscriber is an MQTT client that records what it receives. It does not reconnect: make another after a restart.
type Subscriber struct {
	t        testing.TB
	client   mqtt.Client
	mu       sync.Mutex
	messages []Message
}

// Subscribe connects to a broker, waiting for it if need be, and subscribes to each filter at QoS 1.
// The URL may hold a user and password.
func Subscribe(t testing.TB, url string, filters ...string) *Subscriber {
	t.Helper()
	s := &Subscriber{t: t}
	options := mqtt.NewClientOptions().AddBroker(url).SetClientID("test" + rand.Text()[:16]).SetProtocolVersion(4).
		SetAutoReconnect(false).SetKeepAlive(10 * time.Minute).SetDefaultPublishHandler(s.record)
	Eventually(t, "a connection to the broker", func() bool {
		s.client = mqtt.NewClient(options)
		token := s.client.Connect()
		return token.Wait() && token.Error() == nil
	})
	t.Cleanup(func() { s.client.Disconnect(0) })
	for _, filter := range filters {
		s.must(s.client.Subscribe(filter, 1, nil))
	}
	return s
}

func (s *Subscriber) record(_ mqtt.Client, m mqtt.Message) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.messages = append(s.messages, Message{m.Topic(), string(m.Payload()), m.Qos(), m.Retained(), time.Now()})
}

func (s *Subscriber) must(token mqtt.Token) {
	s.t.Helper()
	if !token.WaitTimeout(Patience) || token.Error() != nil {
		s.t.Fatalf("the broker did not answer: %v", token.Error())
	}
}

// Publish sends a message at QoS 0.
func (s *Subscriber) Publish(topic, payload string) {
	s.t.Helper()
	s.must(s.client.Publish(topic, 0, false, payload))
}

// Retain stores a message on the broker.
func (s *Subscriber) Retain(topic, payload string) {
	s.t.Helper()
	s.must(s.client.Publish(topic, 1, true, payload))
}

// Messages returns what has arrived on one topic, or on all if topic is empty, in order.
func (s *Subscriber) Messages(topic string) []Message {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(s.messages), func(m Message) bool { return topic != "" && m.Topic != topic })
}

// Wait returns a topic's messages once there are at least n.
func (s *Subscriber) Wait(topic string, n int) []Message {
	s.t.Helper()
	var got []Message
	Eventually(s.t, fmt.Sprintf("%d messages on %q", n, topic), func() bool {
		got = s.Messages(topic)
		return len(got) >= n
	})
	return got
}

// WaitAny waits until one of a topic's payloads is accepted, whatever has followed it.
func (s *Subscriber) WaitAny(topic string, accept func(payload string) bool) {
	s.t.Helper()
	Eventually(s.t, fmt.Sprintf("the expected message on %q", topic), func() bool {
		return slices.ContainsFunc(s.Messages(topic), func(m Message) bool { return accept(m.Payload) })
	})
}

// WaitLatest waits until a topic's latest payload is accepted, and returns that message.
func (s *Subscriber) WaitLatest(topic string, accept func(payload string) bool) Message {
	s.t.Helper()
	var got []Message
	Eventually(s.t, fmt.Sprintf("the expected message on %q", topic), func() bool {
		got = s.Messages(topic)
		return len(got) > 0 && accept(got[len(got)-1].Payload)
	})
	return got[len(got)-1]
}

// Forget discards what has arrived so far.
func (s *Subscriber) Forget() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.messages = nil
}
