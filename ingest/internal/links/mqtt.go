package links

import (
	"context"
	"strings"

	"skewd/internal/shared/broker"
	"skewd/internal/shared/health"
	"skewd/internal/shared/retry"
	"skewd/internal/shared/wire"
)

// subscribe takes the site's ranges/<tag> messages, on a connection of its own so that they never wait behind fixes.
func (l *link) subscribe() retry.Attempt {
	dialer, err := broker.NewDialer(l.MQTT, l.Drops)
	if err != nil {
		return func(context.Context, func(...any)) error { return err }
	}
	prefix := broker.SiteTopic(l.Site) + "ranges/"
	handle := func(message broker.Message) {
		level, _ := strings.CutPrefix(message.Topic, prefix)
		switch {
		case len(message.Payload) == 0 || level == message.Topic:
			// The clearing of a retained message, or the bare topic "ranges", which the filter also matches.
		case message.Retained:
			l.Drops.Add(health.DropRetainedRanges, 1)
		case len(message.Payload) > wire.MaxLine:
			l.Drops.Add(health.DropMessageTooLong, 1)
		default:
			l.Deliver(Chunk{Time: l.Now(), Source: l.source.Name, Stream: broker.Unescape(level), Kind: Message, Data: message.Payload})
		}
	}
	return func(ctx context.Context, up func(...any)) error {
		conn, err := dialer.Dial(ctx)
		if err != nil {
			return err
		}
		defer conn.Abort()
		// With #, firmware that puts the tag a/b in its topic unescaped is heard too.
		if err := conn.Subscribe(ctx, prefix+"#", handle); err != nil {
			return err
		}
		defer l.deliver("", Break, nil)
		up("broker", conn.Address(), "topic", prefix+"+")
		select {
		case <-conn.Lost():
			return conn.Err()
		case <-ctx.Done():
			conn.Leave()
			return ctx.Err()
		}
	}
}
