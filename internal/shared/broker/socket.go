package broker

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"skewd/internal/shared/health"
)

const (
	// maxPacket is the largest packet that is let in, in bytes. Larger ones are skipped unread.
	maxPacket = 64 << 10
	// The broker is pinged when nothing has been heard for this long: often while we send, seldom otherwise.
	busyPingInterval = 200 * time.Millisecond
	idlePingInterval = time.Second
	// maxLag is how much longer than a round trip an answer may take before messages are held back.
	maxLag = 500 * time.Millisecond
	// maxSilentChecks is how many idle ping intervals may pass unanswered. They are counted, not timed,
	// so that a stall of our own is not blamed on the broker.
	maxSilentChecks = 4
)

var (
	pingRequest = []byte{0xC0, 0}
	errFrozen   = errors.New("it has stopped answering")
	errClosed   = errors.New("the connection was closed")
)

// socket lies between paho and the network. It buffers reads, lets whole packets from several goroutines
// interleave, skips oversized packets, and notices a frozen broker long before the kernel's buffers fill.
type socket struct {
	net.Conn
	drops *health.Drops
	ended context.Context
	end   context.CancelCauseFunc
	// roundTrip is the network's own delay, which matters on a satellite link.
	roundTrip time.Duration

	reader *bufio.Reader
	// unread is what remains of the packet being read, in bytes.
	unread        int
	subscriptions subscriptions

	writing sync.Mutex

	mu sync.Mutex
	// asked is when the unanswered ping was sent, or zero.
	heard, asked time.Time
	silentChecks int
}

func newSocket(conn net.Conn, roundTrip time.Duration, drops *health.Drops) *socket {
	s := &socket{Conn: conn, drops: drops, reader: bufio.NewReaderSize(conn, 32<<10), roundTrip: roundTrip}
	s.ended, s.end = context.WithCancelCause(context.Background())
	return s
}

// fail ends the connection. The first reason given is kept.
func (s *socket) fail(reason error) {
	s.end(reason)
	raw := s.Conn
	for { // beneath any TLS, whose goodbye would wait for a frozen peer
		wrapper, ok := raw.(interface{ NetConn() net.Conn })
		if !ok {
			break
		}
		raw = wrapper.NetConn()
	}
	_ = raw.Close()
}

// failed records an I/O error and returns the first cause. Paho would ignore net.ErrClosed, and never clean up.
func (s *socket) failed(err error) error {
	s.fail(err)
	return context.Cause(s.ended)
}

func (s *socket) Close() error {
	s.fail(errClosed)
	return nil
}

func (s *socket) Write(packets []byte) (int, error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	n, err := s.Conn.Write(packets)
	if err != nil {
		return n, s.failed(err)
	}
	return n, nil
}

// Read gives paho the packets that are for it.
func (s *socket) Read(p []byte) (int, error) {
	for s.unread == 0 {
		if err := s.nextPacket(); err != nil {
			return 0, s.failed(err)
		}
		s.answered()
	}
	n, err := s.reader.Read(p[:min(len(p), s.unread)])
	s.unread -= n
	if err != nil {
		return n, s.failed(err)
	}
	return n, nil
}

// nextPacket waits for a packet, and skips it, dispatches it or leaves it unread for paho.
func (s *socket) nextPacket() error {
	kind, size, err := s.peekHeader()
	switch {
	case err != nil:
		return err
	case size > maxPacket:
		s.drops.Add(health.DropMessageTooLong, 1)
		_, err = s.reader.Discard(size)
		return err
	case !isPublish(kind):
		s.unread = size
		return nil
	}
	packet := make([]byte, size)
	if _, err := io.ReadFull(s.reader, packet); err != nil {
		return err
	}
	message, err := parsePublish(packet)
	if err == nil {
		s.subscriptions.dispatch(message)
	}
	return err
}

// peekHeader returns the next packet's type byte and its whole size: that byte, a varint of up to four bytes, and as many as that says.
func (s *socket) peekHeader() (kind byte, size int, err error) {
	for headerSize := 2; headerSize <= 5; headerSize++ {
		header, err := s.reader.Peek(headerSize)
		if err != nil {
			return 0, 0, err
		}
		if rest, n := binary.Uvarint(header[1:]); n > 0 {
			return header[0], headerSize + int(rest), nil
		}
	}
	return 0, 0, errNotMQTT
}

func (s *socket) answered() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.heard, s.asked, s.silentChecks = time.Now(), time.Time{}, 0
}

// startPing reports whether the caller is to send a ping, because nothing has been heard for the interval.
func (s *socket) startPing(interval time.Duration) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.asked.IsZero() || time.Since(s.heard) < interval {
		return false
	}
	s.asked = time.Now()
	return true
}

func (s *socket) lagging() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return !s.asked.IsZero() && time.Since(s.asked) > s.roundTrip+maxLag
}

// watch pings an idle broker and gives up on a silent one, until the connection ends.
func (s *socket) watch() {
	ticker := time.NewTicker(idlePingInterval)
	defer ticker.Stop()
	for {
		select {
		case <-s.ended.Done():
			return
		case <-ticker.C:
		}
		s.mu.Lock()
		s.silentChecks++
		frozen := s.silentChecks > maxSilentChecks
		s.mu.Unlock()
		if frozen {
			s.fail(errFrozen)
		} else if s.startPing(idlePingInterval / 2) {
			go func() { _, _ = s.Write(pingRequest) }() // the write may block, and a failure ends the connection
		}
	}
}
