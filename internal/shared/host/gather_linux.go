package host

import (
	"net"
	"syscall"
	"time"
)

// Gather sleeps while bytes collect on a connection. Go's poller would wake for each packet though nobody reads,
// so the socket's low-water mark is raised meanwhile. If that fails, only the saving is lost.
func Gather(conn *net.TCPConn, d time.Duration) {
	wakeAt := func(bytes int) {
		if raw, err := conn.SyscallConn(); err == nil {
			_ = raw.Control(func(fd uintptr) { _ = syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVLOWAT, bytes) })
		}
	}
	wakeAt(32 << 10)
	time.Sleep(d)
	wakeAt(1)
}
