package testkit

import "golang.org/x/sys/unix"

// Baud is the speed that the host has set, or 0 while the port is unplugged.
func (p *Port) Baud() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.host == nil {
		return 0
	}
	settings, err := unix.IoctlGetTermios(int(p.host.Fd()), unix.TCGETS2)
	if err != nil {
		return 0
	}
	return int(settings.Ospeed)
}
