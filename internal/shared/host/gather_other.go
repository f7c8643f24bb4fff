//go:build !linux

package host

import (
	"net"
	"time"
)

// Gather sleeps while bytes collect on a connection.
func Gather(_ *net.TCPConn, d time.Duration) { time.Sleep(d) }
