package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	"skewd/internal/shared/broker"
)

// maxReported is the most problems that one error lists.
const maxReported = 30

// problems collects what is wrong with a configuration, so that one run reports it all.
type problems struct{ found []problem }

type problem struct {
	key, message string
	// at is zero until the problem is located.
	at place
	// unread is the key whose value was lost to this problem, if any.
	unread string
}

// place is where a key was given.
type place struct {
	source string
	line   int
	// dir is what a relative path given there starts from.
	dir string
}

// rank puts the command line after every file.
func (p place) rank() int {
	if p.source == commandLine {
		return 1
	}
	return 0
}

// addf records a problem at a key path such as "zones[2].polygon". The message says what to do.
func (p *problems) addf(key, format string, args ...any) {
	p.found = append(p.found, problem{key: key, message: fmt.Sprintf(format, args...)})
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
	host, port, err := net.SplitHostPort(address)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || redact(address) != address {
		p.addf(key, "%q is not an address; write host:port, such as 127.0.0.1:9000", redact(address))
		return
	}
	if ip := net.ParseIP(host); !guarded && host != "localhost" && (ip == nil || !ip.IsLoopback()) {
		p.addf(key, "%s is open to the network; %s", address, remedy)
	}
}

// redact hides what may be credentials in an address, or the lines that a slip of indentation has joined to it.
func redact(address string) string {
	if at := strings.LastIndexByte(address, '@'); at >= 0 {
		address = broker.Mask + address[at:]
	}
	if cut := strings.IndexAny(address, "? "); cut >= 0 {
		address = address[:cut+1] + broker.Mask
	}
	return address
}

// err lists the problems in the order of the file, or returns nil. places says where keys were given.
func (p *problems) err(places map[string]place) error {
	var reported []problem
	for _, found := range p.found {
		if found.at == (place{}) {
			if p.followsFromAnother(found.key) {
				continue
			}
			found.at = locate(found.key, places)
		}
		reported = append(reported, found)
	}
	slices.SortStableFunc(reported, func(a, b problem) int {
		return cmp.Or(cmp.Compare(a.at.rank(), b.at.rank()), strings.Compare(b.at.source, a.at.source), cmp.Compare(a.at.line, b.at.line))
	})
	var lines []string
	for _, found := range reported[:min(len(reported), maxReported)] {
		lines = append(lines, found.String())
	}
	switch {
	case len(reported) == 0:
		return nil
	case len(reported) == 1:
		return errors.New(lines[0])
	case len(reported) > maxReported:
		lines = append(lines, "...")
	}
	return fmt.Errorf("the configuration has %d problems:\n%s", len(reported), strings.Join(lines, "\n"))
}

// followsFromAnother reports whether a check of key saw a value that was never read.
func (p *problems) followsFromAnother(key string) bool {
	return slices.ContainsFunc(p.found, func(other problem) bool {
		return other.unread != "" && (under(key, other.unread) || under(other.unread, key))
	})
}

func under(key, parent string) bool {
	rest, found := strings.CutPrefix(key, parent)
	return found && (rest == "" || rest[0] == '.' || rest[0] == '[')
}

// locate finds where a key was given or, failing that, the section that lacks it.
func locate(key string, places map[string]place) place {
	for {
		if at, given := places[key]; given || key == "" {
			return at
		}
		key = key[:max(0, strings.LastIndexAny(key, ".["))]
	}
}

func (p problem) String() string {
	where := p.at.source
	if p.at.line > 0 {
		where += ":" + strconv.Itoa(p.at.line)
	}
	return strings.Join(slices.DeleteFunc([]string{where, p.key, p.message}, func(part string) bool { return part == "" }), ": ")
}
