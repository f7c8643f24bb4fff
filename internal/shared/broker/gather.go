package broker

import (
	"net"
	"time"

	"skewd/internal/shared/host"
)

// gatherFor is how long a busy connection's packets are left to gather. A tag at walking pace moves 3 mm in it.
const gatherFor = 2 * time.Millisecond

// gatheringConn reads a busy connection in batches. Waking for each small packet costs this process and
// a broker on the same machine more than the packet itself does. A quiet connection is read at once.
type gatheringConn struct {
	*net.TCPConn
	// busy says that the last read emptied the socket, and had hardly waited.
	busy bool
}

func (c *gatheringConn) Read(p []byte) (int, error) {
	if c.busy {
		host.Gather(c.TCPConn, gatherFor)
	}
	began := time.Now()
	n, err := c.TCPConn.Read(p)
	c.busy = n < len(p) && time.Since(began) < gatherFor
	return n, err
}
