package config

import (
	"fmt"
	"net"
)

// problems collects what is wrong with a configuration, so that one run reports it all.
type problems struct{ found []problem }

type problem struct{ key, message string }

// addf records a problem at a key path such as "zones[2].polygon". The message says what to do.
func (p *problems) addf(key, format string, args ...any) {
	p.found = append(p.found, problem{key, fmt.Sprintf(format, args...)})
}

// within records a problem unless low ≤ value ≤ high.
func (p *problems) within(key string, value, low, high float64, unit string) {
	if !(value >= low && value <= high) {
		p.addf(key, "%g is impossible; give a value from %g to %g %s", value, low, high, unit)
	}
}

// listenAddress records a problem unless address is a host and port, on loopback if not guarded.
// remedy names the keys that would guard it.
func (p *problems) listenAddress(key, address string, guarded bool, remedy string) {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		p.addf(key, "%q is not an address; write host:port, such as 127.0.0.1:9000", address)
		return
	}
	if ip := net.ParseIP(host); !guarded && host != "localhost" && (ip == nil || !ip.IsLoopback()) {
		p.addf(key, "%s is open to the network; %s", address, remedy)
	}
}
