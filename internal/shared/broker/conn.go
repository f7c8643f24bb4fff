package broker

import (
	"context"
	"errors"
	"fmt"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"skewd/internal/shared/retry"
)

// Conn is one connection to a broker. It does not reconnect. One goroutine sends on it.
type Conn struct {
	address string
	client  mqtt.Client
	socket  *socket
	batch   []byte
}

// Address is the broker's, without any secret.
func (c *Conn) Address() string { return c.address }

// Lost is closed when the connection has ended, as it does when the broker stops answering.
func (c *Conn) Lost() <-chan struct{} { return c.socket.ended.Done() }

// Err says why the connection ended.
func (c *Conn) Err() error {
	return fmt.Errorf("%s: %w", c.address, retry.Plain(context.Cause(c.socket.ended)))
}

// Lagging reports that the broker is late with an answer, so that whatever is sent now would wait in a socket.
func (c *Conn) Lagging() bool { return c.socket.lagging() }

// Send publishes messages at QoS 0, in one write. A failure also ends the connection.
func (c *Conn) Send(messages []Message) error {
	c.batch = c.batch[:0]
	for _, message := range messages {
		c.batch = appendPublish(c.batch, message)
	}
	if c.socket.startPing(busyPingInterval) {
		c.batch = append(c.batch, pingRequest...)
	}
	if _, err := c.socket.Write(c.batch); err != nil {
		return c.Err()
	}
	return nil
}

// Deliver publishes a message at QoS 1. The token completes without error only once the broker has it.
func (c *Conn) Deliver(message Message) mqtt.Token {
	return c.client.Publish(message.Topic, 1, message.Retained, message.Payload)
}

// ErrRefused marks a subscription that the broker's access rules forbid.
var ErrRefused = errors.New("the broker refuses the subscription; check its access rules")

// Subscribe asks for a topic filter at QoS 0, and waits for the answer. handle must not block.
func (c *Conn) Subscribe(ctx context.Context, filter string, handle func(Message)) error {
	c.socket.subscriptions.add(filter, handle)
	token := c.client.Subscribe(filter, 0, nil)
	ctx, cancel := context.WithTimeout(ctx, 2*stepTimeout)
	defer cancel()
	select {
	case <-token.Done():
		if err := token.Error(); err != nil {
			c.socket.fail(err)
			return c.Err()
		}
	case <-ctx.Done():
		c.socket.fail(ctx.Err())
		return c.Err()
	case <-c.Lost():
		return c.Err()
	}
	if token.(*mqtt.SubscribeToken).Result()[filter] > 2 {
		return fmt.Errorf("%s: %w", filter, ErrRefused)
	}
	return nil
}

// Leave says goodbye, so that the broker discards the will, and ends the connection.
func (c *Conn) Leave() {
	const waitMilliseconds = 250
	c.client.Disconnect(waitMilliseconds)
	c.Abort()
}

// Abort ends the connection at once, from any goroutine. The broker publishes the will.
func (c *Conn) Abort() { c.socket.fail(errClosed) }
