package outputs

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"skewd/internal/shared/broker"
	"skewd/internal/shared/health"
	"skewd/internal/shared/retry"
	"skewd/positioning/obs"
)

const (
	online  = "online"
	offline = "offline"
	// maxPause between attempts leaves fixes time to resume within 5 s of a broker's return.
	maxPause = time.Second
)

// sender is the goroutine that keeps a broker connected and empties the outbox into it.
type sender struct {
	dialer      *broker.Dialer
	box         *outbox
	log         *slog.Logger
	statusTopic string
	// subscriptions are renewed on each connection. They are added before start.
	subscriptions map[string]func(broker.Message)

	closing, done chan struct{}
	closeOnce     sync.Once
	cancel        context.CancelFunc
	published     atomic.Uint64
	// queuedTick is the time of a report that is wholly in the outbox, until it is taken.
	queuedTick atomic.Pointer[obs.Time]
	onSent     atomic.Pointer[func(obs.Time)]

	mu    sync.Mutex
	state health.Broker
}

func newSender(dialer *broker.Dialer, box *outbox, statusTopic string, log *slog.Logger) *sender {
	dialer.WillTopic, dialer.WillPayload = statusTopic, offline
	s := &sender{
		dialer: dialer, box: box, log: log, statusTopic: statusTopic, subscriptions: map[string]func(broker.Message){},
		closing: make(chan struct{}), done: make(chan struct{}), state: health.Broker{Address: dialer.Address()},
	}
	box.retain(statusTopic, []byte(online))
	return s
}

func (s *sender) start() {
	var ctx context.Context
	ctx, s.cancel = context.WithCancel(context.Background())
	loop := retry.Loop{MaxPause: maxPause, Log: s.log, Up: "broker connected", Down: "broker unavailable; retrying", Status: s.setStatus}
	go func() {
		defer close(s.done)
		loop.Run(ctx, func(ctx context.Context, up func(...any)) error {
			err := s.attempt(ctx, up)
			if s.isClosing() {
				s.cancel()
			}
			return err
		})
		s.setStatus(false, "stopped")
		if events := s.box.abandon(); events > 0 {
			s.log.Warn("zone events were never delivered", "count", events)
		}
	}()
}

func (s *sender) attempt(ctx context.Context, up func(...any)) error {
	s.box.expire()
	conn, err := s.dialer.Dial(ctx)
	if err != nil {
		return err
	}
	defer conn.Abort()
	defer context.AfterFunc(ctx, conn.Abort)()
	for filter, handle := range s.subscriptions {
		// These only refine the output, so a user who may publish but not subscribe can do without.
		if err := conn.Subscribe(ctx, filter, handle); err != nil && !errors.Is(err, broker.ErrRefused) {
			return err
		}
	}
	s.mu.Lock()
	s.state.Address = conn.Address()
	s.mu.Unlock()
	up("broker", conn.Address())
	s.box.resend(func(string) bool { return true }) // a restarted broker may have forgotten it all
	return (&session{sender: s, conn: conn}).run()
}

func (s *sender) setStatus(connected bool, problem string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.state.Connected, s.state.Problem = connected, problem
}

func (s *sender) health() health.Broker {
	s.mu.Lock()
	defer s.mu.Unlock()
	state := s.state
	state.Published = s.published.Load()
	return state
}

func (s *sender) isClosing() bool {
	select {
	case <-s.closing:
		return true
	default:
		return false
	}
}

func (s *sender) stop(ctx context.Context) {
	defer s.cancel()
	s.closeOnce.Do(func() { close(s.closing) })
	s.box.ring()
	if s.health().Problem != "" {
		s.cancel()
	}
	select {
	case <-s.done:
	case <-ctx.Done():
	}
}
