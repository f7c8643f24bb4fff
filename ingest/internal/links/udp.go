package links

import (
	"context"
	"net"
	"net/netip"

	"skewd/internal/shared/health"
	"skewd/internal/shared/retry"
	"skewd/internal/shared/wire"
)

// udpBuffer is what is asked of the kernel, in bytes, to ride out a pause of ours. It may grant less.
const udpBuffer = 4 << 20

// udpSender is one address that datagrams come from.
type udpSender struct {
	stream string
	// lastHeard is a count of datagrams.
	lastHeard uint64
}

func (l *link) listenUDP(address string) retry.Attempt {
	return func(ctx context.Context, up func(...any)) error {
		socket, err := new(net.ListenConfig).ListenPacket(ctx, "udp", address)
		if err != nil {
			return retry.Plain(err)
		}
		conn := socket.(*net.UDPConn)
		defer conn.Close()
		defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
		_ = conn.SetReadBuffer(udpBuffer)
		up("listening", conn.LocalAddr().String())
		return retry.Plain(l.receive(conn))
	}
}

func (l *link) receive(conn *net.UDPConn) error {
	senders := map[netip.AddrPort]udpSender{}
	defer func() {
		for _, sender := range senders {
			l.deliver(sender.stream, Break, nil)
		}
	}()
	buffer := make([]byte, wire.MaxLine+1)
	for count := uint64(0); ; count++ {
		n, from, err := conn.ReadFromUDPAddrPort(buffer)
		if err != nil {
			return err
		}
		if n > wire.MaxLine {
			l.Drops.Add(health.DropMessageTooLong, 1)
			continue
		}
		sender, known := senders[from]
		if !known {
			l.makeRoom(senders)
			sender.stream = netip.AddrPortFrom(from.Addr().Unmap(), from.Port()).String()
		}
		senders[from] = udpSender{sender.stream, count}
		l.deliver(sender.stream, Datagram, buffer[:n])
	}
}

// makeRoom displaces the sender that has been quiet longest. Refusing the newcomer instead
// would shut out firmware that sends each datagram from a new port.
func (l *link) makeRoom(senders map[netip.AddrPort]udpSender) {
	if len(senders) < MaxStreams {
		return
	}
	var quietest netip.AddrPort
	oldest := ^uint64(0)
	for from, sender := range senders {
		if sender.lastHeard < oldest {
			quietest, oldest = from, sender.lastHeard
		}
	}
	l.deliver(senders[quietest].stream, Break, nil)
	delete(senders, quietest)
	l.Drops.Add(health.DropTooManySenders, 1)
}
