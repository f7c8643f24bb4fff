package outputs

import (
	"fmt"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"skewd/internal/shared/broker"
	"skewd/internal/shared/health"
)

const (
	// window is how many QoS 1 messages may await their acknowledgement, and so be repeated after an outage.
	window     = 64
	ackTimeout = 10 * time.Second
	// lagPoll is how often a lagging broker is looked at again.
	lagPoll = 10 * time.Millisecond
)

// session empties the outbox into one connection.
type session struct {
	*sender
	conn *broker.Conn
	// inFlight are the QoS 1 messages not yet acknowledged, the oldest first, and receipts their tokens.
	inFlight []broker.Message
	receipts []receipt
	batch    []broker.Message
}

type receipt struct {
	mqtt.Token
	sent time.Time
}

// run returns when the connection fails, or with nil after saying goodbye.
func (s *session) run() error {
	defer func() { s.box.disconnected(s.inFlight) }()
	for {
		closing := s.isClosing() // read first: the last words are queued before it turns true
		if err := s.collectReceipts(); err != nil {
			return err
		}
		lagging := s.conn.Lagging()
		if lagging {
			s.box.expire()
		} else if err := s.send(); err != nil {
			return err
		}
		if !lagging && len(s.inFlight) == 0 && s.box.settle() && closing {
			return s.leave()
		}
		var acknowledged <-chan struct{}
		var timeout <-chan time.Time
		if len(s.receipts) > 0 {
			acknowledged, timeout = s.receipts[0].Done(), time.After(time.Second)
		}
		if lagging {
			timeout = time.After(lagPoll)
		}
		select {
		case <-s.box.bell:
		case <-acknowledged:
		case <-timeout:
		case <-s.conn.Lost():
			return s.lost()
		}
	}
}

// lost notes the acknowledgements that came before the end, so that those messages are not repeated.
func (s *session) lost() error {
	_ = s.collectReceipts()
	return s.conn.Err()
}

func (s *session) collectReceipts() error {
	for len(s.receipts) > 0 {
		select {
		case <-s.receipts[0].Done():
		default:
			if time.Since(s.receipts[0].sent) > ackTimeout {
				return fmt.Errorf("%s: it does not acknowledge messages", s.conn.Address())
			}
			return nil
		}
		if s.receipts[0].Error() != nil {
			s.conn.Abort()
			return s.conn.Err()
		}
		s.box.acknowledged(s.inFlight[0])
		s.published.Add(1)
		s.inFlight, s.receipts = s.inFlight[1:], s.receipts[1:]
	}
	return nil
}

func (s *session) send() error {
	s.inFlight = append(s.inFlight, s.box.takeReliable(window-len(s.inFlight))...)
	for _, message := range s.inFlight[len(s.receipts):] {
		token := s.conn.Deliver(message)
		if token.Error() != nil { // stop here, lest a later event overtake this one
			s.conn.Abort()
			return s.lost()
		}
		s.receipts = append(s.receipts, receipt{token, time.Now()})
	}
	var forwarded int
	tick := s.queuedTick.Swap(nil)
	if s.batch, forwarded = s.box.takePerishable(s.batch[:0]); len(s.batch) == 0 {
		return nil
	}
	if err := s.conn.Send(s.batch); err != nil {
		s.box.drops.Add(health.DropMQTTForward, forwarded)
		s.box.drops.Add(health.DropMQTTStale, len(s.batch)-forwarded)
		return s.lost()
	}
	s.published.Add(uint64(len(s.batch)))
	if sent := s.onSent.Load(); sent != nil && tick != nil {
		(*sent)(*tick)
	}
	return nil
}

// leave publishes what the will would have, since a clean goodbye discards the will.
func (s *session) leave() error {
	token := s.conn.Deliver(broker.Message{Topic: s.statusTopic, Payload: []byte(offline), Retained: true})
	select {
	case <-token.Done():
	case <-s.conn.Lost():
		return s.conn.Err()
	}
	if token.Error() == nil {
		s.conn.Leave()
	}
	return token.Error()
}
