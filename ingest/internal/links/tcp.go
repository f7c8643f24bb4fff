package links

import (
	"context"
	"errors"
	"net"
	"os"
	"sync"
	"time"

	"skewd/drivers"
	"skewd/internal/shared/health"
	"skewd/internal/shared/retry"
)

// dialTimeout is short because the kernel's own retries soon come further apart than a device takes to return.
const dialTimeout = 2500 * time.Millisecond

// keepAlive finds a client that vanished without closing, within half a minute.
var keepAlive = net.KeepAliveConfig{Enable: true, Idle: 10 * time.Second, Interval: 5 * time.Second, Count: 4}

type tcpDevice struct{ net.Conn }

func dialTCP(ctx context.Context, address string) (device, error) {
	conn, err := (&net.Dialer{Timeout: dialTimeout, KeepAliveConfig: keepAlive}).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, retry.Plain(err)
	}
	return tcpDevice{conn}, nil
}

func (d tcpDevice) read(p []byte, timeout time.Duration) (int, error) {
	_ = d.SetReadDeadline(time.Now().Add(timeout)) // if this fails, so does the read
	n, err := d.Read(p)
	if err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		return n, nil
	}
	return n, retry.Plain(err)
}

func (tcpDevice) setBaud(int) error { return errors.ErrUnsupported }

// listenTCP serves each client as a stream with a handshake of its own, as it may be a bridge to a serial port.
func (l *link) listenTCP(address string) retry.Attempt {
	return func(ctx context.Context, up func(...any)) error {
		listener, err := (&net.ListenConfig{KeepAliveConfig: keepAlive}).Listen(ctx, "tcp", address)
		if err != nil {
			return retry.Plain(err)
		}
		var clients sync.WaitGroup
		defer clients.Wait()
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		clients.Go(func() {
			<-ctx.Done()
			_ = listener.Close()
		})
		up("listening", listener.Addr().String())
		seats := make(chan struct{}, MaxStreams)
		for {
			conn, err := listener.Accept()
			if err != nil {
				return retry.Plain(err)
			}
			select {
			case seats <- struct{}{}:
				clients.Go(func() {
					hunt := l.newHunt(drivers.NoBaud)
					hunt.Open()
					_ = l.converse(ctx, tcpDevice{conn}, hunt, conn.RemoteAddr().String(), func() {}) // clients come and go
					<-seats
				})
			default:
				l.Drops.Add(health.DropTooManySenders, 1)
				_ = conn.Close()
			}
		}
	}
}
